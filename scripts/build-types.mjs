// Writes dist/types: the declarations that the public interface reaches, and no others.
import { appendFileSync, readdirSync, readFileSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import ts from 'typescript';
import { root, runStep } from './project.mjs';

const folder = join(root, 'dist/types');
const entries = ['index', 'toolkit', 'mpi'].map((name) => join(folder, `src/${name}.d.ts`));

const flags = ['--noEmit', 'false', '--declaration', '--emitDeclarationOnly', '--outDir', folder];
runStep(process.execPath, ['node_modules/typescript/bin/tsc', ...flags]);

const program = ts.createProgram(entries, {
  noLib: true,
  types: [],
  moduleResolution: ts.ModuleResolutionKind.Bundler,
});
const reached = new Set(program.getSourceFiles().map(({ fileName }) => resolve(fileName)));
for (const name of readdirSync(folder, { recursive: true }).sort().reverse()) {
  const path = join(folder, name);
  if (!statSync(path).isDirectory()) {
    if (!reached.has(path)) rmSync(path);
  } else if (readdirSync(path).length === 0) rmdirSync(path);
}

// TypeScript declares WebGPU from version 6, and @webgpu/types then clashes with it. Empty interfaces merge with
// either, and stand in where a user has neither.
const mentioned = [...reached].flatMap((path) => readFileSync(path, 'utf8').match(/\bGPU[A-Z][a-z]\w+/g) ?? []);
const interfaces = [...new Set(mentioned)].sort().map((name) => `    interface ${name} {}\n`);
// Likewise for the symbol of `await using`, which older settings of `lib` lack.
interfaces.push('    interface SymbolConstructor { readonly asyncDispose: unique symbol }\n');
for (const entry of entries) appendFileSync(entry, `declare global {\n${interfaces.join('')}}\n`);

// Results own their memory, so `new Blob([x])` is sound. `slice` names that type in every version of TypeScript.
const values = join(folder, 'src/matrix/values.d.ts');
const [wide, narrow] = ['type FreshArray = Float64Array;', "type FreshArray = ReturnType<Float64Array['slice']>;"];
writeFileSync(values, readFileSync(values, 'utf8').replace(wide, narrow));
