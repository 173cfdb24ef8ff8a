// The two halves of the product in backend/kernels/hubbard.ts. Entries of values and vectors are `step` bytes apart.
import { ints } from '../factor/arrays';
import { combine2, combine3 } from '../vector';

/** Copies `count` real numbers between arrays whose steps are in bytes. */
export function copyLane(count: i32, to: usize, toStep: usize, from: usize, fromStep: usize): void {
  for (let k: usize = 0; k < <usize>count; k++) store<f64>(to + k * toStep, load<f64>(from + k * fromStep));
}

/** y ← (A↑ + D)·x for eight real vectors at once. Each entry of x, y and `field` is their eight numbers. */
export function hubbardUpProduct(
  states: i32,
  electrons: i32,
  step: usize,
  starts: usize,
  targets: usize,
  values: usize,
  occupied: usize,
  field: usize,
  x: usize,
  y: usize,
): void {
  for (let state = 0, at = 0, electron = 0; state < states; state++) {
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    for (const last = electron + electrons; electron < last; electron++) {
      const energy = field + ((<usize>ints(occupied)[electron]) << 6);
      s0 = f64x2.add(s0, v128.load(energy));
      s1 = f64x2.add(s1, v128.load(energy, 16));
      s2 = f64x2.add(s2, v128.load(energy, 32));
      s3 = f64x2.add(s3, v128.load(energy, 48));
    }
    const own = (<usize>state) << 6;
    s0 = f64x2.mul(s0, v128.load(x + own));
    s1 = f64x2.mul(s1, v128.load(x + own, 16));
    s2 = f64x2.mul(s2, v128.load(x + own, 32));
    s3 = f64x2.mul(s3, v128.load(x + own, 48));
    for (const last = ints(starts)[state + 1]; at < last; at++) {
      const value = v128.load64_splat(values + <usize>at * step);
      const other = x + ((<usize>ints(targets)[at]) << 6);
      s0 = f64x2.add(s0, f64x2.mul(value, v128.load(other)));
      s1 = f64x2.add(s1, f64x2.mul(value, v128.load(other, 16)));
      s2 = f64x2.add(s2, f64x2.mul(value, v128.load(other, 32)));
      s3 = f64x2.add(s3, f64x2.mul(value, v128.load(other, 48)));
    }
    v128.store(y + own, s0);
    v128.store(y + own, s1, 16);
    v128.store(y + own, s2, 32);
    v128.store(y + own, s3, 48);
  }
}

/** Adds to y the columns of X, each of `length` reals, that one row of A↓ names. `row` points to its start. */
export function addHubbardDownHops(
  length: i32,
  step: usize,
  row: usize,
  targets: usize,
  values: usize,
  x: usize,
  y: usize,
): void {
  const columnBytes = (<usize>length) << 3;
  for (let at = ints(row)[0], last = ints(row)[1]; at < last; at += 2) {
    const value = values + <usize>at * step;
    const first = x + <usize>ints(targets)[at] * columnBytes;
    if (at + 1 === last) combine2(length, y, 1, y, load<f64>(value), first);
    else {
      const second = x + <usize>ints(targets)[at + 1] * columnBytes;
      combine3(length, y, 1, y, load<f64>(value), first, load<f64>(value + step), second);
    }
  }
}
