// The two halves of the product in backend/kernels/hubbard.ts. Entries of values and vectors are `step` bytes apart.
import { ints } from './factor/arrays';
import { combine2, combine3 } from './vector';

function loadPair(address: usize, gap: usize): v128 {
  return v128.load64_lane(address + gap, v128.load64_zero(address), 1);
}

/** y ← (A↑ + D)·x for two vectors at once, the second `gap` bytes after the first, and its field `fieldGap`. */
export function hubbardUpProduct(
  states: i32,
  electrons: i32,
  step: usize,
  starts: usize,
  targets: usize,
  values: usize,
  occupied: usize,
  field: usize,
  fieldGap: usize,
  x: usize,
  y: usize,
  gap: usize,
): void {
  for (let state = 0, at = 0, electron = 0; state < states; state++) {
    let energy = f64x2.splat(0);
    for (const last = electron + electrons; electron < last; electron++) {
      energy = f64x2.add(energy, loadPair(field + <usize>ints(occupied)[electron] * step, fieldGap));
    }
    const own = <usize>state * step;
    let sum = f64x2.mul(energy, loadPair(x + own, gap));
    for (const last = ints(starts)[state + 1]; at < last; at++) {
      const pair = loadPair(x + <usize>ints(targets)[at] * step, gap);
      sum = f64x2.add(sum, f64x2.mul(v128.load64_splat(values + <usize>at * step), pair));
    }
    v128.store64_lane(y + own, sum, 0);
    v128.store64_lane(y + own + gap, sum, 1);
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
