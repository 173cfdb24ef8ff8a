// The last touches to every singular value result.
import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';

/** Values of scale·A as values of A. */
export function unscaled(values: Float64Array, scale: number): Float64Array {
  const result = values.map((value) => value / scale);
  if (result.every(Number.isFinite)) return result;
  throw new RitzkitError('not-finite', 'A singular value is too large for binary64. Scale the matrix down.');
}

/** Symmetry often makes entries equal, and then the first is taken whatever the rounding. */
function largestAt(re: Float64Array, im: Float64Array | undefined): number {
  let at = 0;
  let beaten = 0;
  for (let i = 0; i < re.length; i++) {
    const square = im === undefined ? re[i] * re[i] : re[i] * re[i] + im[i] * im[i];
    if (square <= beaten) continue;
    at = i;
    beaten = 1.001 * square;
  }
  return at;
}

/** x + i·y ← (c + i·s)·(x + i·y) */
function turn(x: Float64Array, y: Float64Array | undefined, c: number, s: number): void {
  if (y === undefined) for (let i = 0; i < x.length; i++) x[i] *= c;
  for (let i = 0; y !== undefined && i < x.length; i++) {
    const real = x[i];
    x[i] = c * real - s * y[i];
    y[i] = c * y[i] + s * real;
  }
}

/** Turns each pair of vectors so that the largest entry of v is positive, whatever the method, seed and back end. */
export function fixSigns(u: AnyDense, v: AnyDense): void {
  for (let j = 0; j < v.cols; j++) {
    const [re, im] = partsOf(v.column(j));
    const at = largestAt(re, im);
    const size = Math.hypot(re[at], im?.[at] ?? 0);
    const [c, s] = [re[at] / size, -(im?.[at] ?? 0) / size];
    if (size > 0 && !(c === 1 && s === 0)) for (const [x, y] of [partsOf(u.column(j)), [re, im]]) turn(x, y, c, s);
  }
}
