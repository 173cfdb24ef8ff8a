import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix } from '../../../src/index.ts';
import { hermitianEigen } from '../../../src/linalg/host/hermitian-eigen.ts';
import { analyzeLdl, factorLdl, inertiaOf } from '../../../src/linalg/sparse/ldl.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import {
  distance,
  expectRefusal,
  gridEigenvalues,
  multiply,
  randomDense,
  randomHermitian,
  randomSparse,
} from '../../support/algebra.ts';
import { abortAfter, backwardError, shifted, sparseOf } from './support.ts';

/** Factors, checks a solve and the inertia-only mode, and returns the inertia. */
async function check(A, { analysis, columns = 3, tolerance = 1e-13 } = {}) {
  const plan = analysis ?? (await analyzeLdl(A));
  const factor = await factorLdl(plan, A);
  const B = randomDense(A.rows, columns, A.complex);
  expect(backwardError(A, factor.solve(B), B)).toBeLessThan(tolerance);
  expect(distance(factor.solve(B), factor.solve(B, true))).toBe(0);
  factor.close();
  expect(await inertiaOf(plan, A)).toEqual(factor.inertia);
  return factor.inertia;
}

const signsOf = (values, shift = 0) => ({
  negative: values.filter((value) => value < shift - 1e-10).length,
  zero: values.filter((value) => Math.abs(value - shift) <= 1e-10).length,
  positive: values.filter((value) => value > shift + 1e-10).length,
});

