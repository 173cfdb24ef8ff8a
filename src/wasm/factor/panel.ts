// Dense kernels on the front. Within a panel a column is brought up to date only when it is tried as a pivot, as in
// LAPACK's lasyf, so any summed column can be tried and a failure changes nothing.
import { addPackedProduct, packLeftFactor } from '../gemm';
import { Ints } from './arrays';
import { at, conj, exchange, get, magnitude, plus, put, times } from './entry';
import { PACKED_ROWS } from './limits';
import { cell, FRONT, front, part, problem, region } from './state';

/** A smaller update does not repay the packing of its panels. */
const LEAST_PACKED_SIZE = 96;
const LEAST_PACKED_WIDTH = 12;

/** target ← source − panel·(row j of other)ᴴ, on the rows not yet eliminated. */
export function subtractPanel<T>(target: usize, source: usize, panel: usize, other: usize, j: i32): void {
  const stride = front.stride;
  const first = at<T>(0, front.done);
  const end = at<T>(0, front.size);
  const weights = at<T>(other, j);
  const depth = <usize>front.width * stride;
  let row = first;
  for (; row + 32 < end; row += 64) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let offset: usize = 0; offset < depth; offset += stride) {
      const weight = conj<T>(get<T>(weights + offset));
      const from = panel + row + offset;
      s0 = plus<T>(s0, v128.load(from), weight);
      s1 = plus<T>(s1, v128.load(from, 16), weight);
      s2 = plus<T>(s2, v128.load(from, 32), weight);
      s3 = plus<T>(s3, v128.load(from, 48), weight);
    }
    v128.store(target + row, f64x2.sub(v128.load(source + row), s0));
    v128.store(target + row, f64x2.sub(v128.load(source + row, 16), s1), 16);
    v128.store(target + row, f64x2.sub(v128.load(source + row, 32), s2), 32);
    v128.store(target + row, f64x2.sub(v128.load(source + row, 48), s3), 48);
  }
  if (row < end) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    for (let offset: usize = 0; offset < depth; offset += stride) {
      const weight = conj<T>(get<T>(weights + offset));
      s0 = plus<T>(s0, v128.load(panel + row + offset), weight);
      s1 = plus<T>(s1, v128.load(panel + row + offset, 16), weight);
    }
    v128.store(target + row, f64x2.sub(v128.load(source + row), s0));
    v128.store(target + row, f64x2.sub(v128.load(source + row, 16), s1), 16);
  }
}

/** The largest magnitude in a column, from row `first` down. */
export function largestFrom<T>(column: usize, first: i32): f64 {
  const end = at<T>(column, front.size);
  let largest = f64x2.splat(0);
  let from = at<T>(column, first);
  for (; from + 16 <= end; from += 16) largest = f64x2.pmax(largest, f64x2.abs(v128.load(from)));
  if (from < end) largest = f64x2.pmax(largest, f64x2.abs(v128.load64_zero(from)));
  return magnitude(largest);
}

/** The summed row, other than `except`, with the largest entry of a column; −1 if all are zero. */
export function largestSummedRow<T>(column: usize, except: i32): i32 {
  let best = -1;
  let largest: f64 = 0;
  for (let i = front.done; i < front.summed; i++) {
    const size = magnitude(get<T>(at<T>(column, i)));
    if (size <= largest || i === except) continue;
    largest = size;
    best = i;
  }
  return best;
}

/** target ← factor·source, from row `first` down. */
export function scaleColumn<T>(target: usize, source: usize, factor: v128, first: i32): void {
  for (let row = at<T>(0, first), end = at<T>(0, front.size); row < end; row += 16) {
    v128.store(target + row, times<T>(v128.load(source + row), factor));
  }
}

/** Exchanges two rows in the first `count` columns of a matrix. */
export function exchangeRows<T>(matrix: usize, count: i32, i: i32, j: i32): void {
  for (let k = 0; k < count; k++) exchange<T>(cell<T>(matrix, i, k), cell<T>(matrix, j, k));
}

