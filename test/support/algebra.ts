// Plain host arithmetic for checking answers, and seeded random matrices.
import { expect } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { DenseMatrix, RitzkitError, SparseMatrix } from '../../src/index.ts';
import { fromParts, largestMagnitude } from '../../src/matrix/values.ts';

/** Entries on (−1, 1) that fill all 53 bits. */
export function randomDense(rows, cols, complex = false, seed = 1) {
  const random = randomStream(seed);
  const part = () => Float64Array.from({ length: rows * cols }, () => (random() * 3 + random() / 1e6) / 3.1);
  return new DenseMatrix(rows, cols, fromParts(part(), complex ? part() : null));
}

/** `rowLength(i)` random entries in row i; a row at least as long as the matrix is wide is dense. */
export function randomSparse(rows, cols, rowLength, complex = false, seed = 1) {
  const random = randomStream(seed + 1000);
  const [i, j] = [[], []];
  for (let row = 0; row < rows; row++) {
    const length = Math.min(cols, rowLength(row));
    for (let at = 0; at < length; at++) {
      i.push(row);
      j.push(length === cols ? at : Math.floor(Math.abs(random()) * cols));
    }
  }
  return SparseMatrix.fromTriplets({ rows, cols, i, j, values: randomDense(i.length, 1, complex, seed).data });
}

/** A·B for a sparse or dense A and a dense B. */
export function multiply(A, B) {
  if (B.cols === 0) return new DenseMatrix(A.rows, 0);
  return DenseMatrix.fromColumns(Array.from({ length: B.cols }, (_, j) => A.multiply(B.column(j))));
}

/** a·A + b·B for dense matrices and real a and b. */
export function combine(a, A, b, B) {
  const part = (name) => A.re.map((_, at) => a * (A[name]?.[at] ?? 0) + b * (B[name]?.[at] ?? 0));
  return new DenseMatrix(A.rows, A.cols, fromParts(part('re'), A.complex || B.complex ? part('im') : null));
}

export function randomHermitian(order, complex = false, seed = 1) {
  const M = randomDense(order, order, complex, seed);
  return combine(0.5, M, 0.5, M.adjoint());
}

/** M·diag(values), for real or complex values. */
export const scaleColumns = (M, values) => multiply(M, SparseMatrix.fromDiagonal(values).toDense());

/** The largest difference of two entries. */
export function distance(A, B) {
  expect([A.rows, A.cols]).toEqual([B.rows, B.cols]);
  return largestMagnitude(combine(1, A, -1, B).data);
}

/** The largest entry of VᴴBV − I. */
export const orthogonalityError = (V, B) =>
  distance(multiply(V.adjoint(), B ? multiply(B, V) : V), DenseMatrix.identity(V.cols));

/** Two lists of real numbers agree entry by entry, to an absolute tolerance. */
export function expectClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  const worst = Array.from(expected).reduce((most, value, at) => Math.max(most, Math.abs(actual[at] - value)), 0);
  expect(worst, `got ${[...actual].slice(0, 12)}, expected ${[...expected].slice(0, 12)}`).toBeLessThanOrEqual(
    tolerance,
  );
}

/** A call throws or rejects with a RitzkitError of this code, whose message matches. */
export async function expectRefusal(call, code, message = /./) {
  const error = await (async () => call())().then(
    () => 'no error',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(RitzkitError);
  expect(error.code, error.message).toBe(code);
  expect(error.message).toMatch(message);
}

/** The eigenvalues of the grid Laplacian with these sizes, ascending. */
export function gridEigenvalues(...sizes) {
  const axis = (n) => Array.from({ length: n }, (_, j) => 4 * Math.sin(((j + 1) * Math.PI) / (2 * n + 2)) ** 2);
  return sizes
    .map(axis)
    .reduce((sums, next) => sums.flatMap((sum) => next.map((value) => sum + value)))
    .sort((a, b) => a - b);
}
