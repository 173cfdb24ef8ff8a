// Test systems for solve, and the residual recomputed on the host.
import { expect } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix } from '../../src/index.ts';
import { addSparse } from '../../src/matrix/arithmetic.ts';
import { norm2 } from '../../src/matrix/values.ts';
import { combine, randomDense } from './algebra.ts';

export const asColumn = (values) => DenseMatrix.fromColumns([values]);
export const randomVector = (length, complex = false, seed = 1) => randomDense(length, 1, complex, seed).data;
export const difference = (x, y) => norm2(combine(1, asColumn(x), -1, asColumn(y)).data);
export const relativeResidual = (A, x, b) => difference(A.multiply(x), b) / norm2(asColumn(b).data);
export const shifted = (A, shift) => addSparse(A, SparseMatrix.identity(A.rows), shift);

/** The matrix with each entry replaced by `map(value, i, j)`, and with imaginary parts if `imaginary` is given. */
export function mapEntries(A, map, imaginary) {
  const rows = A.rowIndices();
  const part = (f) => A.re.map((value, at) => f(value, rows[at], A.indices[at]));
  return new SparseMatrix(
    A.rows,
    A.cols,
    A.indptr,
    A.indices,
    imaginary ? { re: part(map), im: part(imaginary) } : part(map),
  );
}

/** A well-conditioned grid matrix with an uneven diagonal: Hermitian definite, or neither Hermitian nor symmetric. */
export function gridSystem({ hermitian, complex = false, nx = 12, ny = 13 }) {
  const base = hermitian ? gallery.laplace2d(nx, ny) : gallery.convectionDiffusion2d(nx, ny, 0.3);
  const phase = hermitian ? (_, i, j) => 0.2 * Math.sign(i - j) : (_, i, j) => 0.2 * Math.sin(i + 2 * j);
  return mapEntries(base, (value, i, j) => (i === j ? 5.5 + Math.sin(i) : value), complex && phase);
}

/** The result says converged, and the residual that it reports is the true one and passes. */
export function expectSolved(A, b, result, tol = 1e-8) {
  expect(result.status, result.stats.method).toBe('converged');
  expect(result.converged).toBe(true);
  const residual = relativeResidual(A, result.x, b);
  expect(residual).toBeLessThanOrEqual(1.001 * tol);
  expect(Math.abs(result.residual - residual)).toBeLessThanOrEqual(0.01 * tol);
}

export const hostOperator = (A) => ({
  rows: A.rows,
  cols: A.cols,
  complex: A.complex,
  ...Object.fromEntries(
    Object.entries({ apply: A, applyAdjoint: A.adjoint() }).map(([name, M]) => [
      name,
      (x, y) => {
        const product = M.multiply(x);
        if (A.complex) for (const part of ['re', 'im']) y[part].set(product[part]);
        else y.set(product);
      },
    ]),
  ),
});
