// Checks from the papers of Gutknecht, of Esghir, and of Freund, Golub and Nachtigal.
import { afterEach, expect, test, vi } from 'vitest';
import { DenseMatrix, solve } from '../../../../src/index.ts';
import { Backend } from '../../../../src/runtime/backend.ts';
import { expectClose, multiply, randomDense } from '../../../support/algebra.ts';
import { after, BAND, BREAKDOWNS, gap, generic } from './problems.ts';

afterEach(() => vi.restoreAllMocks());

test('on a definite matrix BiCG is CG, and with the shadow vector A·b it is CR', async () => {
  const G = generic(40, true);
  const problem = { A: multiply(G, G.adjoint()), b: randomDense(40, 1, true, 2).data };
  for (const [method, shadow] of [
    ['cg', problem.b],
    ['cr', problem.A.multiply(problem.b)],
  ]) {
    const x = await after(problem, 8, { method: 'bicg', recurrence: 'orthores', shadow });
    expect(gap(x, await after(problem, 8, { method }))).toBeLessThan(1e-12);
  }
});

test('over ten steps the Lanczos solver is BiCG, and QMR is the same with and without look-ahead', async () => {
  for (const [one, other] of [
    [{ method: 'lanczos' }, { method: 'bicg' }],
    [{ method: 'qmr' }, { method: 'qmr', lookAhead: false }],
  ])
    expect(gap(await after(BAND, 10, one), await after(BAND, 10, other))).toBeLessThan(1e-11);
});

test.each(['bicg', 'tfqmr'])('%s detects each breakdown at any scale, where a healthy run has none', async (method) => {
  // Only a reported breakdown draws a random shadow vector.
  const draws = vi.spyOn(Backend.prototype, 'fillRandom');
  await solve(BAND.A, BAND.b, { method, backend: 'cpu' });
  expect(draws).not.toHaveBeenCalled();
  for (const { A, b, shadow } of BREAKDOWNS) {
    for (const scale of [1, 1e-100 / 3]) {
      draws.mockClear();
      await solve((Array.isArray(A) ? DenseMatrix.fromRows(A) : A).scaled(scale), b, {
        method,
        shadow,
        backend: 'cpu',
      });
      expect(draws).toHaveBeenCalled();
    }
  }
});

test('QMR passes a pivot breakdown with no look-ahead', async () => {
  const [{ A, b, x }] = BREAKDOWNS;
  const result = await solve(A, b, { method: 'qmr', lookAhead: false });
  expectClose([...result.x, result.stats.iterations], [...x, 2], 1e-15);
});
