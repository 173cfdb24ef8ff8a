// Compiles the AssemblyScript kernels, and writes them with their signatures as a TypeScript module.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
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
  return Buffer.from(binary);
}

/** Printable characters that stand for a number alone. The two after them begin a pair. See src/runtime/cpu/instance.ts. */
const SINGLES = 93;
/** The import section holds one entry, env.memory. Its limits come next. */
const MEMORY_IMPORT = Buffer.from('\x01\x03env\x06memory\x02', 'latin1');

function asText(numbers) {
  const codes = numbers.flatMap((n) => (n < SINGLES ? n : [SINGLES - 1 + Math.floor(n / SINGLES), n % SINGLES]));
  return JSON.stringify(Buffer.from(codes.map((code) => code + 32)).toString('latin1'));
}

function commonestFirst(binary) {
  const counts = Array(256).fill(0);
  for (const byte of binary) counts[byte]++;
  return [...counts.keys()].sort((a, b) => counts[b] - counts[a]);
}

/** A `KernelModule`. One character for each common byte compresses an eighth smaller than hexadecimal. */
function declaration(name, binary, ranked) {
  const text = asText(Array.from(binary, (byte) => ranked.indexOf(byte)));
  const limitsAt = binary.indexOf(MEMORY_IMPORT) + MEMORY_IMPORT.length;
  return `export const ${name}Module: KernelModule = { limitsAt: ${limitsAt}, text: ${text} };`;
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
  // Files at the top of the folder make the main module, and each in extras/ one of its own. The rest are only imported.
  const [files, extras] = [folder, `${folder}/extras`].map((path) =>
    readdirSync(join(root, path))
      .filter((name) => name.endsWith('.ts'))
      .sort()
      .map((name) => `${path}/${name}`),
  );
  const main = await compile(files, 'simd');
  const ranked = commonestFirst(main);
  const lines = [
    '// Written by scripts/build-kernels.mjs from src/wasm/.',
    'export interface WasmKernels {',
    ...[...files, ...extras].flatMap(signatures),
    '}',
    'export interface KernelModule { readonly limitsAt: number; readonly text: string }',
    `export const rankedBytes: string = ${asText(ranked)};`,
    declaration('main', main, ranked),
    declaration('fused', await compile([`${folder}/gemm.ts`], 'simd,relaxed-simd'), ranked),
  ];
  for (const file of extras) {
    const binary = await compile([file], 'simd');
    // Extras are compiled with no wait, which some browsers allow only up to this size.
    if (binary.length > 4096) throw new Error(`${file} takes ${binary.length} bytes, and an extra may take 4096.`);
    const name = basename(file, '.ts').replace(/-(.)/g, (_, letter) => letter.toUpperCase());
    lines.push(declaration(name, binary, ranked));
  }
  writeFileSync(join(root, output), `${lines.join('\n')}\n`);
}

const scanner = 'src/io/text/scanner.generated.ts';
if (isStale(scanner, [`${folder}/text`, 'scripts/build-kernels.mjs'])) {
  const hex = (await compile([`${folder}/text/entries.ts`], 'simd')).toString('hex');
  const note = '// Written by scripts/build-kernels.mjs from src/wasm/text/.';
  writeFileSync(join(root, scanner), `${note}\nexport const scannerHex: string = '${hex}';\n`);
}
