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

/** Turns each pair of vectors so that the largest entry of v is positive, whatever the method, seed and back end. */
export function fixSigns(u: AnyDense, v: AnyDense): void {
  for (let j = 0; j < v.cols; j++) {
    const [re, im] = partsOf(v.column(j));
    let [at, largest] = [0, 0];
    for (let i = 0; i < re.length; i++) {
      const square = re[i] * re[i] + (im ? im[i] * im[i] : 0);
      // Symmetry often makes entries equal, and then the first is taken whatever the rounding.
      if (square > 1.001 * largest) [at, largest] = [i, square];
    }
    if (largest === 0) continue;
    const size = Math.hypot(re[at], im?.[at] ?? 0);
    const [c, s] = [re[at] / size, -(im?.[at] ?? 0) / size];
    for (const [x, y] of c === 1 && s === 0 ? [] : [partsOf(u.column(j)), [re, im]]) {
      for (let i = 0; i < x.length; i++) {
        const real = x[i];
        x[i] = y ? c * real - s * y[i] : c * real;
        if (y) y[i] = c * y[i] + s * real;
      }
    }
  }
}
