// Systems and least-squares problems whose matrix has few diagonals under the main one, by Householder QR.
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude } from '../../matrix/values.ts';
import { padded } from './padded.ts';
import { placeInto } from './products.ts';
import { reflectLeft, reflectorOf } from './reflector.ts';

/**
 * The y that minimises ‖g − H·y‖, where H has `below` subdiagonals and g is filled out with zeros. From the first
 * column that depends on those before it, to `tolerance`, the columns are left out: y is then shorter than H is wide.
 */
export function solveHessenberg(H: AnyDense, g: AnyDense, tolerance: number, below = 1): AnyDense {
  const { rows, cols } = H;
  const R = padded(H, rows, cols + 1, g.complex);
  placeInto(R, g, 0, cols);
  const { re, im } = R;
  let rank = 0;
  for (; rank < Math.min(rows, cols); rank++) {
    const reflector = reflectorOf(R.submatrix(rank, rank, Math.min(below + 1, rows - rank), 1).data, rank);
    if (!(Math.abs(reflector.beta) > tolerance * largestMagnitude(H.column(rank)))) break;
    reflectLeft(reflector, R, rank + 1, true);
    re[rank * (rows + 1)] = reflector.beta;
  }
  const y = R.submatrix(0, cols, rank, 1);
  const [yRe, yIm] = [y.re, y.im];
  for (let j = rank - 1; j >= 0; j--) {
    yRe[j] /= re[j * (rows + 1)];
    if (yIm) yIm[j] /= re[j * (rows + 1)];
    for (let i = 0, at = j * rows; i < j; i++, at++) {
      yRe[i] -= re[at] * yRe[j];
      if (!im || !yIm) continue;
      yRe[i] += im[at] * yIm[j];
      yIm[i] -= re[at] * yIm[j] + im[at] * yRe[j];
    }
  }
  return y;
}

export const firstUnitVector = (): AnyDense => new DenseMatrix(1, 1, [1]);
