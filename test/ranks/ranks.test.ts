import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { root } from '../../scripts/project.mjs';
import { readMatrix } from '../../src/index.ts';
import { planHubbard } from '../../src/mpi.ts';
import { expectClose } from '../support/algebra.ts';
import { gridSpectrum } from '../support/closed-forms.ts';
import { LAUNCHERS, launch } from './support.ts';

const folder = mkdtempSync(join(tmpdir(), 'ritzkit-ranks-'));
afterAll(() => rmSync(folder, { recursive: true }));
const program = (launcher, ranks, backend, parts) =>
  launch(launcher, ranks, ['test/ranks/program.mjs', folder, backend, ...parts.split(' ')]);

test.each([
  ['mpich', 1, 'cpu', 'eigsh complex solve general dense hubbard files refusals'],
  ['mpich', 2, 'cpu', 'eigsh complex solve general dense hubbard files refusals sums'],
  ['openmpi', 3, 'cpu', 'eigsh complex solve general dense hubbard files refusals'],
  ['mpich', 4, 'cpu', 'complex solve hubbard files'],
  ['openmpi', 2, 'gpu', 'device'],
])('%s with %i ranks on the %s agrees with one process', async (launcher, ranks, backend, parts) => {
  const { code, stdout, stderr } = await program(launcher, ranks, backend, parts);
  expect([code, stdout.trim()], stderr).toEqual([0, `passed ${parts.split(' ')} on ${ranks}`]);
});

test.each(LAUNCHERS)('under %s, a fault or the death of one rank ends all', async (launcher) => {
  const [thrown, killed] = await Promise.all(['throws', 'killed'].map((part) => program(launcher, 3, 'cpu', part)));
  expect(thrown.stderr.match(/^ritzkit.*/gm)).toEqual([expect.stringMatching(/rank 1 failed.*a slip on one rank/)]);
  for (const { code } of [thrown, killed]) expect(code).toBeGreaterThan(0);
});

test('without an MPI library, the message says what to install', () => {
  const script =
    "import('ritzkit/mpi').then((mpi) => mpi.openWorld()).catch((error) => console.log(error.code, error.message))";
  const env = { ...process.env, RITZKIT_MPI_LIBRARY: 'libabsent.so' };
  expect(String(execFileSync(process.execPath, ['-e', script], { cwd: root, env }))).toMatch(
    /no-mpi.*apt-get install mpich/,
  );
});

test('the command runs on ranks, prints once and writes one file', async () => {
  const command = (launcher, line) =>
    launch(launcher, 2, [join(root, 'dist/cli.js'), ...line.split(' '), '--mpi'], folder);
  const modes = await command('mpich', 'eigs gallery:laplace2d:12 -k 3 --which smallest --json --vectors modes.npy');
  const { values, stats } = JSON.parse(modes.stdout);
  expectClose(values, gridSpectrum(12).slice(0, 3), 1e-9);
  expect([stats.ranks, (await readMatrix(readFileSync(join(folder, 'modes.npy')))).rows]).toEqual([2, 144]);
  expectClose(
    JSON.parse((await command('openmpi', 'svds gallery:laplace2d:6 -k 1 --json')).stdout).values,
    gridSpectrum(6).slice(-1),
    1e-8,
  );
  for (const name of ['solve', 'lstsq']) {
    const { stdout } = await command('mpich', `${name} gallery:laplace2d:6 --out ${name}.npy`);
    expect(stdout.match(/2 ranks/g)).toHaveLength(1);
    expectClose((await readMatrix(readFileSync(join(folder, `${name}.npy`)))).re, new Float64Array(36).fill(1), 1e-6);
  }
  const refused = await command('mpich', 'solve absent.mtx --out never.npy');
  expect([refused.code, refused.stderr.match(/^ritzkit:/gm).length]).toEqual([2, 1]);
  expect(readdirSync(folder).filter((name) => /never|\.tmp/.test(name))).toEqual([]);
});

// Tables 2 to 6 of Yamada, Machida and Imamura, for 24 sites. Volumes and products are in units of 10⁹.
test.each([
  [32, 226, 48.837, 5.949, 4.54, 2.305, 0.462, 1984, 35.1, 5.318, 5.282],
  [48, 368, 54.346, 4.002, 2.893, 1.661, 0.322, 4512, 35.477, 3.546, 3.49],
  [64, 524, 57.66, 3.036, 2.07, 1.282, 0.236, 8064, 35.666, 2.66, 2.584],
  [96, 834, 62.695, 2.091, 1.299, 0.971, 0.168, 18240, 35.855, 1.773, 1.657],
  [128, 1170, 66.122, 1.563, 0.937, 0.767, 0.13, 32512, 35.949, 1.33, 1.254],
])("the Hubbard product's traffic on %i ranks is the paper's", (ranks, ...published) => {
  const { fetching, transposing } = planHubbard({ sites: 24, up: 6, down: 6, t: -1, U: 4 }, ranks);
  const billions = (number) => Number((number / 1e9).toFixed(3));
  const ends = (list) => [Math.max(...list), Math.min(...list)].map(billions);
  const costs = ({ messages, volume, products }) => [messages, billions(volume), ...ends(products)];
  expect([...costs(fetching), ...ends(fetching.received), ...costs(transposing)]).toEqual(published);
});
