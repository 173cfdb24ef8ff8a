// Scales rows and columns until the largest entry of each is near 1: Ruiz, "A scaling algorithm to equilibrate both
// rows and columns norms in matrices" (2001). The factors are powers of two, so no entry is rounded.
import { Ints, ints, Reals, reals } from './factor/arrays';
import { at, get, magnitude, scaled } from './factor/entry';

/** Each pass halves the exponents that are left. */
const MOST_PASSES = 12;

/** Divides each scale by about the square root of `largest`, and tells whether any changed by more than 2. */
function rescale(n: i32, scales: Reals, largest: Reals): bool {
  let most: i64 = 0;
  for (let i = 0; i < n; i++) {
    const exponent = largest[i] === 0 ? 0 : ((reinterpret<i64>(largest[i]) >> 52) - 1022) >> 1;
    scales[i] = min(scales[i] * reinterpret<f64>((1023 - exponent) << 52), 8.98846567431158e307);
    most = max(most, abs(exponent));
  }
  return most > 1;
}

function findScales<T>(
  n: i32,
  starts: Ints,
  indices: Ints,
  values: usize,
  rows: Reals,
  cols: Reals,
  work: usize,
): bool {
  const hermitian = rows === cols;
  const inRow = reals(work);
  const inColumn = reals(at<f64>(work, n));
  for (let pass = 0, changed = true; changed && pass < MOST_PASSES; pass++) {
    if (!hermitian) memory.fill(changetype<usize>(inColumn), 0, at<f64>(0, n));
    let sum: f64 = 0;
    for (let i = 0; i < n; i++) {
      let largest = f64x2.splat(0);
      for (let p = starts[i], end = starts[i + 1], scale = rows[i]; p < end; p++) {
        const j = indices[p];
        const sizes = f64x2.abs(scaled(scaled(get<T>(at<T>(values, p)), scale), cols[j]));
        largest = f64x2.pmax(largest, sizes);
        sum += f64x2.extract_lane(sizes, 0) + f64x2.extract_lane(sizes, 1);
        if (!hermitian) inColumn[j] = max(inColumn[j], magnitude(sizes));
      }
      inRow[i] = magnitude(largest);
    }
    if (!(sum < Infinity)) return false;
    changed = rescale(n, rows, inRow);
    if (!hermitian && rescale(n, cols, inColumn)) changed = true;
  }
  return true;
}

/** Improves the scales, which are one array for a Hermitian matrix. `work` has 2n numbers. False means a NaN or infinity. */
export function equilibrateRows(
  n: i32,
  complex: bool,
  starts: usize,
  indices: usize,
  values: usize,
  rows: usize,
  cols: usize,
  work: usize,
): bool {
  if (complex) return findScales<v128>(n, ints(starts), ints(indices), values, reals(rows), reals(cols), work);
  return findScales<f64>(n, ints(starts), ints(indices), values, reals(rows), reals(cols), work);
}

/** to[k] ← from[order[k]] */
export function gatherReals(n: i32, to: usize, from: usize, order: usize): void {
  for (let k = 0; k < n; k++) reals(to)[k] = reals(from)[ints(order)[k]];
}

/** The largest of n magnitudes. */
export function largestReal(n: i32, from: usize): f64 {
  let largest = f64x2.splat(0);
  for (let k = 0; k < n; k++) largest = f64x2.pmax(largest, f64x2.abs(get<f64>(at<f64>(from, k))));
  return f64x2.extract_lane(largest, 0);
}
