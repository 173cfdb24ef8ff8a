// Products with the transpose of a matrix that is stored in slices.
import { BAND, BLOCK, DIAGONAL, HEADER_BYTES, Header, isEnd, offsetBytes, pairAt, rowOf } from '../slices/layout';
import { multiplySlice } from '../slices/multiply';

function addScaled(target: usize, values: v128, factors: v128): void {
  v128.store(target, f64x2.add(v128.load(target), f64x2.mul(values, factors)));
}

function scatterPair(y: usize, offsets: usize, pair: v128): void {
  const first = y + load<u32>(offsets);
  const second = y + load<u32>(offsets, 4);
  store<f64>(first, load<f64>(first) + f64x2.extract_lane(pair, 0));
  store<f64>(second, load<f64>(second) + f64x2.extract_lane(pair, 1));
}

/** Gives the address of the next slice. */
function scatterSlice<V>(at: usize, x: usize, y: usize): usize {
  const kind = changetype<Header>(at).kind;
  const steps = changetype<Header>(at).steps;
  const rows = at + 8;
  at += HEADER_BYTES;
  if (kind === DIAGONAL) {
    const source = rowOf(x, rows, 0);
    let offset = at;
    at += offsetBytes(steps);
    for (const end = at + 8 * sizeof<V>() * <usize>steps; at < end; at += 8 * sizeof<V>(), offset += 4) {
      const target = y + load<u32>(offset);
      for (let k: usize = 0; k < 4; k++) addScaled(target + 16 * k, pairAt<V>(at, k), v128.load(source + 16 * k));
    }
    return at;
  }
  if (kind === BLOCK) {
    const source = rowOf(x, rows, 0);
    let offsets = at;
    at += offsetBytes(2 * steps);
    for (const end = at + 6 * sizeof<V>() * <usize>steps; at < end; at += 6 * sizeof<V>(), offsets += 8) {
      let pair = f64x2.mul(pairAt<V>(at, 0), v128.load64_splat(source));
      pair = f64x2.add(pair, f64x2.mul(pairAt<V>(at, 1), v128.load64_splat(source, 8)));
      scatterPair(y, offsets, f64x2.add(pair, f64x2.mul(pairAt<V>(at, 2), v128.load64_splat(source, 16))));
    }
    return at;
  }
  const low = v128.load64_lane(rowOf(x, rows, 1), v128.load64_zero(rowOf(x, rows, 0)), 1);
  const high = v128.load64_lane(rowOf(x, rows, 3), v128.load64_zero(rowOf(x, rows, 2)), 1);
  const stepBytes = 16 + 4 * sizeof<V>();
  for (const end = at + stepBytes * <usize>steps; at < end; at += stepBytes) {
    scatterPair(y, at, f64x2.mul(pairAt<V>(at + 16, 0), low));
    scatterPair(y, at + 8, f64x2.mul(pairAt<V>(at + 16, 1), high));
  }
  return at;
}

/** y ← y + Aᵀ·x for one band. If `input` is given, x ← A·input first, slice by slice. */
function addBand<V>(at: usize, input: usize, x: usize, y: usize): void {
  for (; !isEnd(at); at = scatterSlice<V>(at, x, y)) if (input) multiplySlice<V>(at, input, x);
}

/** The same for the rows of the listed bands. With an `input`, x has room for just one band of A·input. */
export function addTransposeProduct(rows: i32, bands: usize, input: usize, x: usize, y: usize): void {
  for (let top = 0; top < rows; top += BAND, bands += 4, x += input ? 0 : 8 * BAND) {
    const at = load<usize>(bands);
    if (changetype<Header>(at).isNarrow) addBand<f32>(at, input, x, y);
    else addBand<f64>(at, input, x, y);
  }
}
