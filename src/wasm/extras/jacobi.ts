// One-sided Jacobi on one small matrix; kernels/batched-jacobi.ts gives the rotation. Columns are `bytes` long, a
// multiple of 16, so a real column of odd length ends in a zero.
import { laneSum, swapped } from '../factor/entry';

/** Gives whether the columns were far enough from orthogonal to need another sweep. */
function rotateIfNeeded(x: usize, y: usize, bytes: usize, complex: bool): bool {
  let xx = f64x2.splat(0);
  let yy = xx;
  let xy = xx;
  let crossed = xx;
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    xx = f64x2.add(xx, f64x2.mul(left, left));
    yy = f64x2.add(yy, f64x2.mul(right, right));
    xy = f64x2.add(xy, f64x2.mul(left, right));
    if (complex) crossed = f64x2.add(crossed, f64x2.mul(left, swapped(right)));
  }
  const re = laneSum(xy);
  const im = f64x2.extract_lane(crossed, 0) - f64x2.extract_lane(crossed, 1);
  const overlap = re * re + im * im;
  const noise = f64.EPSILON * f64.EPSILON * laneSum(xx) * laneSum(yy);
  if (overlap <= noise) return false;
  const gap = laneSum(yy) - laneSum(xx);
  const factor = copysign<f64>(2 / (abs(gap) + sqrt(gap * gap + 4 * overlap)), gap);
  const cosine = 1 / sqrt(1 + factor * factor * overlap);
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(cosine * factor * re);
  const turn = f64x2(-cosine * factor * im, cosine * factor * im);
  for (let at: usize = 0; at < bytes; at += 16) {
    const left = v128.load(x + at);
    const right = v128.load(y + at);
    let first = f64x2.sub(f64x2.mul(c, left), f64x2.mul(s, right));
    let second = f64x2.add(f64x2.mul(c, right), f64x2.mul(s, left));
    if (complex) {
      first = f64x2.add(first, f64x2.mul(turn, swapped(right)));
      second = f64x2.add(second, f64x2.mul(turn, swapped(left)));
    }
    v128.store(x + at, first);
    v128.store(y + at, second);
  }
  return overlap > 16 * noise;
}

function orthogonalize(order: i32, matrix: usize, bytes: usize, complex: bool, sweeps: i32): void {
  for (let sweep = 0, isBusy = true; isBusy && sweep < sweeps; sweep++) {
    isBusy = false;
    // Pairs with the same sum of indices are disjoint, so the processor can overlap them.
    for (let sum = 1; sum <= 2 * order - 3; sum++) {
      for (let i = max(0, sum - order + 1); 2 * i < sum; i++) {
        if (rotateIfNeeded(matrix + <usize>i * bytes, matrix + <usize>(sum - i) * bytes, bytes, complex)) isBusy = true;
      }
    }
  }
}

/** Copies between a packed matrix and a row of the batch, whose entries lie `stride` apart. */
function transfer(order: i32, matrix: usize, bytes: usize, row: usize, stride: usize, width: i32, inwards: bool): void {
  for (let j = 0; j < order; j++, matrix += bytes) {
    if (inwards) store<f64>(matrix + bytes - 8, 0);
    for (let i = 0, inner = matrix; i < order; i++, inner += 8 * width, row += stride) {
      const to = inwards ? inner : row;
      const from = inwards ? row : inner;
      if (width === 2) v128.store(to, v128.load(from));
      else store<f64>(to, load<f64>(from));
    }
  }
}

/** Each of `count` rows from `row` on holds a matrix. `width` is 2 for complex entries, and `matrix` is work space. */
export function orthogonalizeByRotations(
  count: i32,
  order: i32,
  width: i32,
  sweeps: i32,
  row: usize,
  stride: usize,
  matrix: usize,
): void {
  const bytes = (<usize>((order * width + 1) >> 1)) << 4;
  for (; count > 0; count--, row += 8 * width) {
    transfer(order, matrix, bytes, row, stride, width, true);
    orthogonalize(order, matrix, bytes, width === 2, sweeps);
    transfer(order, matrix, bytes, row, stride, width, false);
  }
}
