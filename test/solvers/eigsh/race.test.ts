// The race of routes, driven with no matrix.
import { expect, test } from 'vitest';
import { RitzkitError } from '../../../src/core/errors.ts';
import { runRoutes } from '../../../src/drivers/routes.ts';
import { isFinal } from '../../../src/solvers/eigsh/complete-search.ts';
import { race } from '../../../src/solvers/eigsh/race.ts';
import { CPU, withBackend } from '../../support/backends.ts';

/** Each bid is [name, predicted cost, the cost that it finds to be left, or 'too-large']. Gives the names that ran. */
const ranOf = (...bids) =>
  withBackend(CPU, async (backend, session) => {
    const ran = [];
    const entries = bids.map(([name, cost, left]) => ({
      name,
      cost: () => cost,
      async run(isOutbid) {
        ran.push(name);
        if (left === 'too-large') throw new RitzkitError('too-large', name);
        return { vectors: backend.block(1, 0), status: (await isOutbid(left)) ? 'gave-way' : 'converged' };
      },
    }));
    const { status } = await runRoutes(session, race({ session, backend, maxIterations: 1 }, entries), { isFinal });
    expect(status).toBe('converged');
    return ran;
  });

test('the cheapest runs, and stays while it has less left than a rival would cost', async () => {
  expect(await ranOf(['factor', 10, 0], ['filter', 2, 9])).toEqual(['filter']);
});

test('a route that falls behind gives way', async () => {
  expect(await ranOf(['factor', 10, 0], ['filter', 2, 11])).toEqual(['filter', 'factor']);
});

test('it runs again when its rival proves too large', async () => {
  expect(await ranOf(['factor', 10, 'too-large'], ['filter', 2, 11])).toEqual(['filter', 'factor', 'filter']);
});

test('two slow routes do not take turns for ever', async () => {
  expect(await ranOf(['filter', 2, 100], ['lobpcg', 3, 1000])).toEqual(['filter', 'lobpcg', 'filter']);
});
