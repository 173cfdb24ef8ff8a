// Compiles the AssemblyScript kernels, and writes them with their signatures as a TypeScript module.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isStale, root } from './project.mjs';

const folder = 'src/wasm';
const output = 'src/runtime/cpu/kernels.generated.ts';

async function compile(files, features) {
  const { default: asc } = await import('assemblyscript/asc');
  // Workers instantiate the kernels on memory that is in use. Without --zeroFilledMemory that would clear its statics.
  const memory = '--runtime stub --importMemory --zeroFilledMemory';
  const flags = `-O3 --shrinkLevel 0 --noAssert ${memory} --use abort= -o kernels.wasm`;
  let binary;
  const { error, stderr } = await asc.main([...files, '--baseDir', root, ...flags.split(' '), '--enable', features], {
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw new Error(`${error.message}\n${stderr}`);
  // Hexadecimal keeps bytes aligned, so it compresses a fifth smaller than base 64.
  return Buffer.from(binary).toString('hex');
}

function signatures(file) {
  const found = readFileSync(join(root, file), 'utf8').matchAll(/export function (\w+)\(([^)]*)\): (\w+)/g);
  return [...found].map(([, name, parameters, result]) => {
    const typed = parameters
      .replace(/\s+/g, ' ')
      .replace(/: bool/g, ': boolean')
      .replace(/: (usize|[iuf]\d\d)/g, ': number');
    return `  ${name}(${typed}): ${result === 'void' ? 'void' : 'number'};`;
  });
}

if (isStale(output, [folder, 'scripts/build-kernels.mjs'])) {
  // Files at the top of the folder are entry points; those in subfolders are only imported.
  const names = readdirSync(join(root, folder)).filter((name) => name.endsWith('.ts'));
  const files = names.sort().map((name) => `${folder}/${name}`);
  const lines = [
    '// Written by scripts/build-kernels.mjs from src/wasm/.',
    'export interface WasmKernels {',
    ...files.flatMap(signatures),
    '}',
    `export const wasmHex: string = '${await compile(files, 'simd')}';`,
    `export const fusedWasmHex: string = '${await compile([`${folder}/gemm.ts`], 'simd,relaxed-simd')}';`,
  ];
  writeFileSync(join(root, output), `${lines.join('\n')}\n`);
}

const scanner = 'src/io/text/scanner.generated.ts';
if (isStale(scanner, [`${folder}/text`, 'scripts/build-kernels.mjs'])) {
  const hex = await compile([`${folder}/text/entries.ts`], 'simd');
  const note = '// Written by scripts/build-kernels.mjs from src/wasm/text/.';
  writeFileSync(join(root, scanner), `${note}\nexport const scannerHex: string = '${hex}';\n`);
}
