// Jacobi's preconditioner: the inverse of the diagonal.

import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { Matrix } from '../matrix/input.ts';
import { imaginaryPart, realPart } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Preconditioner, Setting } from './preconditioner.ts';

/** Next to a norm of 1, a smaller diagonal entry counts as zero: products of its inverse would overflow. */
const smallestDiagonal = ({ traits }: Backend): number => (traits.isExact ? 1e-150 : 1e-30);

/** The inverse of the diagonal of scale·matrix, as a column, with 1 in place of a zero. */
export function inverseDiagonal(matrix: Matrix, scale: number, backend: Backend): AnyDense {
  const diagonal = matrix.diagonal();
  const [re, im] = [realPart(diagonal), imaginaryPart(diagonal)];
  const smallest = smallestDiagonal(backend);
  for (let i = 0; i < re.length; i++) {
    const size = scale * (im ? Math.hypot(re[i], im[i]) : Math.abs(re[i]));
    re[i] = size > smallest ? (scale * re[i]) / size / size : 1;
    if (im) im[i] = size > smallest ? (-scale * im[i]) / size / size : 0;
  }
  return new DenseMatrix(re.length, 1, diagonal);
}

const conjugate = (column: AnyDense): AnyDense => new DenseMatrix(column.rows, 1, column.adjoint().data);

/** A diagonal on the device, and its conjugate if the adjoint is needed. */
export function uploadDiagonal(
  { backend, adjoint }: { backend: Pick<Backend, 'upload' | 'complex'>; adjoint: boolean },
  column: AnyDense,
): [Block, Block] {
  const stored = backend.upload(column);
  return [stored, adjoint && backend.complex ? backend.upload(conjugate(column)) : stored];
}

export function jacobi(setting: Setting, matrix: Matrix): Preconditioner {
  const { backend, A, definite } = setting;
  const weightsOf = (values: Matrix): AnyDense => {
    const inverse = inverseDiagonal(values, A.scale, backend);
    return definite ? new DenseMatrix(inverse.rows, 1, inverse.re.map(Math.abs)) : inverse;
  };
  const [plain, conjugated] = uploadDiagonal(setting, weightsOf(matrix));
  return {
    rows: matrix.rows,
    cols: matrix.cols,
    entrywise: true,
    apply: (y, x) => backend.combine(y, [1, x, plain]),
    applyAdjoint: (y, x) => backend.combine(y, [1, x, conjugated]),
    refill(values) {
      const weights = weightsOf(values);
      backend.write(plain, weights);
      if (conjugated !== plain) backend.write(conjugated, conjugate(weights));
    },
  };
}
