import { expect, test } from 'vitest';
import { DenseMatrix, gallery } from '../../../src/index.ts';
import { hermitianEigen } from '../../../src/linalg/host/hermitian-eigen.ts';
import {
  distance,
  expectClose,
  gridEigenvalues,
  multiply,
  orthogonalityError,
  randomHermitian,
  scaleColumns,
} from '../../support/algebra.ts';

test.each(
  [0, 1, 2, 3, 41].flatMap((order) => [
    [order, false],
    [order, true],
  ]),
)('order %i, complex %s', (order, complex) => {
  const A = randomHermitian(order, complex);
  const { values, vectors } = hermitianEigen(A);
  expect(distance(multiply(A, vectors), scaleColumns(vectors, values))).toBeLessThan(1e-14);
  expect(orthogonalityError(vectors)).toBeLessThan(1e-14);
});

test.each([1, 1e-300, 1e300])('a Laplacian with repeated eigenvalues, times %s', (scale) => {
  const { values } = hermitianEigen(gallery.laplace2d(6).toDense().scaled(scale));
  expectClose(
    values.map((value) => value / scale),
    gridEigenvalues(6, 6),
    2e-14,
  );
});

test('the zero matrix', () => {
  expect(hermitianEigen(new DenseMatrix(3, 3))).toEqual({
    values: new Float64Array(3),
    vectors: DenseMatrix.identity(3),
  });
});
