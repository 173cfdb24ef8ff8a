// Matrices with known singular values, and the checks that every SVD must pass.
import { expect } from 'vitest';
import { DenseMatrix } from '../../../src/index.ts';
import { applyReflectors, reflectorOf } from '../../../src/linalg/host/reflector.ts';
import { distance, multiply, orthogonalityError, randomDense, scaleColumns } from '../../support/algebra.ts';

/** Random orthonormal columns. */
export function randomFrame(rows, cols, complex = false, seed = 1) {
  const reflectors = Array.from({ length: cols }, (_, j) =>
    reflectorOf(randomDense(rows - j, 1, complex, 1000 * seed + j).data, j),
  );
  return applyReflectors(reflectors, DenseMatrix.identity(cols), rows);
}

/** A dense matrix with these singular values, and zeros after them. */
export function withSingularValues(rows, cols, values, complex = false) {
  const [U, V] = [rows, cols].map((size, side) => randomFrame(size, values.length, complex, side + 1));
  return multiply(scaleColumns(U, values), V.adjoint());
}

/** n values that fall geometrically from 1 to 1/condition. */
export const graded = (n, condition) => Array.from({ length: n }, (_, i) => condition ** (-i / (n - 1)));

export function bidiagonalMatrix({ d, e }) {
  const B = new DenseMatrix(d.length, d.length);
  for (let i = 0; i < d.length; i++) B.data[i * (d.length + 1)] = d[i];
  for (let i = 0; i < e.length; i++) B.data[i + (i + 1) * d.length] = e[i];
  return B;
}

/** Both residuals are within tolerance·size entry by entry, and both sets of vectors are orthonormal. */
export function expectTriplets(A, { u, s, v }, tolerance, size = Math.max(...s)) {
  expect([u.rows, u.cols, v.rows, v.cols]).toEqual([A.rows, s.length, A.cols, s.length]);
  if (s.length === 0) return;
  expect(distance(multiply(A, v), scaleColumns(u, s)), 'A·v − σ·u').toBeLessThanOrEqual(tolerance * size);
  expect(distance(multiply(A.adjoint(), u), scaleColumns(v, s)), 'Aᴴ·u − σ·v').toBeLessThanOrEqual(tolerance * size);
  expect(orthogonalityError(u), 'UᴴU − I').toBeLessThanOrEqual(tolerance);
  expect(orthogonalityError(v), 'VᴴV − I').toBeLessThanOrEqual(tolerance);
}

export function expectRelativelyClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  Array.from(expected).forEach((value, i) => {
    expect(Math.abs(actual[i] - value), `value ${i}: ${actual[i]} for ${value}`).toBeLessThanOrEqual(tolerance * value);
  });
}

/** Bidiagonal matrices that have troubled solvers. */
export function hardBidiagonals(n) {
  const of = (d, e) => ({
    d: Float64Array.from({ length: n }, (_, i) => d(i)),
    e: Float64Array.from({ length: n - 1 }, (_, i) => e(i)),
  });
  const noise = randomDense(2 * n, 1).data;
  return {
    random: of(
      (i) => noise[i],
      (i) => noise[n + i],
    ),
    ones: of(
      () => 1,
      () => 1,
    ),
    zero: of(
      () => 0,
      () => 0,
    ),
    identity: of(
      () => 1,
      () => 0,
    ),
    shift: of(
      () => 0,
      () => 1,
    ),
    'nearly the identity': of(
      () => 1,
      (i) => 1e-15 * (1 + (i % 3)),
    ),
    'a tight cluster': of(
      () => -1,
      () => 1e-9,
    ),
    falling: of(
      (i) => 4 ** -i,
      (i) => 4 ** -i,
    ),
    rising: of(
      (i) => 4 ** (i - n),
      (i) => -(4 ** (i - n)),
    ),
    valley: of(
      (i) => 9 ** (Math.abs(i - n / 2) - n / 2),
      (i) => 9 ** (Math.abs(i - n / 2) - n / 2),
    ),
    'zeros on the diagonal': of(
      (i) => (i % 4 === 1 ? 0 : noise[i]),
      (i) => noise[n + i],
    ),
    glued: of(
      (i) => 1 + Math.abs((i % 7) - 3),
      (i) => (i % 7 === 6 ? 1e-8 : 1),
    ),
    'nearly singular': of(
      () => 0.1,
      () => 1,
    ),
    'wild exponents': of(
      (i) => 10 ** (15 * noise[i] - 15),
      (i) => 10 ** (15 * noise[n + i] - 15),
    ),
  };
}
