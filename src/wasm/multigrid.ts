// The passes of a multigrid set-up over compressed sparse rows. Each takes rows `from` to `to − 1`, so that the caller
// can pause between pieces, and share those that write only their own rows among threads.
// A matrix is passed as a pointer to the addresses of its starts, its indices and its values.
import { Ints, ints, Reals, reals } from './factor/arrays';

const UNASSIGNED = -1;
/** How `productRows` takes the entries of its left factor, other than as they are. */
const WITHOUT_ZEROS = 1;
const SQUARED = 2;

/** Shell's sort, which is plain insertion for the usual short row. */
function sortColumns(list: Ints, count: i32): void {
  for (let gap = count; gap > 1; ) {
    gap = gap < 32 ? 1 : (gap / 3) | 1;
    for (let at = gap; at < count; at++) {
      const index = list[at];
      let to = at;
      for (; to >= gap && list[to - gap] > index; to -= gap) list[to] = list[to - gap];
      list[to] = index;
    }
  }
}

/**
 * Rows of A·B (Gustavson, "Two fast algorithms for sparse matrices", 1978), where an entry of B is `width` numbers.
 * A row's end counts from the
 * first of these rows, and the last is −1 if they exceed `room` entries. `marks` and `sums` are zero, and stay so
 * unless that happens.
 */
export function productRows(
  from: i32,
  to: i32,
  a: usize,
  b: usize,
  width: i32,
  mode: i32,
  sorted: bool,
  ends: usize,
  indices: usize,
  values: usize,
  room: i32,
  marks: usize,
  sums: usize,
): void {
  const startsOfA = ints(load<u32>(a));
  const indicesOfA = ints(load<u32>(a, 4));
  const valuesOfA = reals(load<u32>(a, 8));
  const startsOfB = ints(load<u32>(b));
  const indicesOfB = ints(load<u32>(b, 4));
  const valuesOfB = reals(load<u32>(b, 8));
  const list = ints(indices);
  const seen = ints(marks);
  const sum = reals(sums);
  let count = 0;
  for (let i = from; i < to; i++) {
    const start = count;
    for (let at = startsOfA[i], end = startsOfA[i + 1]; at < end; at++) {
      let factor = valuesOfA[at];
      if (mode === WITHOUT_ZEROS && factor === 0) continue;
      if (mode === SQUARED) factor *= factor;
      const k = indicesOfA[at];
      for (let p = startsOfB[k], last = startsOfB[k + 1]; p < last; p++) {
        // The column is written always and counted only if new, which spares a branch that cannot be predicted.
        const j = indicesOfB[p];
        list[count] = j;
        count += 1 - seen[j];
        seen[j] = 1;
        if (width === 1) sum[j] += factor * valuesOfB[p];
        else for (let c = 0; c < width; c++) sum[j * width + c] += factor * valuesOfB[p * width + c];
      }
    }
    if (count > room) {
      ints(ends)[to] = -1;
      return;
    }
    if (sorted) sortColumns(list.from(start), count - start);
    for (let at = start; at < count; at++) {
      const j = list[at];
      seen[j] = 0;
      for (let c = 0; c < width; c++) {
        reals(values)[at * width + c] = sum[j * width + c];
        sum[j * width + c] = 0;
      }
    }
    ints(ends)[i + 1] = count;
  }
}

/** Moves the rows that `productRows` has made to their place after those before them. */
export function appendRows(from: i32, to: i32, out: usize, width: i32, indices: usize, values: usize): void {
  const starts = ints(load<u32>(out));
  const first = <usize>starts[from];
  const count = <usize>starts[to];
  memory.copy(load<u32>(out, 4) + 4 * first, indices, 4 * count);
  memory.copy(load<u32>(out, 8) + 8 * first * <usize>width, values, 8 * count * <usize>width);
  for (let i = from; i < to; i++) starts[i + 1] += <i32>first;
}

/**
 * With no `out`, counts the entries of column j in `places[j + 2]`. With `places[j + 1]` at the start of row j of the
 * transpose, moves the entries there, and adds p_ij²·fine_i to coarse_j.
 */
