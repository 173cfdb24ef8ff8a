// Stores compressed rows as the slices of slices/layout.ts, and multiplies by them.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { BAND, BLOCK, DIAGONAL, END, GATHERED, HEADER_BYTES, Header, isEnd, LONG, offsetBytes } from './slices/layout';
import { multiplySlice } from './slices/multiply';

const LONGEST_GATHERED = 255;
/** Shorter rows do not repay a slice for every three. */
const SHORTEST_BLOCK = 6;

/** The bytes of a value in the band that is being written. */
let valueBytes: usize = 8;

function putValue(first: usize, index: i32, value: f64): void {
  if (valueBytes === 4) store<f32>(first + 4 * index, <f32>value);
  else reals(first)[index] = value;
}

function putHeader(to: usize, kind: i32, steps: i32, rows: u32): usize {
  const header = changetype<Header>(to);
  header.kind = kind;
  header.steps = steps;
  header.rows = rows;
  header.isNarrow = valueBytes === 4;
  return to + HEADER_BYTES;
}

function areExactInSingle(values: Reals, first: i32, end: i32): bool {
  for (let at = first; at < end; at++) if (<f64>(<f32>values[at]) !== values[at]) return false;
  return true;
}

/** Lists the first column of each diagonal that eight rows touch. Gives −1 if that layout would be the larger one. */
function listDiagonals(starts: Ints, indices: Ints, cols: i32, cursors: Ints, list: Ints): i32 {
  const most = (3 * (starts[8] - starts[0])) >> 4;
  let next = i32.MAX_VALUE;
  for (let r = 0; r < 8; r++) {
    cursors[r] = starts[r];
    if (starts[r] < starts[r + 1]) next = min(next, indices[starts[r]] - r);
  }
  let count = 0;
  for (; next !== i32.MAX_VALUE; count++) {
    const column = next;
    if (count === most || column < 0 || column + 8 > cols) return -1;
    list[count] = column << 3;
    next = i32.MAX_VALUE;
    for (let r = 0; r < 8; r++) {
      const at = cursors[r] + <i32>(cursors[r] < starts[r + 1] && indices[cursors[r]] === column + r);
      cursors[r] = at;
      if (at < starts[r + 1]) next = min(next, indices[at] - r);
    }
  }
  return count;
}

function fillDiagonals(starts: Ints, indices: Ints, values: Reals, steps: i32, list: Ints, to: usize): void {
  for (let r = 0; r < 8; r++) {
    for (let step = 0, at = starts[r], end = starts[r + 1]; step < steps; step++) {
      const isStored = at < end && (indices[at] - r) << 3 === list[step];
      putValue(to, 8 * step + r, isStored ? values[at] : 0);
      at += <i32>isStored;
    }
  }
}

/** Fills one lane with every `gap`-th entry from `first`, and then with zeros. */
function fillLane(
  indices: Ints,
  values: Reals,
  first: i32,
  end: i32,
  gap: i32,
  steps: i32,
  lane: i32,
  to: usize,
): void {
  for (let step = 0, at = first; step < steps; step++, at += gap, to += 16 + 4 * valueBytes) {
    ints(to)[lane] = at < end ? indices[at] << 3 : 0;
    putValue(to + 16, lane, at < end ? values[at] : 0);
  }
}

/** Whether three rows are long enough for a block, and have the same columns. */
function formBlock(starts: Ints, indices: Ints): bool {
  const length = starts[1] - starts[0];
  if (length < SHORTEST_BLOCK || starts[2] - starts[1] !== length || starts[3] - starts[2] !== length) return false;
  for (let at = starts[0], end = starts[2]; at < end; at++) if (indices[at] !== indices[at + length]) return false;
  return true;
}

/** Gives the end of the slice. An odd row ends in a zero. */
function fillBlock(row: i32, starts: Ints, indices: Ints, values: Reals, to: usize): usize {
  const length = starts[1] - starts[0];
  const steps = (length + 1) >> 1;
  const offsets = putHeader(to, BLOCK, steps, row);
  to = offsets + offsetBytes(2 * steps);
  for (let k = 0; k < 2 * steps; k++) {
    ints(offsets)[k] = indices[starts[0] + min(k, length - 1)] << 3;
    for (let r = 0; r < 3; r++) putValue(to, 3 * (k & -2) + 2 * r + (k & 1), k < length ? values[starts[r] + k] : 0);
  }
  return to + 6 * valueBytes * <usize>steps;
}

