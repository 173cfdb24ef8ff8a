// The rules of docs/architecture.md on who may import what.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS = [
  'cli',
  'ranks',
  'context',
  'models',
  'solvers',
  'drivers',
  'precondition',
  'krylov',
  'linalg',
  'kernels',
  'runtime',
  'wasm',
  'io',
  'matrix',
  'core',
];
const layerOf = (path) => LAYERS.indexOf(path.split('/')[1]);

const SURFACES = /^src\/(index|toolkit|mpi)\.ts$/;
const GPU_CODE = /^src\/(runtime|kernels)\/(.+\/)?gpu[-./]/;

const files = readdirSync('src', { recursive: true })
  .map((name) => `src/${name.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.ts') && !path.startsWith('src/wasm/') && !SURFACES.test(path))
  .map((path) => ({ path, text: readFileSync(path, 'utf8') }));

const imports = files.flatMap(({ path, text }) =>
  [...text.matchAll(/^(?:import|export) (type )?[^;']*from '([^']+)'/gm)].map(([, typeOnly, name]) => ({
    from: path,
    to: name.startsWith('.') ? posix.join(posix.dirname(path), name) : name,
    typeOnly: Boolean(typeOnly),
  })),
);
const offenders = (isWrong) => imports.filter(isWrong).map(({ from, to }) => `${from} → ${to}`);
const matching = (pattern, allowed) =>
  files.filter(({ path, text }) => pattern.test(text) && !allowed.test(path)).map(({ path }) => path);

test('every folder is a layer, and imports point down', () => {
  expect(imports.length).toBeGreaterThan(500);
  expect(files.filter(({ path }) => layerOf(path) < 0).map(({ path }) => path)).toEqual([]);
  expect(
    offenders(({ from, to }) => to.startsWith('src/') && layerOf(to) < layerOf(from) && !from.startsWith('src/cli/')),
  ).toEqual([]);
});

test('only the GPU back end uses shaders or calls WebGPU', () => {
  expect(offenders(({ from, to, typeOnly }) => to.startsWith('shaders/') && !typeOnly && !GPU_CODE.test(from))).toEqual(
    [],
  );
  expect(
    matching(
      /\.(createBuffer|createCommandEncoder|createShaderModule|mapAsync|writeBuffer|requestAdapter)\(/,
      GPU_CODE,
    ),
  ).toEqual([]);
});

test('only the command, MPI, and the loaders of adapters and workers, use Node modules', () => {
  expect(matching(/'node:/, /^src\/(cli\/|ranks\/|runtime\/gpu\/node-adapter|runtime\/cpu\/spawn)/)).toEqual([]);
});

test('no files import each other in a circle, even for types', () => {
  // Files that import nothing that is left are peeled off. Whatever remains lies on a cycle, or leads to one.
  let left = imports.filter(({ to }) => to.startsWith('src/'));
  for (let before = Infinity; left.length < before; ) {
    before = left.length;
    const [importers, imported] = ['from', 'to'].map((end) => new Set(left.map((edge) => edge[end])));
    left = left.filter(({ from, to }) => importers.has(to) && imported.has(from));
  }
  expect(left.map(({ from, to }) => `${from} → ${to}`)).toEqual([]);
});

test('a type name means one thing', () => {
  const names = files.flatMap(({ text }) =>
    [...text.matchAll(/^(?:export )?(?:interface|type|class) (\w+)/gm)].map(([, name]) => name),
  );
  expect(names.length).toBeGreaterThan(300);
  expect(names.filter((name, at) => names.indexOf(name) !== at)).toEqual([]);
});

test("a kernel's contract and its halves share a folder", () => {
  const parts = files.filter(({ path }) => path.startsWith('src/kernels/')).map(({ path }) => path);
  expect(parts.filter((path) => !/^src\/kernels\/[\w-]+\/(contract|kernel|cpu|gpu[\w-]*)\.ts$/.test(path))).toEqual([]);
  expect(matching(/: Kernel</, /^src\/(kernels|runtime)\//)).toEqual([]);
});

test('solvers ask the back end for a capability or a cost, never which one it is', () => {
  const ways = [
    /traits\.(name|adapter)\b/,
    /\b(name|adapter)\b[^=\n]*\} = [\w.]*traits\b/,
    /\bbackend [!=]==? '/,
    /stats\(\)\.(backend|adapter)/,
    /unitRoundoff [<>=!]=* (Number\.EPSILON|2 \*\* -)/,
    /instanceof [CG]puExecutor/,
  ];
  expect(ways.flatMap((way) => matching(way, /^src\/((runtime|kernels|cli)\/|ranks\/call)/))).toEqual([]);
});
