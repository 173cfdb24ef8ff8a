// Gaussian elimination with partial pivoting, for small real or complex systems on the host.
import type { HostSteps } from '../../core/steps.ts';
import { runAtOnce } from '../../core/steps.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { largestMagnitude, partsOf } from '../../matrix/values.ts';
import { type Complex, complexOf, over } from './complex.ts';
import { padded } from './padded.ts';
import { placeInto } from './products.ts';

/** M − shift·I, which is real if both are. */
export function shiftedMatrix(M: AnyDense, shift: Complex): AnyDense {
  const shifted = padded(M, M.rows, M.cols, shift.im !== 0);
  const { re, im, rows } = shifted;
  for (let at = 0; at < re.length; at += rows + 1) {
    re[at] -= shift.re;
    if (im) im[at] -= shift.im;
  }
  return shifted;
}

/** M⁻¹·B. A pivot far below rounding level is raised, so a singular M gives a large answer along its null vector. */
export const gaussianSolve = (M: AnyDense, B: AnyDense): AnyDense => runAtOnce(gaussianSteps(M, B));

export function* gaussianSteps(M: AnyDense, B: AnyDense): HostSteps<AnyDense> {
  const n = M.rows;
  const work = padded(M, n, n + B.cols, B.complex);
  placeInto(work, B, 0, n);
  const { re, im, cols } = work;
  const parts = partsOf(work.data);
  const leastPivot = Number.EPSILON ** 2 * largestMagnitude(M.data) || Number.EPSILON ** 2;
  const sizeAt = (at: number): number => Math.abs(re[at]) + (im ? Math.abs(im[at]) : 0);

  /** Divides entry k of column j by the pivot, and subtracts that multiple of column k in rows `from` to `to − 1`. */
  const eliminate = (k: number, j: number, inverse: Complex, from: number, to: number): void => {
    const [source, target] = [k * n, j * n];
    const imaginary = im ? im[k + target] : 0;
    const x = re[k + target] * inverse.re - imaginary * inverse.im;
    const y = re[k + target] * inverse.im + imaginary * inverse.re;
    re[k + target] = x;
    if (im) im[k + target] = y;
    if (x === 0 && y === 0) return;
    for (let i = from; i < to; i++) re[i + target] -= x * re[i + source];
    for (let i = from; im && i < to; i++) {
      re[i + target] += y * im[i + source];
      im[i + target] -= x * im[i + source] + y * re[i + source];
    }
  };

  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) if (sizeAt(i + k * n) > sizeAt(pivot + k * n)) pivot = i;
    for (const part of pivot === k ? [] : parts) {
      for (let top = k * n; top < part.length; top += n) {
        const entry = part[k + top];
        part[k + top] = part[pivot + top];
        part[pivot + top] = entry;
      }
    }
    const at = k + k * n;
    const inverse = over(complexOf(1), sizeAt(at) < leastPivot ? complexOf(leastPivot) : complexOf(re[at], im?.[at]));
    for (let j = k + 1; j < cols; j++) eliminate(k, j, inverse, k + 1, n);
    yield;
  }
  // The upper triangle now has a unit diagonal.
  for (let j = n; j < cols; j++) {
    for (let k = n - 1; k > 0; k--) eliminate(k, j, complexOf(1), 0, k);
    yield;
  }
  return work.submatrix(0, n, n, B.cols);
}
