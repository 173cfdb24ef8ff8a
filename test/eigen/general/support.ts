// Matrices and checks that the tests of nonsymmetric problems share.
import { expect } from 'vitest';
import { DenseMatrix, SparseMatrix } from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { complexOf, conjugate, separation, toComplexArray, toComplexList } from '../../../src/small/complex.ts';
import { combine, multiply, scaleColumns } from '../../support/algebra.ts';

export const matrixOf = (n, entry) =>
  DenseMatrix.fromRows(Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => Number(entry(i, j)))));
export const sparseOf = (n, entry) => SparseMatrix.fromDense(matrixOf(n, entry));
export const cyclicShift = (n) => matrixOf(n, (i, j) => i === (j + 1) % n);
export const frank = (n) => matrixOf(n, (i, j) => (j >= i - 1 ? Math.min(i, j) + 1 : 0));
export const rootsOfUnity = (n) =>
  Array.from({ length: n }, (_, j) => complexOf(Math.cos((2 * Math.PI * j) / n), Math.sin((2 * Math.PI * j) / n)));

export const listOf = (values) =>
  're' in values ? toComplexList(values) : Array.from(values, (z) => (typeof z === 'number' ? complexOf(z) : z));

/** Two lists of complex numbers agree as multisets. */
export function expectSpectrum(actual, expected, tolerance) {
  const left = listOf(actual);
  expect(left.length).toBe(listOf(expected).length);
  for (const value of listOf(expected)) {
    const distances = left.map((other) => separation(other, value));
    const least = Math.min(...distances);
    expect(least, `${value.re} + ${value.im}i`).toBeLessThanOrEqual(tolerance);
    left.splice(distances.indexOf(least), 1);
  }
}

/** ‖Ax − λBx‖/‖x‖ for each pair. */
export function residualsOf(A, values, X, B) {
  const R = combine(1, multiply(A, X), -1, scaleColumns(B ? multiply(B, X) : X, toComplexArray(listOf(values))));
  return listOf(values).map((_, j) => norm2(R.column(j)) / norm2(X.column(j)));
}

export const worstResidual = (A, values, X, B) => Math.max(0, ...residualsOf(A, values, X, B));
export const worstLeftResidual = (A, values, Y, B) =>
  worstResidual(A.adjoint(), listOf(values).map(conjugate), Y, B?.adjoint());
