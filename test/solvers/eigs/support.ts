// Matrices and checks that the tests of nonsymmetric problems share.
import { expect } from 'vitest';
import { DenseMatrix, SparseMatrix } from '../../../src/index.ts';
import { complexOf, conjugate, separation, toComplexArray } from '../../../src/linalg/host/complex.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { bindProblem } from '../../../src/solvers/eigs/problem.ts';
import { combine, multiply, scaleColumns } from '../../support/algebra.ts';
import { CPU, withBackend } from '../../support/backends.ts';

export const matrixOf = (n, entry) =>
  DenseMatrix.fromRows(Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => Number(entry(i, j)))));
export const sparseOf = (n, entry) => SparseMatrix.fromDense(matrixOf(n, entry));
export const cyclicShift = (n) => matrixOf(n, (i, j) => i === (j + 1) % n);
export const frank = (n) => matrixOf(n, (i, j) => (j >= i - 1 ? Math.min(i, j) + 1 : 0));
export const rootsOfUnity = (n) =>
  Array.from({ length: n }, (_, j) => complexOf(Math.cos((2 * Math.PI * j) / n), Math.sin((2 * Math.PI * j) / n)));

export const listOf = (values) =>
  're' in values
    ? Array.from(values.re, (re, at) => complexOf(re, values.im[at]))
    : Array.from(values, (z) => (typeof z === 'number' ? complexOf(z) : z));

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

/** Runs `body(problem)` on a bound problem, for tests of a method's parts. */
export function withProblem(A, wanted, options, body, complex = false) {
  return withBackend({ ...CPU, complex }, async (_, session) =>
    body(await bindProblem(session, { A, B: null }, options, wanted)),
  );
}

/** A tridiagonal Toeplitz matrix, whose eigenvalues are 2√(below·above)·cos(jπ/(n + 1)) more than its diagonal. */
export const toeplitz = (n, below, diagonal, above) => sparseOf(n, (i, j) => [below, diagonal, above][j - i + 1] ?? 0);

/** Block upper triangular, with the eigenvalues (1 + j/10)·exp(±i(j + 1)) and, for an odd order, ½. */
export function spiral(n, complex = false) {
  const values = Array.from({ length: n }, (_, i) => {
    const j = i >> 1;
    const [size, angle] = i === n - 1 && n % 2 ? [0.5, 0] : [1 + j / 10, (i % 2 ? -1 : 1) * (j + 1)];
    return complexOf(size * Math.cos(angle), size * Math.sin(angle));
  });
  const A = matrixOf(n, (i, j) => (i === j ? values[i].re : (i ^ 1) === j ? values[i].im : j === i + 3 ? 0.1 : 0));
  if (!complex) return { A: SparseMatrix.fromDense(A), values };
  // Times 0.6 + 0.8i, and moved so that no two values have one magnitude.
  const data = { re: A.data.map((x, at) => 0.6 * x + (at % (n + 1) ? 0 : 0.3)), im: A.data.map((x) => 0.8 * x) };
  const turned = values.map(({ re, im }) => complexOf(0.6 * re - 0.8 * im + 0.3, 0.8 * re + 0.6 * im));
  return { A: SparseMatrix.fromDense(new DenseMatrix(n, n, data)), values: turned };
}

export const best = (values, score, count) =>
  values.toSorted((a, b) => score(b) - score(a) || b.im - a.im).slice(0, count);