export function transposeRows(
  from: i32,
  to: i32,
  p: usize,
  places: usize,
  out: usize,
  fine: usize,
  coarse: usize,
): void {
  const starts = ints(load<u32>(p));
  for (let i = from; i < to; i++) {
    for (let at = starts[i], end = starts[i + 1]; at < end; at++) {
      const j = ints(load<u32>(p, 4))[at];
      const slot = j + (out ? 1 : 2);
      const place = ints(places)[slot];
      ints(places)[slot] = place + 1;
      if (!out) continue;
      const value = reals(load<u32>(p, 8))[at];
      ints(load<u32>(out, 4))[place] = i;
      reals(load<u32>(out, 8))[place] = value;
      reals(coarse)[j] += value * value * reals(fine)[i];
    }
  }
}

/**
 * The size of a coupling is |a_ij|·w_i·w_j. With no `strong`, finds the largest of each row. Otherwise marks those that
 * reach `share` of the mean of the largest in their two rows.
 */
export function weighCouplings(
  from: i32,
  to: i32,
  a: usize,
  weights: usize,
  largest: usize,
  share: f64,
  strong: usize,
): void {
  const starts = ints(load<u32>(a));
  const indices = ints(load<u32>(a, 4));
  const values = reals(load<u32>(a, 8));
  const w: Reals = reals(weights);
  const most = reals(largest);
  for (let i = from; i < to; i++) {
    let top: f64 = 0;
    for (let at = starts[i], end = starts[i + 1]; at < end; at++) {
      const j = indices[at];
      const size = j === i ? 0 : abs(values[at]) * w[i] * w[j];
      if (strong) store<u8>(strong + <usize>at, <u8>(2 * size > share * (most[i] + most[j])));
      else if (size > top) top = size;
    }
    if (!strong) most[i] = top;
  }
}

/** Each node whose strong neighbours are all free founds an aggregate with them. Gives the new count of aggregates. */
export function foundAggregates(from: i32, to: i32, a: usize, strong: usize, founded: usize, count: i32): i32 {
  const starts = ints(load<u32>(a));
  const indices = ints(load<u32>(a, 4));
  const owners = ints(founded);
  for (let i = from; i < to; i++) {
    let isFree = owners[i] === UNASSIGNED;
    let hasNeighbour = false;
    for (let at = starts[i]; isFree && at < starts[i + 1]; at++) {
      if (!load<u8>(strong + <usize>at)) continue;
      hasNeighbour = true;
      isFree = owners[indices[at]] === UNASSIGNED;
    }
    if (!isFree || !hasNeighbour) continue;
    for (let at = starts[i]; at < starts[i + 1]; at++) if (load<u8>(strong + <usize>at)) owners[indices[at]] = count;
    owners[i] = count++;
  }
  return count;
}

/** Each node that is left joins the aggregate to which its largest coupling leads. */
export function joinAggregates(from: i32, to: i32, a: usize, founded: usize, owners: usize): void {
  const starts = ints(load<u32>(a));
  for (let i = from; i < to; i++) {
    let owner = ints(founded)[i];
    let most: f64 = 0;
    for (let at = starts[i], end = owner === UNASSIGNED ? starts[i + 1] : 0; at < end; at++) {
      const other = ints(founded)[ints(load<u32>(a, 4))[at]];
      const size = abs(reals(load<u32>(a, 8))[at]);
      if (other === UNASSIGNED || !(size > most)) continue;
      most = size;
      owner = other;
    }
    ints(owners)[i] = owner;
  }
}

/**
 * The values of I − ω·D⁻¹Â on the pattern of A, where Â has the couplings that are not `strong`, if that is given, moved
 * to its diagonal. A row with more than `longest` others is left as that of I.
 */
export function smoothingRows(
  from: i32,
  to: i32,
  a: usize,
  inverse: usize,
  omega: f64,
  strong: usize,
  longest: i32,
  out: usize,
): void {
  const starts = ints(load<u32>(a));
  const smoothing = reals(out);
  for (let i = from; i < to; i++) {
    const factor = -omega * reals(inverse)[i];
    let own: f64 = 1;
    let kept = 0;
    let diagonal = -1;
    for (let at = starts[i], end = starts[i + 1]; at < end; at++) {
      const step = factor * reals(load<u32>(a, 8))[at];
      if (ints(load<u32>(a, 4))[at] === i) diagonal = at;
      const isKept = diagonal !== at && (!strong || load<u8>(strong + <usize>at) !== 0);
      smoothing[at] = isKept ? step : 0;
      if (isKept) kept++;
      else own += step;
    }
    if (kept > longest) memory.fill(out + 8 * <usize>starts[i], 0, 8 * <usize>(starts[i + 1] - starts[i]));
    if (diagonal >= 0) smoothing[diagonal] = kept > longest ? 1 : own;
  }
}
