// Real sparse matrices in slices of rows that share one loop, so that SIMD lanes are full and few branches are missed.
// Kreutzer, Hager, Wellein, Fehske and Bishop, "A unified sparse matrix data format", SIAM J. Sci. Comput. 36 (2014).
//
// A band of 256 rows is a run of slices, ended by a header of kind END. Each slice is a header and some steps.
//   DIAGONAL  Eight neighbouring rows whose entries lie on few diagonals, as on a grid. A step is eight values, and
//             reads eight neighbours of x. The steps' byte offsets into x come first.
//   BLOCK     Three neighbouring rows with the same columns, as at a node of a solid. A step is two values of each
//             row, which share two entries of x. The steps' pairs of offsets come first.
//   GATHERED  Four rows of nearly equal length. A step is four offsets and four values.
//   LONG      The same steps, with all four lanes on one row.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { laneSum } from './factor/entry';

const BAND = 256;
const LONGEST_GATHERED = 255;
const END = 0;
const DIAGONAL = 1;
const GATHERED = 2;
const LONG = 3;
const BLOCK = 4;
/** Shorter rows do not repay a slice for every three. */
const SHORTEST_BLOCK = 6;
const HEADER_BYTES: usize = 16;

/** After this come the slice's rows within the band, a byte each. */
@unmanaged
class Header {
  kind: i32;
  steps: i32;
}

function putHeader(to: usize, kind: i32, steps: i32, rows: u32): usize {
  changetype<Header>(to).kind = kind;
  changetype<Header>(to).steps = steps;
  store<u32>(to, rows, 8);
  return to + HEADER_BYTES;
}

function isEnd(slice: usize): bool {
  return changetype<Header>(slice).kind === END;
}

