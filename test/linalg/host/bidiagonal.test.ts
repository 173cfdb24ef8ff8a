import { describe, expect, test } from 'vitest';
import { DenseMatrix } from '../../../src/index.ts';
import { bidiagonalQr } from '../../../src/linalg/host/bidiagonal-qr.ts';
import { dqds } from '../../../src/linalg/host/dqds.ts';
import { hostSvd } from '../../../src/linalg/host/product-svd.ts';
import {
  bidiagonalMatrix,
  expectRelativelyClose,
  expectTriplets,
  graded,
  hardBidiagonals,
  withSingularValues,
} from '../../solvers/svd/support.ts';
import { expectClose, randomDense } from '../../support/algebra.ts';

const u = Number.EPSILON;
const bidiagonal = (d, e) => ({ d: Float64Array.from(d), e: Float64Array.from(e) });

describe.each([2, 3, 17, 90])('bidiagonal matrices of order %i', (n) => {
  test.each(Object.entries(hardBidiagonals(n)))('%s: QR decomposes it, and dqds agrees on every value', (_, B) => {
    const result = bidiagonalQr(B, DenseMatrix.identity(n), DenseMatrix.identity(n));
    expectTriplets(bidiagonalMatrix(B), result, (2 * n + 16) * u);
    expectRelativelyClose(dqds(B), result.s, (4 * n + 16) * u);
  });
});

describe.each([
  ['QR', (B) => bidiagonalQr(B).s],
  ['dqds', dqds],
])('%s has high relative accuracy', (_, values) => {
  test('on the matrix of ones', () => {
    const n = 300;
    const exact = Array.from({ length: n }, (_, i) => 2 * Math.sin(((2 * (n - i) - 1) * Math.PI) / (4 * n + 2)));
    expectRelativelyClose(values(hardBidiagonals(n).ones), exact, n * u);
  });

  test('where BᵀB rounds to a singular matrix', () => {
    expectRelativelyClose(values(bidiagonal([1, Math.sqrt(u / 2)], [1])), [Math.SQRT2, Math.sqrt(u / 4)], 4 * u);
  });

  test('across a hundred orders of magnitude', () => {
    const s = values(bidiagonal([1e100, 10, 1e20, 0], [1e20, 10, 1e100]));
    expectRelativelyClose(s, [1e100, 1e100, 10 * Math.SQRT2, 0], 1e-14);
  });

  test('so the values multiply to the determinant', () => {
    const s = values(hardBidiagonals(200)['nearly singular']);
    expect(s.reduce((product, value) => product * value) / 1e-200).toBeCloseTo(1, 11);
  });

  test('at orders 0 and 1', () => {
    expect([...values(bidiagonal([], [])), ...values(bidiagonal([-3], []))]).toEqual([3]);
  });
});

describe.each([false, true])('the host SVD, complex %s', (complex) => {
  test.each([
    [0, 0],
    [3, 0],
    [1, 1],
    [1, 4],
    [5, 2],
    [20, 20],
    [12, 31],
  ])('%i×%i', async (m, n) => {
    const A = randomDense(m, n, complex);
    expectTriplets(A, await hostSvd(A), 40 * u);
  });

  test.each([1, 1e-200, 1e200])('a graded matrix of low rank and size %d', async (size) => {
    const values = graded(8, 1e12).map((value) => value * size);
    const A = withSingularValues(25, 10, values, complex);
    const result = await hostSvd(A);
    expectClose(result.s, [...values, 0, 0], 10 * u * size);
    expectTriplets(A, result, 20 * u);
  });
});
