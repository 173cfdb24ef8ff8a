// Jacobi's preconditioner: the inverse of the diagonal.
import type { Block } from '../backend/block.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { Matrix } from '../matrix/input.ts';
import { imaginaryPart, realPart } from '../matrix/values.ts';
import type { Preconditioner, Setting } from './preconditioner.ts';

/** Next to a norm of 1, a smaller diagonal entry counts as zero: products of its inverse would overflow f32. */
const smallestDiagonal = (unitRoundoff: number): number => (unitRoundoff > Number.EPSILON ? 1e-30 : 1e-150);

/** The inverse of the diagonal of scale·matrix, as a column, with 1 in place of a zero. */
export function inverseDiagonal(matrix: Matrix, scale: number, unitRoundoff: number): AnyDense {
  const diagonal = matrix.diagonal();
  const [re, im] = [realPart(diagonal), imaginaryPart(diagonal)];
  const smallest = smallestDiagonal(unitRoundoff);
  for (let i = 0; i < re.length; i++) {
    const size = scale * (im ? Math.hypot(re[i], im[i]) : Math.abs(re[i]));
    re[i] = size > smallest ? (scale * re[i]) / size / size : 1;
    if (im) im[i] = size > smallest ? (-scale * im[i]) / size / size : 0;
  }
  return new DenseMatrix(re.length, 1, diagonal);
}

export const conjugate = (column: AnyDense): AnyDense => new DenseMatrix(column.rows, 1, column.adjoint().data);

export function jacobi({ backend, A, adjoint }: Setting, matrix: Matrix): Preconditioner {
  const inverse = inverseDiagonal(matrix, A.scale, backend.unitRoundoff);
  const scaleBy = (diagonal: Block) => (y: Block, x: Block) => backend.combine(y, [1, x, diagonal]);
  const apply = scaleBy(backend.upload(inverse));
  const applyAdjoint = adjoint && inverse.complex ? scaleBy(backend.upload(conjugate(inverse))) : apply;
  return { rows: A.rows, cols: A.cols, entrywise: true, apply, applyAdjoint };
}
