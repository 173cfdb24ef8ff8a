// Memory that runs out, and memory that must not grow.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test } from 'vitest';
import { eigsh, gallery, passOperator, requestDevice, solve } from '../../src/index.ts';
import { Workspace } from '../../src/runtime/cpu/workspace.ts';
import { requireGpu } from '../../src/runtime/gpu/device.ts';
import { expectRefusal } from '../support/algebra.ts';
import { expectTopEigenvalue, lentBuffers, runProgram } from './support.ts';

/** A solve with this many vectors of a million entries, and then a small one. */
const hugeThenSmall = (options, basisSize) => `
  const options = { k: 1, method: 'lanczos', ...${JSON.stringify(options)} };
  const small = () => ritzkit.eigsh(ritzkit.gallery.laplace1d(50), options);
  await small();
  const error = await ritzkit.eigsh(ritzkit.gallery.laplace1d(1e6), { ...options, basisSize: ${basisSize} }).catch((error) => error);
  console.log(JSON.stringify({ code: error.code, message: error.message, after: (await small()).converged }));`;

test('a basis past the 4 GiB of WebAssembly is refused', async () => {
  const options = { k: 1, method: 'lanczos', backend: 'cpu' };
  await expectRefusal(
    () => eigsh(gallery.laplace1d(1e6), { ...options, basisSize: 1000 }),
    'out-of-memory',
    /WebAssembly/,
  );
  await expectTopEigenvalue(options);
});

test('so is one that the engine will not grant', () => {
  const program = hugeThenSmall({ backend: 'cpu' }, 100);
  const outcome = runProgram(program, { flags: ['--wasm-max-mem-pages=4096'] });
  expect(outcome).toEqual({ code: 'out-of-memory', message: expect.stringMatching(/WebAssembly/), after: true });
});

test('a GPU that runs out of memory says so, and serves the next solve', async () => {
  const options = { k: 1, method: 'lanczos', backend: 'gpu', precision: 'single' };
  const build = ({ device }) => {
    // 128 GiB, within WebGPU's default limits.
    device.createTexture({ size: [2048, 2048, 2048], dimension: '3d', format: 'rgba32float', usage: 0x2 });
    return () => undefined;
  };
  const greedy = passOperator({ rows: 50, cols: 50, build });
  await expectRefusal(() => eigsh(greedy, options), 'out-of-memory', /The GPU ran out of memory/);
  await expectTopEigenvalue(options);
  // SwiftShader, which CI uses, takes memory from the heap of the process. There a basis can exhaust it safely.
  if (!/swiftshader/i.test((await requireGpu()).name)) return;
  const outcome = runProgram(hugeThenSmall(options, 1000), { dataKilobytes: 1_200_000 });
  expect(outcome).toEqual({ code: 'out-of-memory', message: expect.stringMatching(/The GPU ran out/), after: true });
});

test('the process exits by itself after a solve, an abort and a lost device, with a device still open', () => {
  const outcomes = runProgram(`
    const A = ritzkit.gallery.laplace1d(50);
    const run = (options) => ritzkit
      .solve(A, new Float64Array(50).fill(1), { method: 'cg', backend: 'gpu', precision: 'single', ...options })
      .then(({ status }) => status, ({ code }) => code);
    const [device, controller] = [await ritzkit.requestDevice(), new AbortController()];
    globalThis.kept = await ritzkit.requestDevice();
    device.destroy();
    const aborted = { signal: controller.signal, onProgress: () => controller.abort() };
    console.log(JSON.stringify([await run({}), await run({ device }), await run({ backend: 'cpu' }), await run(aborted)]));`);
  expect(outcomes).toEqual(['converged', 'device-lost', 'converged', 'aborted']);
});

/** Runs `solvers` in turn, aborting every third call, and measures after ten calls and after a thousand. */
async function measureTwice(solvers, measure) {
  const [measures, outcomes] = [[], { converged: 0, aborted: 0 }];
  for (let call = 1; call <= 1000; call++) {
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => call % 3 === 0 && controller.abort() };
    const { status, code } = await solvers[call % solvers.length](options).catch((error) => error);
    outcomes[status ?? code]++;
    if (call === 10 || call === 1000) measures.push(await measure());
  }
  expect(outcomes).toEqual({ converged: 667, aborted: 333 });
  return measures;
}

const A = gallery.laplace1d(4);
const b = [1, 2, 3, 4];

test('a thousand solves, some aborted, leave the GPU buffers that ten leave', async () => {
  const device = await requestDevice();
  onTestFinished(() => device.destroy());
  const [live, create] = [new Set(), device.createBuffer.bind(device)];
  device.createBuffer = (descriptor) => {
    const buffer = create(descriptor);
    const destroy = buffer.destroy.bind(buffer);
    live.add(buffer);
    return Object.assign(buffer, { destroy: () => live.delete(buffer) && destroy() });
  };
  const shared = { backend: 'gpu', precision: 'single', device, method: 'cg', tuning: { batchLength: 4 } };
  const measure = () => [live.size, [...live].reduce((bytes, { size }) => bytes + size, 0), lentBuffers(device)];
  const [early, late] = await measureTwice([(options) => solve(A, b, { ...shared, ...options })], measure);
  expect(early[0]).toBeGreaterThan(0);
  expect(late).toEqual([early[0], early[1], 0]);
});

test('a thousand solves, some aborted, leave the WebAssembly memory that ten leave', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const [seen, open] = [[], Workspace.open];
  // Not a spy, which would keep every workspace alive.
  Workspace.open = async () => {
    const workspace = await open.call(Workspace);
    seen.push(new WeakRef(workspace));
    return workspace;
  };
  onTestFinished(() => {
    Workspace.open = open;
  });
  const measure = async () => {
    await new Promise(setImmediate);
    collectGarbage();
    return [...new Set(seen.map((reference) => reference.deref()))].reduce((sum, kept) => sum + (kept?.bytes ?? 0), 0);
  };
  const solvers = [
    (options) => solve(A, b, { method: 'cg', backend: 'cpu', ...options }),
    (options) => solve(A, b, { method: 'direct', backend: 'cpu', ...options }),
    (options) => eigsh(gallery.laplace1d(30), { k: 2, method: 'lanczos', backend: 'cpu', ...options }),
    (options) => eigsh(gallery.laplace1d(30), { k: 2, sigma: 1, method: 'shift-invert', backend: 'cpu', ...options }),
  ];
  const [early, late] = await measureTwice(solvers, measure);
  expect(early).toBeGreaterThan(0);
  expect(late).toBe(early);
});
