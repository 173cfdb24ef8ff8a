// What the calls have in common: words, starts, outputs, notes and suggestions.
import { expect, test } from 'vitest';
import { eigh, eigs, eigsh, gallery, lstsq, qr, requestDevice, solve, svd, svds } from '../../src/index.ts';
import { createContext } from '../../src/toolkit.ts';
import { expectClose, expectRefusal, randomDense, randomSparse } from '../support/algebra.ts';

const D = [
  [-5, 0, 0],
  [0, 1, 0],
  [0, 0, 3],
];

test.each([
  ['largest', 3, -5, 5],
  ['smallest', -5, 1, 1],
  ['largest-magnitude', -5, -5, 5],
  ['smallest-magnitude', 1, 1, 1],
  ['largest-real', 3, 3],
  ['smallest-real', -5, -5],
])('which: %s', async (which, hermitian, general, singular) => {
  expectClose((await eigsh(D, { k: 1, which })).values, [hermitian], 1e-12);
  expectClose((await eigs(D, { k: 1, which })).values.re, [general], 1e-12);
  if (singular) expectClose((await svds(D, { k: 1, which })).s, [singular], 1e-12);
});

test.each([
  [() => eigsh(D, { M: D }), /Did you mean 'B'/],
  [() => solve(D, [1, 1, 1], { M: D }), /Did you mean 'preconditioner'/],
  [() => eigs(D, { v0: [1, 1, 1] }), /Did you mean 'start'/],
  [() => lstsq(D, [1, 1, 1], { start: [1, 1, 1] }), /Did you mean 'x0'/],
  [() => eigsh(D, { which: 'SM' }), /Did you mean 'smallest-magnitude'/],
  [() => svds(D, { whcih: 'largest' }), /Did you mean 'which'/],
  [() => svds(D, { n: 2 }), /Its options are/],
])('suggestion %#', (call, message) => expectRefusal(call, 'invalid-option', message));

test('an option with no effect gets a note', async () => {
  const notesOf = async (call) => (await call).stats.notes.join();
  expect(await notesOf(eigsh(D, { k: 1, blockSize: 2, method: 'lanczos' }))).toMatch(/'blockSize' has no effect/);
  expect(await notesOf(eigsh(D, { k: 1, blockSize: 2, method: 'lobpcg' }))).toBe('');
  expect(await notesOf(qr(D, { tol: 1e-3 }))).toMatch(/'tol' has no effect/);
  expect(await notesOf(solve(D, [1, 1, 1], { precision: 'single', backend: 'cpu' }))).toMatch(
    /'precision' has no effect/,
  );
});

test.each([5, 12, 30])('a generous limit on iterations leaves the method as it is, at side %i', async (side) => {
  const A = gallery.laplace2d(side);
  const b = randomDense(A.rows, 1).data;
  for (const call of [eigsh, eigs, svds, (M, options) => solve(M, b, options), (M, options) => lstsq(M, b, options)])
    expect((await call(A, { maxIterations: 1e6 })).stats.method).toBe((await call(A, {})).stats.method);
});

test.each([
  ['golub-kahan', 300, 200],
  ['golub-kahan', 200, 300],
  ['randomized', 300, 200],
])('svds by %s starts from the right vectors of a %i×%i matrix', async (method, rows, cols) => {
  const A = randomSparse(rows, cols, () => 5);
  const cold = await svds(A, { k: 2, method });
  const warm = await svds(A, { k: 2, method, start: cold.v });
  expectClose(warm.s, cold.s, 1e-8);
  expect(warm.stats.matvecs).toBeLessThan(cold.stats.matvecs);
  expectClose((await svds(A, { k: 2, method, start: new Float64Array(cols) })).s, cold.s, 1e-8);
});

test("output: 'gpu' leaves the vectors of every call on the device", async () => {
  const device = await requestDevice();
  const options = { device, output: 'gpu', precision: 'single' };
  const context = await createContext({ device, precision: 'single' });
  const expectHeld = async (buffer, entries) => {
    const block = context.block(entries.length);
    context.fromBuffer(block, buffer);
    expectClose((await context.read(block))[0].re, entries, 1e-6);
    buffer.destroy();
  };
  for (const call of [solve, lstsq]) await expectHeld((await call(D, [5, 2, 9], options)).buffer, [-1, 2, 3]);
  await expectHeld((await eigs(D, { k: 1, ...options })).buffer, [1, 0, 0, 0, 0, 0]);
  const whole = await eigh(D, options);
  await expectHeld(whole.buffer, whole.vectors.data);
  for (const { u, v, buffer, leftBuffer } of [await svd(D, options), await svds(D, options)]) {
    await expectHeld(buffer, v.data);
    await expectHeld(leftBuffer, u.data);
  }
  await context.close();
  await expectRefusal(() => solve(D, [1, 1, 1], { output: 'gpu' }), 'invalid-option', /your own device/);
});
