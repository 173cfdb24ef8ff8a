// Watches what solves hold, and runs programs against the built package in processes of their own.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { afterEach, beforeEach, expect, vi } from 'vitest';
import { eigsh, gallery, solve } from '../../src/index.ts';
import { Workspace } from '../../src/runtime/cpu/workspace.ts';
import { gpuOf, requireGpu } from '../../src/runtime/gpu/device.ts';
import { expectClose, gridEigenvalues, randomDense } from '../support/algebra.ts';

export const GRID = gallery.laplace2d(12, 13);
export const LOAD = randomDense(GRID.rows, 1).data;

export const lentBuffers = (device) => gpuOf(device).pool.lent;

/** Makes every test of the file fail if it leaves a workspace open or a buffer of the library's device on loan. */
export function expectNoLeaks() {
  let [opened, closed, lent] = [];
  beforeEach(async () => {
    [opened, closed] = [vi.spyOn(Workspace, 'open'), vi.spyOn(Workspace.prototype, 'close')];
    lent = (await requireGpu()).pool.lent;
  });
  afterEach(async () => {
    const counts = [opened, closed].map(({ mock }) => mock.calls.length);
    vi.restoreAllMocks();
    expect(counts[1]).toBe(counts[0]);
    expect((await requireGpu()).pool.lent).toBe(lent);
  });
}

export async function expectUsable(options) {
  const { converged, x } = await solve(GRID, GRID.multiply(LOAD), { method: 'cg', ...options });
  expect(converged).toBe(true);
  // The condition number is 73, and ‖x‖ is below 8.
  expectClose(x, LOAD, 73 * 8 * (options.precision === 'single' ? 1e-4 : 1e-8));
}

export async function expectTopEigenvalue(options) {
  const { values } = await eigsh(GRID, { k: 1, method: 'lanczos', ...options });
  expectClose(values, gridEigenvalues(12, 13).slice(-1), options.precision === 'single' ? 1e-4 : 1e-11);
}

/** Runs a module in which `ritzkit` is the package, and parses what it prints. It must exit by itself. */
export function runProgram(code, { dataKilobytes = 0, flags = [] } = {}) {
  const entry = new URL('../../dist/index.js', import.meta.url);
  const node = [
    process.execPath,
    ...flags,
    '--input-type=module',
    '-e',
    `import * as ritzkit from '${entry}';\n${code}`,
  ];
  const [command, ...args] = dataKilobytes
    ? ['sh', '-c', `ulimit -d ${dataKilobytes} && exec "$@"`, 'sh', ...node]
    : node;
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const { status, signal, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8', timeout: 100_000 });
  expect({ status, signal }, stderr).toEqual({ status: 0, signal: null });
  return JSON.parse(stdout);
}