export function exchangeVariables(variables: Ints, i: i32, j: i32): void {
  const first = variables[i];
  variables[i] = variables[j];
  variables[j] = first;
}

/** Writes the conjugates of the front's row i, from column `done` to column `end` − 1, down a column. */
export function transposeRow<T>(column: usize, i: i32, end: i32): void {
  for (let j = front.done; j < end; j++) put<T>(at<T>(column, j), conj<T>(get<T>(cell<T>(front.values, i, j))));
}

/** The next summed column to try, going round; −1 when all have failed since the last pivot. */
export function nextCandidate(): i32 {
  if (front.failures >= front.summed - front.done) return -1;
  if (front.candidate < front.done || front.candidate >= front.summed) front.candidate = front.done;
  return front.candidate++;
}

/** The rounding errors of a whole subtree can gather in one pivot, so a pivot of their size counts as zero. */
export function isNegligible(pivot: f64): bool {
  return abs(pivot) <= <f64>max(16, front.subtree) * f64.EPSILON;
}

export function countPivot(value: f64): void {
  if (isNegligible(value)) part.zero++;
  else if (value < 0) part.negative++;
  else part.positive++;
}

function subtractFromColumn(address: usize, top: v128, bottom: v128): void {
  v128.store(address, f64x2.sub(v128.load(address), top));
  v128.store(address, f64x2.sub(v128.load(address, 16), bottom), 16);
}

function updatePacked<T>(): void {
  const width = isVector<T>() ? 2 : 1;
  const packed = region(FRONT).base;
  const stride = front.stride;
  const done = front.done;
  const size = front.size - done;
  for (let i = 0; i < size; i += PACKED_ROWS / width) {
    const rows = min(PACKED_ROWS / width, size - i);
    const right = at<T>(front.right, done);
    const target = cell<T>(front.values, done + i, done);
    const shift = problem.hermitian ? i : size;
    packLeftFactor(rows, front.width, width, at<T>(front.left, done + i), stride, false, packed);
    addPackedProduct(rows, size, front.width, width, shift, -1, packed, right, stride, true, target, stride);
  }
}

/** Subtracts left·rightᴴ from the rest of the front. */
export function updateRest<T>(): void {
  if (front.size - front.done >= LEAST_PACKED_SIZE && front.width >= LEAST_PACKED_WIDTH) {
    updatePacked<T>();
    return;
  }
  const stride = front.stride;
  const depth = <usize>front.width * stride;
  const end = at<T>(0, front.size);
  const left = front.left;
  for (let j = front.done; j < front.size; j += 4) {
    const weights = at<T>(front.right, j);
    const column = cell<T>(front.values, 0, j);
    for (let row = at<T>(0, problem.hermitian ? j : front.done); row < end; row += 32) {
      let top0 = f64x2.splat(0);
      let top1 = top0;
      let top2 = top0;
      let top3 = top0;
      let low0 = top0;
      let low1 = top0;
      let low2 = top0;
      let low3 = top0;
      for (let a = left + row, b = weights, last = weights + depth; b < last; a += stride, b += stride) {
        const top = v128.load(a);
        const low = v128.load(a, 16);
        let weight = conj<T>(get<T>(b));
        top0 = plus<T>(top0, top, weight);
        low0 = plus<T>(low0, low, weight);
        weight = conj<T>(get<T>(at<T>(b, 1)));
        top1 = plus<T>(top1, top, weight);
        low1 = plus<T>(low1, low, weight);
        weight = conj<T>(get<T>(at<T>(b, 2)));
        top2 = plus<T>(top2, top, weight);
        low2 = plus<T>(low2, low, weight);
        weight = conj<T>(get<T>(at<T>(b, 3)));
        top3 = plus<T>(top3, top, weight);
        low3 = plus<T>(low3, low, weight);
      }
      subtractFromColumn(column + row, top0, low0);
      subtractFromColumn(column + row + stride, top1, low1);
      subtractFromColumn(column + row + 2 * stride, top2, low2);
      subtractFromColumn(column + row + 3 * stride, top3, low3);
    }
  }
}
