// Block Jacobi: the inverses of the diagonal blocks, formed on the host and applied as one sparse product.

import { checkEntryCount } from '../core/limits.ts';
import { generalizedInverse } from '../linalg/host/generalized-inverse.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { type AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { partsOf, zeros } from '../matrix/values.ts';
import { matrixOperator } from '../runtime/operator.ts';
import type { Preconditioner, Setting } from './preconditioner.ts';

export async function blockJacobi(
  { session, backend, A, adjoint }: Setting,
  matrix: AnySparse,
  blockSize = 8,
): Promise<Preconditioner> {
  const { rows, complex } = matrix;
  const count = (rows - (rows % blockSize)) * blockSize + (rows % blockSize) ** 2;
  checkEntryCount('The block Jacobi preconditioner', count);
  const [indptr, indices, values] = [new Int32Array(rows + 1), new Int32Array(count), zeros(count, complex)];
  for (let first = 0; first < rows; first += blockSize) {
    await session.checkpoint();
    const order = Math.min(blockSize, rows - first);
    const block = DenseMatrix.zeros(order, order, complex);
    partsOf(matrix.values).forEach((part, p) => {
      const target = partsOf(block.data)[p];
      for (let i = 0; i < order; i++) {
        for (let at = matrix.indptr[first + i]; at < matrix.indptr[first + i + 1]; at++) {
          const j = matrix.indices[at] - first;
          if (j >= 0 && j < order) target[i + j * order] = A.scale * part[at];
        }
      }
    });
    const inverse = generalizedInverse(block, 16 * backend.unitRoundoff).transpose();
    const start = indptr[first];
    for (const [p, part] of partsOf(inverse.data).entries()) partsOf(values)[p].set(part, start);
    for (let i = 0; i < order; i++) {
      indptr[first + i + 1] = start + (i + 1) * order;
      for (let j = 0; j < order; j++) indices[start + i * order + j] = first + j;
      // An unknown that a singular block leaves out passes through, so that the preconditioner stays invertible.
      if (!partsOf(inverse.column(i)).some((part) => part.some(Boolean))) partsOf(values)[0][start + i * order + i] = 1;
    }
  }
  return matrixOperator(backend, new SparseMatrix(rows, rows, indptr, indices, values), 1, adjoint);
}
