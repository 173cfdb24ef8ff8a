import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix } from '../../../src/index.ts';
import { analyzeLu, factorLu } from '../../../src/linalg/sparse/lu.ts';
import { matchLargeEntries } from '../../../src/linalg/sparse/matching.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import { distance, expectRefusal, multiply, randomDense, randomSparse } from '../../support/algebra.ts';
import { abortAfter, backwardError, shifted, sparseOf } from './support.ts';

/** Factors, checks both solves, and returns whether the matrix was found singular. */
async function check(A, analysis, columns = 2) {
  const factor = await factorLu(analysis ?? (await analyzeLu(A)), A);
  const B = randomDense(A.rows, columns, A.complex);
  expect(backwardError(A, factor.solve(B), B)).toBeLessThan(1e-13);
  expect(backwardError(A.adjoint(), factor.solveAdjoint(B), B)).toBeLessThan(1e-13);
  factor.close();
  return factor.singular;
}

/** Row i has its 1 in column step·i + 1, modulo the order. */
const permutation = (order, step) => {
  const i = Array.from({ length: order }, (_, row) => row);
  const j = i.map((row) => (step * row + 1) % order);
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values: i.map(() => 1) });
};

describe('sparse LU', () => {
  test.each([false, true])('solves with random patterns that have no diagonal (complex %s)', async (complex) => {
    for (let seed = 1; seed <= 40; seed++) {
      const order = [2, 11, 53, 101, 307][seed % 5];
      const noise = randomSparse(order, order, (i) => (i + seed) % 6, complex, seed);
      const A = addSparse(noise, permutation(order, 3), 0.7);
      expect(await check(A, null, 1 + (seed % 10)), `seed ${seed}`).toBe(false);
    }
  });

  test.each([false, true])('solves with a dense matrix of many panels (complex %s)', async (complex) => {
    expect(await check(SparseMatrix.fromDense(randomDense(730, 730, complex)))).toBe(false);
  });

  test('serves real and complex shifts from one analysis, putting pivots off where it must', async () => {
    const A = gallery.convectionDiffusion2d(41, 38);
    const analysis = await analyzeLu(A);
    expect(analysis.rowOrigins).toBeNull();
    for (const shift of [0, 2.5, 4.0001]) expect(await check(shifted(A, shift), analysis)).toBe(false);
    expect(await check(addSparse(A, SparseMatrix.identity(A.rows), -4, 0.01), analysis)).toBe(false);
  });

  test('predicts the fill', async () => {
    expect((await analyzeLu(gallery.laplace1d(100))).entries).toBe(298);
    expect((await analyzeLu(permutation(101, 7))).entries).toBe(101);
  });

  test.each([false, true])('needs no fill for a triangular matrix with mixed rows (complex %s)', async (complex) => {
    const noise = randomSparse(2003, 2003, () => 6, complex);
    const rowOf = noise.rowIndices();
    const j = noise.indices.map((column, at) => Math.min(column, rowOf[at]));
    const triangle = shifted(SparseMatrix.fromTriplets({ ...noise, i: rowOf, j }), -9);
    for (const T of [triangle, triangle.adjoint()]) {
      const i = T.rowIndices().map((row) => (7 * row) % 2003);
      const A = SparseMatrix.fromTriplets({ ...T, i, j: T.indices });
      const analysis = await analyzeLu(A);
      expect(analysis.entries).toBe(A.nnz);
      expect(await check(A, analysis)).toBe(false);
      await expectRefusal(() => factorLu(analysis, addSparse(A, noise, 1)), 'invalid-argument', /outside the pattern/);
    }
  });

  test('is blind to the scale of the matrix, and of its rows and columns', async () => {
    const A = addSparse(
      randomSparse(101, 101, () => 3),
      permutation(101, 5),
      4,
    );
    for (const scale of [1e-150, 1e150]) expect(await check(A.scaled(scale))).toBe(false);
    const [rowOf, weight] = [A.rowIndices(), (i) => 10 ** (((i * 7) % 31) - 15)];
    const values = A.re.map((value, at) => value * weight(rowOf[at]) * weight(A.indices[at] + 3));
    const graded = new SparseMatrix(101, 101, A.indptr, A.indices, values);
    const factor = await factorLu(await analyzeLu(graded), graded);
    const x = randomDense(101, 1);
    const b = multiply(A, x).re.map((value, i) => value * weight(i));
    const found = factor.solve(new DenseMatrix(101, 1, b)).re.map((value, j) => value * weight(j + 3));
    expect(factor.singular).toBe(false);
    expect(distance(new DenseMatrix(101, 1, found), x)).toBeLessThan(1e-13);
  });

  test('reports a singular matrix, and still solves with one near it', async () => {
    const emptyRows = randomSparse(60, 60, (i) => (i % 20 ? 4 : 0));
    for (const A of [
      sparseOf([
        [1, 2],
        [2, 4],
      ]),
      sparseOf([
        [0, 1],
        [0, 0],
      ]),
      laplacian(gallery.laplace2d(30)),
      emptyRows,
      emptyRows.transpose(),
    ]) {
      expect(await check(A)).toBe(true);
    }
    const zero = SparseMatrix.fromDense(new DenseMatrix(5, 5));
    expect((await factorLu(await analyzeLu(zero), zero)).singular).toBe(true);
    for (const rows of [[], [[-2]]]) expect(await check(sparseOf(rows))).toBe(false);
  });

  test('refuses a matrix that is not square or not finite, and stops at a checkpoint', async () => {
    await expectRefusal(() => analyzeLu(randomSparse(3, 4, () => 2)), 'not-square');
    const A = gallery.convectionDiffusion2d(70);
    const analysis = await analyzeLu(A);
    await expectRefusal(() => factorLu(analysis, shifted(A, NaN)), 'not-finite');
    await expect(factorLu(analysis, A, abortAfter(2))).rejects.toThrow('stopped');
  });
});

test('the matching has the largest product of all permutations', async () => {
  const best = (M, j = 0, used = []) =>
    j === M.cols
      ? 1
      : Math.max(
          ...[...M.column(j)].map((value, i) =>
            used.includes(i) ? 0 : Math.abs(value) * best(M, j + 1, [...used, i]),
          ),
        );
  for (let seed = 1; seed <= 30; seed++) {
    const A = randomSparse(6, 6, () => 2 + (seed % 5), false, seed);
    const M = A.toDense();
    const { rowOfColumn, complete } = await matchLargeEntries(A);
    expect([...rowOfColumn].sort()).toEqual([0, 1, 2, 3, 4, 5]);
    expect(rowOfColumn.reduce((product, i, j) => product * Math.abs(M.column(j)[i]), 1)).toBeCloseTo(best(M), 13);
    expect(complete).toBe(best(M) > 0);
  }
});
