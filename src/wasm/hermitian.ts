// y ← y + A·x for a Hermitian A, from the first `cols` columns of its lower triangle. Each entry is loaded once and
// serves both of its places. Strides are in bytes.
import { laneSum } from './factor/entry';

function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}

/** The part of column j from the diagonal to row `end − 1`. */
function addColumnHead(j: i32, end: i32, column: usize, x: usize, y: usize): void {
  const diagonal = (<usize>j) << 3;
  const factor = load<f64>(x + diagonal);
  let sum = load<f64>(column + diagonal) * factor;
  for (let at = diagonal + 8; at < (<usize>end) << 3; at += 8) {
    const entry = load<f64>(column + at);
    sum += entry * load<f64>(x + at);
    addTo(y + at, entry * factor);
  }
  addTo(y + diagonal, sum);
}

/** `order − cols` must be a multiple of four. */
export function addSymmetricTimesVector(order: i32, cols: i32, a: usize, stride: usize, x: usize, y: usize): void {
  // The odd columns go first, so that every later column has an even number of rows below its block of four.
  let j = 0;
  for (; j < (order & 3); j++) addColumnHead(j, order, a + <usize>j * stride, x, y);
  for (const end = (<usize>order) << 3; j < cols; j += 4) {
    for (let k = j; k < j + 4; k++) addColumnHead(k, j + 4, a + <usize>k * stride, x, y);
    const top = (<usize>j) << 3;
    const a0 = a + <usize>j * stride;
    const a1 = a0 + stride;
    const a2 = a1 + stride;
    const a3 = a2 + stride;
    const x0 = v128.load64_splat(x + top);
    const x1 = v128.load64_splat(x + top, 8);
    const x2 = v128.load64_splat(x + top, 16);
    const x3 = v128.load64_splat(x + top, 24);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let at = top + 32; at < end; at += 16) {
      const value = v128.load(x + at);
      let entry = v128.load(a0 + at);
      s0 = f64x2.add(s0, f64x2.mul(entry, value));
      let sum = f64x2.add(v128.load(y + at), f64x2.mul(entry, x0));
      entry = v128.load(a1 + at);
      s1 = f64x2.add(s1, f64x2.mul(entry, value));
      sum = f64x2.add(sum, f64x2.mul(entry, x1));
      entry = v128.load(a2 + at);
      s2 = f64x2.add(s2, f64x2.mul(entry, value));
      sum = f64x2.add(sum, f64x2.mul(entry, x2));
      entry = v128.load(a3 + at);
      s3 = f64x2.add(s3, f64x2.mul(entry, value));
      v128.store(y + at, f64x2.add(sum, f64x2.mul(entry, x3)));
    }
    addTo(y + top, laneSum(s0));
    addTo(y + top + 8, laneSum(s1));
    addTo(y + top + 16, laneSum(s2));
    addTo(y + top + 24, laneSum(s3));
  }
}

export function addHermitianTimesVector(order: i32, cols: i32, a: usize, stride: usize, x: usize, y: usize): void {
  const end = (<usize>order) << 4;
  for (let top: usize = 0, column = a; top < (<usize>cols) << 4; top += 16, column += stride) {
    const factor = v128.load(x + top);
    const turned = f64x2(-load<f64>(x + top, 8), load<f64>(x + top));
    let direct = f64x2.mul(v128.load64_splat(column + top), factor);
    let crossed = f64x2.splat(0);
    for (let at = top + 16; at < end; at += 16) {
      const re = v128.load64_splat(column + at);
      const im = v128.load64_splat(column + at, 8);
      const value = v128.load(x + at);
      direct = f64x2.add(direct, f64x2.mul(re, value));
      crossed = f64x2.add(crossed, f64x2.mul(im, value));
      v128.store(y + at, f64x2.add(v128.load(y + at), f64x2.add(f64x2.mul(re, factor), f64x2.mul(im, turned))));
    }
    addTo(y + top, f64x2.extract_lane(direct, 0) + f64x2.extract_lane(crossed, 1));
    addTo(y + top + 8, f64x2.extract_lane(direct, 1) - f64x2.extract_lane(crossed, 0));
  }
}
