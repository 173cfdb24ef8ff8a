// Real matrix-vector products, four columns at a time so that the vector is read once for every four.
// Strides are in bytes.
import { combine2, dot } from './vector';

function accumulate(address: usize, alpha: f64, sums: v128, tail: f64): void {
  store<f64>(address, load<f64>(address) + alpha * (f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1) + tail));
}

/** h ← h + alpha·Aᵀx */
export function addTransposeTimesVector(
  rows: i32,
  cols: i32,
  alpha: f64,
  a: usize,
  stride: usize,
  x: usize,
  h: usize,
): void {
  const end = (<usize>(rows & ~1)) << 3;
  let j = 0;
  for (; j + 4 <= cols; j += 4) {
    const a0 = a + <usize>j * stride;
    const a1 = a0 + stride;
    const a2 = a1 + stride;
    const a3 = a2 + stride;
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (let at: usize = 0; at < end; at += 16) {
      const value = v128.load(x + at);
      s0 = f64x2.add(s0, f64x2.mul(value, v128.load(a0 + at)));
      s1 = f64x2.add(s1, f64x2.mul(value, v128.load(a1 + at)));
      s2 = f64x2.add(s2, f64x2.mul(value, v128.load(a2 + at)));
      s3 = f64x2.add(s3, f64x2.mul(value, v128.load(a3 + at)));
    }
    const odd = (rows & 1) === 1;
    const out = h + ((<usize>j) << 3);
    accumulate(out, alpha, s0, odd ? load<f64>(x + end) * load<f64>(a0 + end) : 0);
    accumulate(out + 8, alpha, s1, odd ? load<f64>(x + end) * load<f64>(a1 + end) : 0);
    accumulate(out + 16, alpha, s2, odd ? load<f64>(x + end) * load<f64>(a2 + end) : 0);
    accumulate(out + 24, alpha, s3, odd ? load<f64>(x + end) * load<f64>(a3 + end) : 0);
  }
  for (; j < cols; j++) {
    const out = h + ((<usize>j) << 3);
    store<f64>(out, load<f64>(out) + alpha * dot(rows, a + <usize>j * stride, x));
  }
}

/** y ← y + alpha·A·h, where the entries of h lie `step` bytes apart. */
export function addMatrixTimesVector(
  rows: i32,
  cols: i32,
  alpha: f64,
  a: usize,
  stride: usize,
  h: usize,
  step: usize,
  y: usize,
): void {
  const end = (<usize>(rows & ~1)) << 3;
  let j = 0;
  for (; j + 4 <= cols; j += 4) {
    const a0 = a + <usize>j * stride;
    const a1 = a0 + stride;
    const a2 = a1 + stride;
    const a3 = a2 + stride;
    const first = h + <usize>j * step;
    const h0 = f64x2.splat(alpha * load<f64>(first));
    const h1 = f64x2.splat(alpha * load<f64>(first + step));
    const h2 = f64x2.splat(alpha * load<f64>(first + 2 * step));
    const h3 = f64x2.splat(alpha * load<f64>(first + 3 * step));
    for (let at: usize = 0; at < end; at += 16) {
      const low = f64x2.add(f64x2.mul(h0, v128.load(a0 + at)), f64x2.mul(h1, v128.load(a1 + at)));
      const high = f64x2.add(f64x2.mul(h2, v128.load(a2 + at)), f64x2.mul(h3, v128.load(a3 + at)));
      v128.store(y + at, f64x2.add(v128.load(y + at), f64x2.add(low, high)));
    }
    if (rows & 1) {
      const low = f64x2.add(f64x2.mul(h0, v128.load64_zero(a0 + end)), f64x2.mul(h1, v128.load64_zero(a1 + end)));
      const high = f64x2.add(f64x2.mul(h2, v128.load64_zero(a2 + end)), f64x2.mul(h3, v128.load64_zero(a3 + end)));
      store<f64>(y + end, load<f64>(y + end) + f64x2.extract_lane(f64x2.add(low, high), 0));
    }
  }
  for (; j < cols; j++) combine2(rows, y, 1, y, alpha * load<f64>(h + <usize>j * step), a + <usize>j * stride);
}
