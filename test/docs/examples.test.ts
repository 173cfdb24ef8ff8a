// Runs the examples, and every js fence of the README and the docs, against the built package.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { root } from '../../scripts/project.mjs';

const app = mkdtempSync(join(tmpdir(), 'ritzkit-docs-'));
mkdirSync(join(app, 'node_modules'));
symlinkSync(root, join(app, 'node_modules/ritzkit'), 'junction');
afterAll(() => rmSync(app, { recursive: true }));

async function run(name, program, ...args) {
  const file = join(app, `${name.replace(/\W/g, '-')}.mjs`);
  writeFileSync(file, program);
  const { stdout } = await promisify(execFile)(process.execPath, [file, ...args], { cwd: app, timeout: 100_000 });
  return stdout;
}

const filesIn = (folder, ending) => readdirSync(join(root, folder)).filter((name) => name.endsWith(ending));

const PRINTS = {
  'own-solver.mjs': ['converged', 'x = 1.00000, 2.00000, …, 576.00000'],
  // Mersenne's law.
  'vibrating-string.mjs': [1, 2].map((n) => `Harmonic ${n}: ${((n * Math.sqrt(71 / 4e-4)) / 1.3).toFixed(2)} Hz`),
  'graph-partition.mjs': [((5 - Math.sqrt(17)) / 2).toFixed(6), 'One side: 1, 2, 3'],
  'quantum-oscillator.mjs': ['0.50, 1.50, 2.50, 3.50'],
  // The Fourier series of the solution sums to 0.0736713 at the centre.
  'heated-plate.mjs': ['At the centre: 0.07367'],
  'curve-fit.mjs': ['3.00, -2.00, 0.50', Math.SQRT2.toFixed(6)],
  // The characteristic polynomial is (λ − 2)(λ + 1)².
  'population-growth.mjs': ['2.0000', '16 : 4 : 1'],
};

test.each(filesIn('examples', '.mjs'))('examples/%s prints the known answer', async (name) => {
  const output = await run(name, readFileSync(join(root, 'examples', name)));
  for (const text of PRINTS[name]) expect(output).toContain(text);
});

test("the toolkit's example is short, and gives the same answer on a GPU with a readback for every eight steps", async () => {
  const program = readFileSync(join(root, 'examples/own-solver.mjs'), 'utf8');
  expect(program.split('\n').length).toBeLessThan(60);
  const output = await run('own solver on the GPU', program, 'gpu');
  for (const text of PRINTS['own-solver.mjs']) expect(output).toContain(text);
  const [, steps, readbacks] = /gpu: (\d+) steps, (\d+) readbacks/.exec(output);
  expect(8 * readbacks).toBeLessThanOrEqual(Number(steps));
});

const pages = [...filesIn('.', 'README.md'), ...filesIn('docs', '.md').map((name) => `docs/${name}`)];
const fences = pages.flatMap((page) => {
  const text = readFileSync(join(root, page), 'utf8');
  const lineOf = (match) => text.slice(0, match.index).split('\n').length;
  return [...text.matchAll(/^ *```js\r?\n(.*?)^ *```/gms)].map((match) => [`${page}:${lineOf(match)}`, match[1]]);
});

test.each(fences)('%s runs', async (place, program) => {
  expect(await run(place, program)).not.toMatch(/\bNaN\b|\bundefined\b/);
});
