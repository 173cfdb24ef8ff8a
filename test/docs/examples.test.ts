// Runs the examples, and every js fence of the README and the docs, against the built package.
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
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
  'solid.mjs': ['34.1 Hz; a beam has 33.4', '172 kN; Euler gives 166', 'skipped: true'],
  // On the unit sphere both distances are π/2.
  'geodesics.mjs': ['From the pole to the equator: 0.50 π', 'A quarter of the way round it: 0.4'],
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
const textOf = (page) => readFileSync(join(root, page), 'utf8').replaceAll('\r\n', '\n');
const fences = pages.flatMap((page) => {
  const text = textOf(page);
  const lineOf = (match) => text.slice(0, match.index).split('\n').length;
  const found = text.matchAll(/^ *```js\n(.*?)^ *```(?:\s+It prints:\s+```text\n(.*?)^```)?/gms);
  return [...found].map((match) => [`${page}:${lineOf(match)}`, match[1], match[2]]);
});

test.each(fences)('%s runs', async (place, program, promised) => {
  const output = await run(place, program);
  expect(output).not.toMatch(/\bNaN\b|\bundefined\b/);
  if (promised) expect(stripVTControlCharacters(output)).toBe(promised);
});

const proseOf = (page) => textOf(page).replace(/^ *```.*?^ *```/gms, '');

test('every link leads to a file and a heading, and the README leads to every page', () => {
  const anchorsOf = (page) =>
    [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  const links = pages.flatMap((page) =>
    [
      ...proseOf(page)
        .replace(/`[^`]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
    ].map(([, path, anchor]) => ({
      page,
      target: path ? join(dirname(page), path) : page,
      anchor,
    })),
  );
  const leadsOn = ({ target, anchor }) =>
    existsSync(join(root, target)) && (!anchor || anchorsOf(target).includes(anchor));
  expect(links.filter((link) => !leadsOn(link))).toEqual([]);
  const listed = links.filter(({ page }) => page === 'README.md').map(({ target }) => target);
  expect(pages.slice(1).filter((page) => !listed.includes(join(page)))).toEqual([]);
});

test('the calls that the guides recommend exist', async () => {
  const library = await import('ritzkit');
  const ourColumn = proseOf('docs/from-scipy.md').replace(/^\|[^|]*\|[^|]*\||^[^|\n].*/gm, '');
  const names = [...(proseOf('docs/choosing.md') + ourColumn).matchAll(/`([\w.]+)\(/g)].map(([, name]) => name);
  const exists = (name) => {
    const [owner, member] = name.split('.');
    if (!member) return owner in library;
    return owner in library
      ? member in library[owner]
      : [library.SparseMatrix, library.DenseMatrix].some(({ prototype }) => member in prototype);
  };
  expect(names.length).toBeGreaterThan(60);
  expect(names.filter((name) => !exists(name))).toEqual([]);
});