/** `work` has 3·256 + 10 integers. Gives the end of what was written. */
function sliceBand(rows: i32, cols: i32, starts: Ints, indices: Ints, values: Reals, work: Ints, to: usize): usize {
  const rest = work.from(8);
  const sorted = rest.from(BAND);
  const places = sorted.from(BAND).reset(LONGEST_GATHERED + 2, 0);
  let others = 0;
  for (let top = 0; top < rows; top += 8) {
    const list = ints(to + HEADER_BYTES);
    let mayBeDiagonal = top + 8 <= rows;
    // Blocks are the smaller layout.
    for (let r = 0; r < 3 && mayBeDiagonal; r++) mayBeDiagonal = !formBlock(starts.from(top + r), indices);
    const diagonals = mayBeDiagonal ? listDiagonals(starts.from(top), indices, cols, work, list) : -1;
    if (diagonals >= 0) {
      to = putHeader(to, DIAGONAL, diagonals, top) + offsetBytes(diagonals);
      fillDiagonals(starts.from(top), indices, values, diagonals, list, to);
      to += 8 * valueBytes * <usize>diagonals;
      continue;
    }
    for (let row = top; row < min(rows, top + 8); row++) rest[others++] = row;
  }
  let left = 0;
  for (let next = 0; next < others; next++) {
    const row = rest[next];
    const length = starts[row + 1] - starts[row];
    if (next + 2 < others && rest[next + 2] === row + 2 && formBlock(starts.from(row), indices)) {
      to = fillBlock(row, starts.from(row), indices, values, to);
      next += 2;
    } else if (length <= LONGEST_GATHERED) {
      rest[left++] = row;
      places[length + 1] += 1;
    } else {
      const steps = (length + 3) >> 2;
      to = putHeader(to, LONG, steps, row * 0x01010101);
      for (let k = 0; k < 4; k++) fillLane(indices, values, starts[row] + k, starts[row + 1], 4, steps, k, to);
      to += (16 + 4 * valueBytes) * <usize>steps;
    }
  }
  for (let length = 1; length <= LONGEST_GATHERED; length++) places[length] += places[length - 1];
  for (let k = 0; k < left; k++) {
    const length = starts[rest[k] + 1] - starts[rest[k]];
    sorted[places[length]] = rest[k];
    places[length] += 1;
  }
  // The first slice may begin with empty lanes, whose results a later lane overwrites.
  for (let first = -(-left & 3); first < left; first += 4) {
    const steps = starts[sorted[first + 3] + 1] - starts[sorted[first + 3]];
    let own: u32 = 0;
    for (let k = 0; k < 4; k++) {
      const row = sorted[max(0, first + k)];
      own |= row << (8 * k);
      fillLane(indices, values, starts[row], first + k < 0 ? 0 : starts[row + 1], 1, steps, k, to + HEADER_BYTES);
    }
    to = putHeader(to, GATHERED, steps, own) + (16 + 4 * valueBytes) * <usize>steps;
  }
  return putHeader(to, END, 0, 0);
}

/**
 * Slices compressed rows, whose entries are numbered from the first one's start. It lists each band's offset from `to`
 * in `bands`, and gives the bytes written: at most 13 an entry, 8 a row and 10,240 a band.
 */
export function sliceRows(
  rows: i32,
  cols: i32,
  starts: usize,
  indices: usize,
  values: usize,
  work: usize,
  bands: usize,
  to: usize,
  mayNarrow: bool,
): f64 {
  const own = ints(starts);
  for (let row = rows; row >= 0; row--) own[row] -= own[0];
  let end = to;
  for (let top = 0; top < rows; top += BAND) {
    ints(bands)[top / BAND] = <i32>(end - to);
    valueBytes = mayNarrow && areExactInSingle(reals(values), own[top], own[min(rows, top + BAND)]) ? 4 : 8;
    end = sliceBand(min(BAND, rows - top), cols, own.from(top), ints(indices), reals(values), ints(work), end);
  }
  return <f64>(end - to);
}

/** y ← A·x for the rows of the listed bands. A band serves every column while it is in cache. */
export function slicedProduct(
  rows: i32,
  cols: i32,
  bands: usize,
  x: usize,
  xStride: usize,
  y: usize,
  yStride: usize,
): void {
  for (let top = 0; top < rows; top += BAND, bands += 4, y += 8 * BAND) {
    for (let j: usize = 0; j < <usize>cols; j++) {
      let at = load<usize>(bands);
      const isNarrow = changetype<Header>(at).isNarrow;
      while (isNarrow && !isEnd(at)) at = inline.always(multiplySlice<f32>(at, x + j * xStride, y + j * yStride));
      while (!isEnd(at)) at = inline.always(multiplySlice<f64>(at, x + j * xStride, y + j * yStride));
    }
  }
}