describe('sparse LDLᴴ', () => {
  test.each([[[200]], [[31, 37]], [[14, 15, 16]]])(
    'counts the eigenvalues of the %j grid below each shift',
    async (sizes) => {
      const A = gallery[`laplace${sizes.length}d`](...sizes);
      const analysis = await analyzeLdl(A);
      for (const shift of [0, 0.3, 1.9, 2 * sizes.length + 1e-3, 13]) {
        const inertia = await check(shifted(A, shift), { analysis, tolerance: 1e-12 });
        expect(inertia).toEqual(signsOf(gridEigenvalues(...sizes), shift));
      }
    },
  );

  test.each([false, true])('agrees with dense eigenvalues on random patterns (complex %s)', async (complex) => {
    for (let seed = 1; seed <= 60; seed++) {
      const order = 1 + ((seed * 7) % 90);
      const half = randomSparse(order, order, (i) => (i + seed) % (2 + (seed % 4)), complex, seed);
      const A = addSparse(half, half.adjoint(), 1);
      const { negative, zero, positive } = await check(A, { columns: 1 + (seed % 11) });
      const expected = signsOf([...hermitianEigen(A.toDense()).values]);
      expect({ negative, zero, positive }, `seed ${seed}`).toEqual(expected);
    }
  });

  test.each([false, true])('takes 2×2 pivots across the panels of a large front (complex %s)', async (complex) => {
    const M = randomHermitian(730, complex);
    for (let i = 0; i < M.rows; i++) M.re[i * (M.rows + 1)] = 0;
    expect((await check(SparseMatrix.fromDense(M))).zero).toBe(0);
  });

  test('gives a saddle-point matrix as many negative eigenvalues as constraints', async () => {
    const [K, constraints] = [gallery.laplace2d(30), 400];
    const [i, j, values] = [[...K.rowIndices()], [...K.indices], [...K.re]];
    for (let c = 0; c < constraints; c++) {
      i.push(900 + c, 2 * c, 900 + c, 2 * c + 61);
      j.push(2 * c, 900 + c, 2 * c + 61, 900 + c);
      values.push(1, 1, -0.5, -0.5);
    }
    const A = SparseMatrix.fromTriplets({ rows: 1300, cols: 1300, i, j, values });
    expect(await check(A)).toEqual({ negative: constraints, zero: 0, positive: 900 });
  });

  test('survives a shift that is an eigenvalue, and magnifies its eigenvector', async () => {
    const L = laplacian(gallery.laplace2d(60, 61));
    const factor = await factorLdl(await analyzeLdl(L), L);
    expect(factor.inertia).toEqual({ negative: 0, zero: 1, positive: L.rows - 1 });
    const x = factor.solve(randomDense(L.rows, 1)).re;
    expect(Math.max(...x.map((value) => Math.abs(value / x[0] - 1)))).toBeLessThan(1e-8);
    const consistent = multiply(L, randomDense(L.rows, 1));
    expect(distance(multiply(L, factor.solve(consistent)), consistent)).toBeLessThan(1e-10);
    // 4 is an eigenvalue of the square grid once for each point of a side.
    expect(await check(shifted(gallery.laplace2d(20), 4))).toEqual({ negative: 190, zero: 20, positive: 190 });
  });

  test('resolves the pivots of a small component as finely as if it stood alone', async () => {
    const i = Array.from({ length: 20_000 }, (_, k) => k);
    const pairs = SparseMatrix.fromTriplets({
      rows: 20_000,
      cols: 20_000,
      i,
      j: i.map((k) => k ^ 1),
      values: i.map(() => 1),
    });
    expect(await check(shifted(laplacian(pairs), 1e-14))).toEqual({ negative: 10_000, zero: 0, positive: 10_000 });
  });

  test('handles the smallest and the emptiest matrices', async () => {
    const cases = [
      [[], [0, 0, 0]],
      [[[-3]], [1, 0, 0]],
      [
        [
          [0, 1],
          [1, 0],
        ],
        [1, 0, 1],
      ],
      [
        [
          [1, 1],
          [1, 1],
        ],
        [0, 1, 1],
      ],
    ];
    for (const [rows, [negative, zero, positive]] of cases) {
      expect(await check(sparseOf(rows))).toEqual({ negative, zero, positive });
    }
    for (const order of [1, 50]) {
      const A = SparseMatrix.fromDense(new DenseMatrix(order, order));
      const factor = await factorLdl(await analyzeLdl(A), A);
      expect(factor.inertia.zero).toBe(order);
      expect(factor.solve(randomDense(order, 1)).re.every(Number.isFinite)).toBe(true);
    }
  });

  test('is blind to the scale of the matrix and of its rows', async () => {
    const A = shifted(gallery.laplace2d(12, 13), 1.1);
    const expected = signsOf(gridEigenvalues(12, 13), 1.1);
    for (const scale of [1e-300, 1e-150, 1e150, 1e300]) expect(await check(A.scaled(scale))).toEqual(expected);
    const weight = (i) => 10 ** (((i * 7) % 13) - 6);
    const rowOf = A.rowIndices();
    const graded = A.re.map((value, at) => value * (weight(rowOf[at]) * weight(A.indices[at])));
    expect(await check(new SparseMatrix(A.rows, A.cols, A.indptr, A.indices, graded))).toEqual(expected);
  });

  test('solves complex right-hand sides with a real factor, and real ones with a complex factor', async () => {
    for (const complex of [false, true]) {
      const A = SparseMatrix.fromDense(randomHermitian(9, complex));
      const B = randomDense(9, 2, !complex);
      expect(backwardError(A, (await factorLdl(await analyzeLdl(A), A)).solve(B), B)).toBeLessThan(1e-14);
    }
  });

  test('refuses another pattern, another size and entries that are not finite', async () => {
    const A = gallery.laplace1d(100);
    const analysis = await analyzeLdl(A);
    await expectRefusal(() => factorLdl(analysis, gallery.laplace2d(10)), 'invalid-argument', /outside the pattern/);
    await expectRefusal(() => factorLdl(analysis, gallery.laplace1d(99)), 'size-mismatch');
    for (const bad of [NaN, Infinity]) await expectRefusal(() => factorLdl(analysis, shifted(A, bad)), 'not-finite');
    const factor = await factorLdl(analysis, A);
    await expectRefusal(() => factor.solve(randomDense(99, 1)), 'size-mismatch');
  });

  test('refuses when the pivots that it must put off would not fit', async () => {
    const leaves = Array.from({ length: 19_999 }, (_, k) => k + 1);
    const half = SparseMatrix.fromTriplets({
      rows: 20_000,
      cols: 20_000,
      i: leaves,
      j: leaves.map(() => 0),
      values: leaves,
    });
    const star = addSparse(half, half.transpose(), 1);
    await expectRefusal(async () => factorLdl(await analyzeLdl(star), star), 'too-large', /Move the shift/);
  });

  test('stops at a checkpoint, and works afterwards', async () => {
    const A = gallery.laplace2d(80);
    await expect(analyzeLdl(A, abortAfter(3))).rejects.toThrow('stopped');
    await expect(factorLdl(await analyzeLdl(A), A, abortAfter(2))).rejects.toThrow('stopped');
    expect((await check(A)).positive).toBe(6400);
  });
});

test('a count beside the eigenvalue that the leaves of a hub repeat does not fill in', async () => {
  // The Laplacian of a star has the eigenvalues 0, n, and 1 for the rest.
  const n = 30_000;
  const [i, values] = [new Int32Array(n - 1), new Float64Array(n - 1).fill(1)];
  const spokes = SparseMatrix.fromTriplets({ rows: n, cols: n, i, j: i.map((_, k) => k + 1), values });
  const L = laplacian(spokes.plus(spokes.transpose()));
  const analysis = await analyzeLdl(L);
  expect(await inertiaOf(analysis, shifted(L, 1 - 1e-8))).toEqual({ negative: 1, zero: 0, positive: n - 1 });
  expect(await inertiaOf(analysis, shifted(L, 1 + 1e-8))).toEqual({ negative: n - 1, zero: 0, positive: 1 });
});
