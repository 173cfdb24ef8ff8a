// The rules of docs/architecture.md on who may import what.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS = [
  'cli',
  'models',
  'eigen svd linear least-squares',
  'precondition',
  'krylov',
  'factor',
  'dense',
  'small',
  'backend',
  'io',
  'matrix',
  'core',
];
const layerOf = (path) => LAYERS.findIndex((names) => names.split(' ').includes(path.split('/')[1]));

const files = readdirSync('src', { recursive: true })
  .map((name) => `src/${name.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.ts') && !path.includes('/assembly/') && path !== 'src/index.ts')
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
  expect(
    offenders(
      ({ from, to, typeOnly }) => to.startsWith('shaders/') && !typeOnly && !from.startsWith('src/backend/gpu/'),
    ),
  ).toEqual([]);
  expect(
    matching(
      /\.(createBuffer|createCommandEncoder|createShaderModule|mapAsync|writeBuffer|requestAdapter)\(/,
      /^src\/backend\/gpu\//,
    ),
  ).toEqual([]);
});

test('only the command, and the loaders of adapters and workers, use Node modules', () => {
  expect(matching(/'node:/, /^src\/(cli\/|backend\/gpu\/node-adapter|backend\/cpu\/spawn)/)).toEqual([]);
});

test('only models of cost and memory ask which back end they are on', () => {
  expect(matching(/traits\.name/, /^src\/backend\/|\/(cost|request)\.ts$/)).toEqual([]);
});
