// The product of complex compressed sparse rows with a vector. `starts` holds entry numbers, and `offsets` holds each
// entry's column as a byte offset into x.
import { laneSum, swapped } from './factor/entry';

export function sparseProductComplex(
  rows: i32,
  starts: usize,
  offsets: usize,
  values: usize,
  x: usize,
  y: usize,
): void {
  let at = <usize>load<u32>(starts);
  for (let row: usize = 0; row < <usize>rows; row++) {
    const end = <usize>load<u32>(starts + (row << 2), 4);
    // The lanes of `direct` sum re·re and im·im, and those of `crossed` the mixed products.
    let direct = f64x2.splat(0);
    let crossed = direct;
    // Entries go in pairs, so that no sum waits for the one before.
    for (; at + 1 < end; at += 2) {
      const first = v128.load(x + load<u32>(offsets + (at << 2)));
      const second = v128.load(x + load<u32>(offsets + (at << 2), 4));
      const a = v128.load(values + (at << 4));
      const b = v128.load(values + (at << 4), 16);
      direct = f64x2.add(direct, f64x2.add(f64x2.mul(a, first), f64x2.mul(b, second)));
      crossed = f64x2.add(crossed, f64x2.add(f64x2.mul(a, swapped(first)), f64x2.mul(b, swapped(second))));
    }
    if (at < end) {
      const last = v128.load(x + load<u32>(offsets + (at << 2)));
      const a = v128.load(values + (at++ << 4));
      direct = f64x2.add(direct, f64x2.mul(a, last));
      crossed = f64x2.add(crossed, f64x2.mul(a, swapped(last)));
    }
    const re = f64x2.extract_lane(direct, 0) - f64x2.extract_lane(direct, 1);
    v128.store(y + (row << 4), f64x2(re, laneSum(crossed)));
  }
}
