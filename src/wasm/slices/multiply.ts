// The product of one slice with a vector.
import { laneSum } from '../factor/entry';
import { BLOCK, DIAGONAL, HEADER_BYTES, Header, LONG, offsetBytes, pairAt, rowOf } from './layout';

function gatherPair(x: usize, offsets: usize): v128 {
  return v128.load64_lane(x + load<u32>(offsets, 4), v128.load64_zero(x + load<u32>(offsets)), 1);
}

/** Gives the address of the next slice. Its values are held as V. */
export function multiplySlice<V>(at: usize, x: usize, y: usize): usize {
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
    for (const end = at + 8 * sizeof<V>() * <usize>steps; at < end; at += 8 * sizeof<V>(), offset += 4) {
      const from = x + load<u32>(offset);
      s0 = f64x2.add(s0, f64x2.mul(pairAt<V>(at, 0), v128.load(from)));
      s1 = f64x2.add(s1, f64x2.mul(pairAt<V>(at, 1), v128.load(from, 16)));
      s2 = f64x2.add(s2, f64x2.mul(pairAt<V>(at, 2), v128.load(from, 32)));
      s3 = f64x2.add(s3, f64x2.mul(pairAt<V>(at, 3), v128.load(from, 48)));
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
    for (const end = at + 6 * sizeof<V>() * <usize>steps; at < end; at += 6 * sizeof<V>(), offsets += 8) {
      const pair = gatherPair(x, offsets);
      s0 = f64x2.add(s0, f64x2.mul(pairAt<V>(at, 0), pair));
      s1 = f64x2.add(s1, f64x2.mul(pairAt<V>(at, 1), pair));
      s2 = f64x2.add(s2, f64x2.mul(pairAt<V>(at, 2), pair));
    }
    store<f64>(target, laneSum(s0));
    store<f64>(target, laneSum(s1), 8);
    store<f64>(target, laneSum(s2), 16);
    return at;
  }
  const stepBytes = 16 + 4 * sizeof<V>();
  for (const end = at + stepBytes * <usize>steps; at < end; at += stepBytes) {
    s0 = f64x2.add(s0, f64x2.mul(pairAt<V>(at + 16, 0), gatherPair(x, at)));
    s1 = f64x2.add(s1, f64x2.mul(pairAt<V>(at + 16, 1), gatherPair(x, at + 8)));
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