function offsetBytes(steps: i32): usize {
  return (<usize>((steps + 3) & ~3)) << 2;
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

function fillDiagonals(starts: Ints, indices: Ints, values: Reals, steps: i32, list: Ints, to: Reals): void {
  for (let r = 0; r < 8; r++) {
    for (let step = 0, at = starts[r], end = starts[r + 1]; step < steps; step++) {
      const isStored = at < end && (indices[at] - r) << 3 === list[step];
      to[8 * step + r] = isStored ? values[at] : 0;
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
  for (let step = 0, at = first; step < steps; step++, at += gap, to += 48) {
    ints(to)[lane] = at < end ? indices[at] << 3 : 0;
    reals(to + 16)[lane] = at < end ? values[at] : 0;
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
    for (let r = 0; r < 3; r++) reals(to)[3 * (k & -2) + 2 * r + (k & 1)] = k < length ? values[starts[r] + k] : 0;
  }
  return to + 48 * <usize>steps;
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
      fillDiagonals(starts.from(top), indices, values, diagonals, list, reals(to));
      to += (<usize>diagonals) << 6;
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
      to += 48 * <usize>steps;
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
    to = putHeader(to, GATHERED, steps, own) + 48 * <usize>steps;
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
): f64 {
  const own = ints(starts);
  for (let row = rows; row >= 0; row--) own[row] -= own[0];
  let end = to;
  for (let top = 0; top < rows; top += BAND) {
    ints(bands)[top / BAND] = <i32>(end - to);
    end = sliceBand(min(BAND, rows - top), cols, own.from(top), ints(indices), reals(values), ints(work), end);
  }
  return <f64>(end - to);
}

/** The address of the entry of a band's vector that belongs to a lane. */
function rowOf(vector: usize, rows: usize, lane: usize): usize {
  return vector + ((<usize>load<u8>(rows + lane)) << 3);
}

function gatherPair(x: usize, offsets: usize): v128 {
  return v128.load64_lane(x + load<u32>(offsets, 4), v128.load64_zero(x + load<u32>(offsets)), 1);
}

/** Gives the address of the next slice. */
function multiplySlice(at: usize, x: usize, y: usize): usize {
  const kind = changetype<Header>(at).kind;
  const steps = changetype<Header>(at).steps;
  const rows = at + 8;
  const target = rowOf(y, rows, 0);
  let s0 = f64x2.splat(0);
  let s1 = s0;
  at += HEADER_BYTES;
  if (kind === DIAGONAL) {
    let s2 = f64x2.splat(0);
    let s3 = s2;
    let offset = at;
    at += offsetBytes(steps);
    for (const end = at + ((<usize>steps) << 6); at < end; at += 64, offset += 4) {
      const from = x + load<u32>(offset);
      s0 = f64x2.add(s0, f64x2.mul(v128.load(at), v128.load(from)));
      s1 = f64x2.add(s1, f64x2.mul(v128.load(at, 16), v128.load(from, 16)));
      s2 = f64x2.add(s2, f64x2.mul(v128.load(at, 32), v128.load(from, 32)));
      s3 = f64x2.add(s3, f64x2.mul(v128.load(at, 48), v128.load(from, 48)));
    }
    v128.store(target, s0);
    v128.store(target, s1, 16);
    v128.store(target, s2, 32);
    v128.store(target, s3, 48);
    return at;
  }
  if (kind === BLOCK) {
    let s2 = f64x2.splat(0);
    let offsets = at;
    at += offsetBytes(2 * steps);
    for (const end = at + 48 * <usize>steps; at < end; at += 48, offsets += 8) {
      const pair = gatherPair(x, offsets);
      s0 = f64x2.add(s0, f64x2.mul(v128.load(at), pair));
      s1 = f64x2.add(s1, f64x2.mul(v128.load(at, 16), pair));
      s2 = f64x2.add(s2, f64x2.mul(v128.load(at, 32), pair));
    }
    store<f64>(target, laneSum(s0));
    store<f64>(target, laneSum(s1), 8);
    store<f64>(target, laneSum(s2), 16);
    return at;
  }
  for (const end = at + 48 * <usize>steps; at < end; at += 48) {
    s0 = f64x2.add(s0, f64x2.mul(v128.load(at, 16), gatherPair(x, at)));
    s1 = f64x2.add(s1, f64x2.mul(v128.load(at, 32), gatherPair(x, at + 8)));
  }
  if (kind === LONG) {
    store<f64>(target, laneSum(f64x2.add(s0, s1)));
    return at;
  }
  v128.store64_lane(target, s0, 0);
  v128.store64_lane(rowOf(y, rows, 1), s0, 1);
  v128.store64_lane(rowOf(y, rows, 2), s1, 0);
  v128.store64_lane(rowOf(y, rows, 3), s1, 1);
  return at;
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
      for (let at = load<usize>(bands); !isEnd(at); )
        at = inline.always(multiplySlice(at, x + j * xStride, y + j * yStride));
    }
  }
}

function addScaled(target: usize, values: usize, factors: v128): void {
  v128.store(target, f64x2.add(v128.load(target), f64x2.mul(v128.load(values), factors)));
}

function scatterPair(y: usize, offsets: usize, pair: v128): void {
  const first = y + load<u32>(offsets);
  const second = y + load<u32>(offsets, 4);
  store<f64>(first, load<f64>(first) + f64x2.extract_lane(pair, 0));
  store<f64>(second, load<f64>(second) + f64x2.extract_lane(pair, 1));
}

/** Gives the address of the next slice. */
function scatterSlice(at: usize, x: usize, y: usize): usize {
  const kind = changetype<Header>(at).kind;
  const steps = changetype<Header>(at).steps;
  const rows = at + 8;
  at += HEADER_BYTES;
  if (kind === DIAGONAL) {
    const source = rowOf(x, rows, 0);
    let offset = at;
    at += offsetBytes(steps);
    for (const end = at + ((<usize>steps) << 6); at < end; at += 64, offset += 4) {
      const target = y + load<u32>(offset);
      for (let lane: usize = 0; lane < 64; lane += 16) addScaled(target + lane, at + lane, v128.load(source + lane));
    }
    return at;
  }
  if (kind === BLOCK) {
    const source = rowOf(x, rows, 0);
    let offsets = at;
    at += offsetBytes(2 * steps);
    for (const end = at + 48 * <usize>steps; at < end; at += 48, offsets += 8) {
      let pair = f64x2.mul(v128.load(at), v128.load64_splat(source));
      pair = f64x2.add(pair, f64x2.mul(v128.load(at, 16), v128.load64_splat(source, 8)));
      scatterPair(y, offsets, f64x2.add(pair, f64x2.mul(v128.load(at, 32), v128.load64_splat(source, 16))));
    }
    return at;
  }
  const low = v128.load64_lane(rowOf(x, rows, 1), v128.load64_zero(rowOf(x, rows, 0)), 1);
  const high = v128.load64_lane(rowOf(x, rows, 3), v128.load64_zero(rowOf(x, rows, 2)), 1);
  for (const end = at + 48 * <usize>steps; at < end; at += 48) {
    scatterPair(y, at, f64x2.mul(v128.load(at, 16), low));
    scatterPair(y, at + 8, f64x2.mul(v128.load(at, 32), high));
  }
  return at;
}

/** y ← y + Aᵀ·x for the rows of the listed bands. */
export function addTransposeProduct(rows: i32, bands: usize, x: usize, y: usize): void {
  for (let top = 0; top < rows; top += BAND, bands += 4, x += 8 * BAND) {
    for (let at = load<usize>(bands); !isEnd(at); ) at = scatterSlice(at, x, y);
  }
}

/** y ← y + AᵀA·x likewise. `image` has room for a band of A·x. */
export function addNormalProduct(rows: i32, bands: usize, x: usize, image: usize, y: usize): void {
  for (let top = 0; top < rows; top += BAND, bands += 4) {
    for (let at = load<usize>(bands); !isEnd(at); at = inline.always(scatterSlice(at, image, y)))
      inline.always(multiplySlice(at, x, image));
  }
}
