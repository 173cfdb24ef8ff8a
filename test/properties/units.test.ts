// A converged answer is right in any units, and with penalties for supports, on every route.
import { expect, test } from 'vitest';
import { tally } from './units-problems.ts';

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

test.each([
  ['eigsh', {}, 30, ['shift-invert', 'dense']],
  ['eigsh', { dense: true }, 16, ['jacobi']],
  ['eigs', {}, 20, ['dense']],
  ['svds', {}, 20, ['inverse-iteration']],
  ['solve', {}, 40, ['direct']],
  ['solve', { call: 'prepared' }, 20, ['direct']],
  ['solve', { order: 3000 }, 6, []],
  ['lstsq', {}, 40, ['qr', 'lsqr']],
  ['eigsh', { backend: 'gpu' }, 4, []],
  ['eigs', { backend: 'gpu' }, 2, []],
  ['svds', { backend: 'gpu' }, 2, []],
  ['solve', { backend: 'gpu', order: 20 }, 6, []],
  ['lstsq', { backend: 'gpu', cols: 12 }, 6, []],
])('%s with %j is right', async (family, options, count, routes) => {
  const { right, wrong, open, methods } = await tally(family, options, seeds(count));
  expect(wrong).toEqual([]);
  expect(right, open.join('\n')).toBeGreaterThanOrEqual(0.95 * count);
  expect([...methods]).toEqual(expect.arrayContaining(routes));
});

// The automatic choice takes these only on large problems. They may fail to converge, but must say so.
test.each([
  ['eigsh', { method: 'lanczos' }],
  ['eigsh', { preconditioner: 'amg' }],
  ['eigs', { method: 'arnoldi' }],
  ['solve', { method: 'cg', preconditioner: 'amg', symmetric: true }],
  ['solve', { method: 'cg', preconditioner: 'jacobi', symmetric: true }],
  ['solve', { method: 'minres', symmetric: true }],
  ['solve', { method: 'bicgstab', preconditioner: 'jacobi' }],
  ['solve', { method: 'gmres', preconditioner: 'ilut' }],
  ['solve', { call: 'partitioned' }],
  ['lstsq', { method: 'lsqr', cols: 12 }],
  ['lstsq', { method: 'lsmr', cols: 12 }],
])('%s with %j is never wrong', async (family, options) => {
  const { right, wrong } = await tally(family, { maxIterations: 600, ...options }, seeds(16));
  expect(wrong).toEqual([]);
  expect(right).toBeGreaterThan(0);
});
