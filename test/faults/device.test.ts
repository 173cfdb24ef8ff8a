// Lost devices, invalid commands and shared devices, each provoked on a real adapter.

import { expect, test, vi } from 'vitest';
import { eigsh, gallery, passOperator, requestDevice, solve } from '../../src/index.ts';
import { runSession } from '../../src/runtime/session.ts';
import { expectClose, expectRefusal } from '../support/algebra.ts';
import { GPU_SINGLE } from '../support/backends.ts';
import { expectNoLeaks, expectUsable, GRID, LOAD, lentBuffers } from './support.ts';

expectNoLeaks();

const { options } = GPU_SINGLE;
const tuning = { batchLength: 4 };
const cg = (more, A = GRID) => solve(A, LOAD, { method: 'cg', ...options, tuning, ...more });

/** Copies from a buffer to itself, which WebGPU forbids. */
const invalidOperator = () =>
  passOperator({
    rows: GRID.rows,
    cols: GRID.cols,
    norm: 1,
    build:
      ({ x }) =>
      (encoder) =>
        encoder.copyBufferToBuffer(x, 0, x, 0, 4),
  });

test.each([
  ['before the call', (device) => [device.destroy(), cg({ device })][1]],
  ['while shaders compile', (device) => [cg({ device }), setTimeout(() => device.destroy())][0]],
  ['during the self-test', (device) => [cg({ device, precision: 'double' }), device.destroy()][0]],
  ['between batches', (device) => cg({ device, onProgress: () => device.destroy() })],
])('a device lost %s', async (_, provoke) => {
  const device = await requestDevice();
  await expectRefusal(() => provoke(device), 'device-lost', /new device, or use backend 'cpu'/);
  expect(lentBuffers(device)).toBe(0);
  await expectUsable(options);
});

test("with backend 'auto' a lost device finishes on the CPU, and says so", async () => {
  const A = gallery.laplace3d(42);
  const ones = new Float64Array(A.rows).fill(1);
  const device = await requestDevice();
  const onProgress = () => device.destroy();
  const auto = { method: 'cg', backend: 'auto', precision: 'single', device, onProgress, tuning };
  const { x, converged, stats } = await solve(A, A.multiply(ones), auto);
  expect([converged, stats.backend, lentBuffers(device)]).toEqual([true, 'cpu', 0]);
  expect(stats.notes[0]).toMatch(/moved to the CPU .* lost/);
  expectClose(x, ones, 1e-5);
});

test("with backend 'auto' a shader that the driver refuses moves the solve to the CPU", async () => {
  const A = gallery.laplace3d(42);
  const device = await requestDevice();
  device.createComputePipelineAsync = () => Promise.reject(new Error('the compiler failed'));
  const { converged, stats } = await solve(A, new Float64Array(A.rows).fill(1), { method: 'cg', device });
  expect([converged, stats.backend, lentBuffers(device)]).toEqual([true, 'cpu', 0]);
  expect(stats.notes[0]).toMatch(/did not compile: the compiler failed/);
});

test("with backend 'auto' a route that is mostly host work runs on the CPU", async () => {
  const body = async (session) => ({ nothing: session.runsOnHost('a factorisation') });
  const [device, needs] = [await requestDevice(), { complex: false, size: 1e7 }];
  const { stats } = await runSession({ device, precision: 'single' }, needs, body);
  expect([stats.backend, stats.notes]).toEqual(['cpu', [expect.stringMatching(/host work: a factorisation/)]]);
  expect((await runSession({ ...options, device }, needs, body)).stats).toMatchObject({
    backend: 'gpu',
    host: ['a factorisation'],
  });
});

test('stats.bytes leaves out the steps that a stop skipped', async () => {
  const [short, long] = [
    await cg({ tuning: { batchLength: 1 } }),
    await cg({ tuning: { batchLength: 100, runAhead: true } }),
  ];
  expect(long.stats.dispatches).toBeGreaterThan(short.stats.dispatches);
  expect(long.stats.bytes).toBe(short.stats.bytes);
});

test("an invalid command fails its own solve, and leaves the caller's device as it was", async () => {
  const device = await requestDevice();
  const [destroyed, uncaptured] = [vi.spyOn(device, 'destroy'), vi.fn()];
  device.addEventListener('uncapturederror', uncaptured);
  device.pushErrorScope('validation');
  await expectRefusal(() => cg({ device }, invalidOperator()), 'gpu-validation', /CopyBufferToBuffer/i);
  await expectRefusal(() => cg({ device, onProgress: () => JSON.parse('') }), 'callback-failed');
  await expectUsable({ ...options, device });
  expect(await device.popErrorScope()).toBeNull();
  expect([destroyed.mock.calls, uncaptured.mock.calls, lentBuffers(device)]).toEqual([[], [], 0]);
  device.destroy();
});

test.each(['gpu', 'cpu'])('concurrent solves on the %s give the bits that they give alone', async (backend) => {
  const shared = { ...options, backend, tuning: { batchLength: 12 } };
  const calls = [1, 2].flatMap((seed) => [
    async () => (await eigsh(GRID, { k: 2, method: 'lanczos', seed, ...shared })).vectors.data,
    async () =>
      (
        await solve(
          GRID,
          LOAD.map((value) => value + seed),
          { method: 'cg', ...shared },
        )
      ).x,
  ]);
  const alone = [];
  for (const call of calls) alone.push(await call());
  const controller = new AbortController();
  const [together] = await Promise.all([
    Promise.all(calls.map((call) => call())),
    expectRefusal(() => cg({ backend, signal: controller.signal, onProgress: () => controller.abort() }), 'aborted'),
    expectRefusal(() => cg({}, invalidOperator()), 'gpu-validation'),
  ]);
  expect(together).toEqual(alone);
});
