// The built package under Deno. On Linux its adapter is lavapipe, whose compiler reassociates sums: double-float code
// that passes on SwiftShader can fall to single precision there.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { findLavapipe } from '../../scripts/adapter.mjs';
import { denoRun, root } from '../../scripts/project.mjs';
import { gridSpectrum } from '../support/closed-forms.ts';

async function deno(...args) {
  const env = { ...process.env, ...findLavapipe(), DENO_NO_UPDATE_CHECK: '1' };
  const { stdout } = await promisify(execFile)(process.execPath, [...denoRun, ...args], { cwd: root, env });
  return JSON.parse(stdout);
}

const solve = (options) => deno('test/runtimes/deno-program.mjs', JSON.stringify(options));

function expectLargestFour({ values, converged }) {
  const exact = gridSpectrum(12).reverse();
  expect(converged).toBe(true);
  expect(values).toHaveLength(4);
  for (const [at, value] of values.entries()) expect(Math.abs(value / exact[at] - 1)).toBeLessThan(1e-12);
}

test('the library runs on the CPU', async () => {
  expectLargestFour(await solve({ matrix: 'real', backend: 'cpu' }));
});

test.each(['real', 'complex'])(
  'double-float passes its self-test, and %s eigsh keeps twelve digits',
  async (matrix) => {
    const result = await solve({ matrix, backend: 'gpu', method: 'lanczos' });
    if (process.platform === 'linux') expect(result.gpu.adapter).toMatch(/llvmpipe/);
    expect(result.gpu.doubleFloat.map(({ passed }) => passed)).toEqual([true, true]);
    expect(result.stats).toMatchObject({ backend: 'gpu', precision: 'double', host: [] });
    expectLargestFour(result);
  },
);

test('a matrix with no entries runs on the GPU, although Deno aborts on an empty write', async () => {
  const result = await solve({ matrix: 'empty', backend: 'gpu', method: 'lanczos' });
  expect(result.converged).toBe(true);
  expect(result.values).toEqual([0, 0, 0, 0]);
});

test('the command runs', async () => {
  expectLargestFour(await deno('dist/cli.js', 'eigs', 'gallery:laplace2d:12', '-k', '4', '--json'));
});

test('the benchmark runs, and names the adapter beside its figure', async () => {
  const { machine, suites } = await deno('bench/main.mjs', '--backend', 'gpu', '--json', '--suite', 'start-up');
  expect(machine.runtime).toMatch(/^Deno/);
  expect(machine.adapter).toBeTruthy();
  expect(suites[0].rows).toMatchObject([{ kind: 'figure', unit: 'ms', adapter: machine.adapter }]);
});
