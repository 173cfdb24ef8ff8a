import { expect, test } from 'vitest';
import { DenseMatrix, qr, svd, svds } from '../../../src/index.ts';
import { distance, expectClose, orthogonalityError, randomDense } from '../../support/algebra.ts';

const [ROWS, COLS] = [2800, 24];
const powers = (ratio) => Float64Array.from({ length: COLS }, (_, j) => ratio ** j);

/** A matrix with these singular values and column means of zero. */
async function withValues(values, complex = false) {
  const start = randomDense(ROWS, COLS + 1, complex);
  start.re.fill(1, 0, ROWS);
  start.im?.fill(0, 0, ROWS);
  const [{ q: U }, { q: V }] = [await qr(start), await qr(randomDense(COLS, COLS, complex, 2))];
  return U.submatrix(0, 1, ROWS, COLS).scaledBy({ cols: values }).times(V.adjoint());
}

function expectTriplets(A, { u, s, v, converged }, values, tolerance) {
  expect(converged).toBe(true);
  expectClose(s, values, tolerance);
  expect(distance(A.times(v), u.scaledBy({ cols: s }))).toBeLessThan(tolerance);
  expect(distance(A.adjoint().times(u), v.scaledBy({ cols: s }))).toBeLessThan(tolerance);
  expect(Math.max(orthogonalityError(u), orthogonalityError(v))).toBeLessThan(100 * tolerance);
}

test.each([
  ['cpu', false],
  ['cpu', true],
  ['gpu', false],
])('svds finds either end from the Gram matrix on the %s, complex %s', async (backend, complex) => {
  const values = powers(0.9).fill(1, 0, 3);
  const A = await withValues(values, complex);
  const top = await svds(A, { k: 5, backend });
  expectTriplets(A, top, values.slice(0, 5), 1e-12);
  const bottom = await svds(A.adjoint(), { k: 2, which: 'smallest', backend });
  expectTriplets(A.adjoint(), bottom, values.toReversed().slice(0, 2), 1e-12);
  expect([top.stats.method, bottom.stats.method]).toEqual(['gram', 'gram']);
});

test('svds gives up the Gram matrix for values that it would lose', async () => {
  const A = await withValues(powers(0.1));
  const result = await svds(A, { k: 8 });
  expect(result.stats.method).not.toBe('gram');
  expectTriplets(A, result, powers(0.1).slice(0, 8), 1e-12);
  for (const factor of [1e200, 1e-200])
    expectClose(
      (await svds(A.scaled(factor), { k: 2 })).s.map((value) => value / factor),
      [1, 0.1],
      1e-13,
    );
});

test.each([false, true])('svd and svds remove means that dwarf the spread, complex %s', async (complex) => {
  const A = await withValues(powers(0.9), complex);
  const means = randomDense(1, COLS, complex, 5).scaled(1e4);
  const shifted = A.plus(new DenseMatrix(ROWS, 1, Array(ROWS).fill(1)).times(means));
  for (const result of [
    await svds(shifted, { k: 4, center: true }),
    await svd(shifted, { center: true, range: [0, 3] }),
  ]) {
    expectTriplets(A, result, powers(0.9).slice(0, 4), 1e-10);
    expect(distance(new DenseMatrix(1, COLS, result.mean), means)).toBeLessThan(1e-11);
  }
});

test.each([
  [0.7, false],
  [0.7, true],
  [0.2, false],
])('svd of a tall matrix is right to rounding, with values that fall by %d, complex %s', async (ratio, complex) => {
  const A = await withValues(powers(ratio), complex);
  expectTriplets(A, await svd(A), powers(ratio), 1e-14);
});
