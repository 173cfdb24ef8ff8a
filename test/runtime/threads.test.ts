import { afterAll, expect, test } from 'vitest';
import { eigsh, gallery, getThreads, setThreads, solve, svds } from '../../src/index.ts';
import { instantiate } from '../../src/runtime/cpu/instance.ts';
import { expectRefusal, randomDense } from '../support/algebra.ts';
import { CPU, withBackend } from '../support/backends.ts';

const usual = getThreads();
afterAll(() => setThreads(usual));

async function atEachCount(run) {
  const results = [];
  for (const threads of [1, 2, 3]) {
    setThreads(threads);
    results.push(await run());
  }
  return results;
}

test('a solve gives the same bits on any number of threads', async () => {
  const A = gallery.laplace3d(30, 31, 32);
  const [alone, ...others] = await atEachCount(() => eigsh(A, { k: 4, which: 'smallest', backend: 'cpu' }));
  expect(alone.converged).toBe(true);
  for (const other of others)
    expect(Buffer.from(other.vectors.data.buffer).equals(Buffer.from(alone.vectors.data.buffer))).toBe(true);
});

test('so do kernels that are loaded after the workers have started', async () => {
  const A = gallery.convectionDiffusion2d(150, 151, 3);
  const [alone, ...others] = await atEachCount(async () => {
    await solve(A, randomDense(A.rows, 1).data, { method: 'gmres', backend: 'cpu' });
    return (await svds(A, { k: 2, maxIterations: 60, backend: 'cpu' })).v;
  });
  for (const other of others) expect(Buffer.from(other.data.buffer).equals(Buffer.from(alone.data.buffer))).toBe(true);
});

test.each([false, true])('so do products and sweeps longer than the list of calls, complex %s', async (complex) => {
  const values = randomDense(701, 701, complex);
  const [alone, ...others] = await atEachCount(() =>
    withBackend({ ...CPU, complex }, async (backend) => {
      const [A, C, wide, sums] = [
        backend.upload(values),
        backend.block(701, 701),
        backend.block(2100, 1500),
        backend.scalar(1500),
      ];
      for (const adjointA of [false, true]) backend.gemm(C, A, A, { adjointA, beta: 1 });
      for (const adjointA of [false, true]) backend.gemm(C.column(0), A, C.column(1), { adjointA, beta: 1 });
      backend.fillRandom(wide);
      backend.combine(wide, [0.5, wide], [1, wide, wide]);
      backend.dot(sums, wide, wide);
      return backend.read(C.columns(0, 3), sums);
    }),
  );
  for (const other of others) expect(other).toEqual(alone);
});

test.each([
  ['LDLᴴ', () => gallery.laplace2d(201, 203)],
  ['LU', () => gallery.convectionDiffusion2d(150, 151, 3)],
])('so does a sparse %s, whose branches run at once', async (_, build) => {
  const A = build();
  const b = randomDense(A.rows, 3, false);
  const [alone, ...others] = await atEachCount(async () => {
    // Workers start only after some work.
    for (let run = 0; run < 2; run++) await solve(A, b, { method: 'direct' });
    return solve(A, b, { method: 'direct' });
  });
  expect(alone.converged).toBe(true);
  for (const { x } of others) expect(Buffer.from(x.data.buffer).equals(Buffer.from(alone.x.data.buffer))).toBe(true);
});

test('a worker that joins in the middle of a factorisation leaves the memory as it is', async () => {
  const { memory, modules } = await instantiate();
  const bytes = new Uint8Array(memory.buffer).fill(0xa5);
  for (const module of modules) await WebAssembly.instantiate(module, { env: { memory } });
  expect(bytes.findIndex((byte) => byte !== 0xa5)).toBe(-1);
});

test('a count that is not a whole number is refused', () =>
  expectRefusal(() => setThreads(0), 'invalid-option', /from 1 to 32/));
