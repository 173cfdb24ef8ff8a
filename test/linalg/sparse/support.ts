import { SparseMatrix } from '../../../src/index.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import { sumNorms } from '../../../src/matrix/properties.ts';
import { largestMagnitude } from '../../../src/matrix/values.ts';
import { combine, multiply } from '../../support/algebra.ts';

/** ‖B − A·X‖ / (‖A‖·‖X‖ + ‖B‖), in the largest entry. */
export function backwardError(A, X, B) {
  const residual = largestMagnitude(combine(1, B, -1, multiply(A, X)).data);
  return residual / (sumNorms(A).infinity * largestMagnitude(X.data) + largestMagnitude(B.data)) || residual;
}

export const shifted = (A, shift) => addSparse(A, SparseMatrix.identity(A.rows), -shift);
export const sparseOf = (rows) =>
  SparseMatrix.fromTriplets({
    rows: rows.length,
    cols: rows.length,
    i: rows.flatMap((row, i) => row.map(() => i)),
    j: rows.flatMap((row) => row.map((_, j) => j)),
    values: rows.flat(),
  });

/** A checkpoint that throws at its `limit`-th call. */
export function abortAfter(limit) {
  let calls = 0;
  return () => {
    if (++calls >= limit) throw new Error('stopped');
  };
}
