// A program that asks the same question as the page, and prints the answer.
import { type KeyedSource, nameOf, type Question } from './problems.ts';

export type Runtime = 'node' | 'page';

const PRINTED = { eigsh: 'values', eigs: 'values', svds: 's', solve: 'x' };

/** JSON quotes a name safely, whatever is in it. */
const literal = (value: unknown): string =>
  typeof value === 'string' && /^[\w .,%-]*$/.test(value) ? `'${value}'` : JSON.stringify(value);
const members = (options: object): string[] =>
  Object.entries(options).map(([name, value]) => `${name}: ${literal(value)}`);

function load({ source }: KeyedSource, runtime: Runtime): string {
  if (!('file' in source)) return nameOf(source);
  const { name } = source.file;
  const contents =
    runtime === 'node' ? `createReadStream(${literal(name)})` : `await fetch(${literal(encodeURIComponent(name))})`;
  const reading = members(source.reading).join(', ');
  return `await readMatrix(${contents}${reading && `, { ${reading} }`})`;
}

export function codeFor({ problem, options, A, B, b }: Question, runtime: Runtime): string {
  const isFile = [A, B, b].flatMap((input) => (input ? 'file' in input.source : []));
  const names = [
    problem,
    ...(isFile.includes(false) ? ['gallery'] : []),
    ...(isFile.includes(true) ? ['readMatrix'] : []),
  ];
  const settings = [...(B ? ['B'] : []), ...members(options)].map((member) => `  ${member},\n`).join('');
  const args = ['A', problem === 'solve' && 'b', settings && `{\n${settings}}`].filter(Boolean);
  const rightSide = b ? `(${load(b, runtime)}).toDense().data` : 'new Float64Array(A.rows).fill(1)';
  const lines = [
    runtime === 'node' && isFile.includes(true) && `import { createReadStream } from 'node:fs';`,
    `import { ${names.sort().join(', ')} } from 'ritzkit';\n`,
    `const A = ${load(A, runtime)};`,
    B && `const B = ${load(B, runtime)};`,
    problem === 'solve' && `const b = ${rightSide};`,
    `const result = await ${problem}(${args.join(', ')});`,
    `console.log(result.status, result.${PRINTED[problem]});`,
  ];
  return lines.filter(Boolean).join('\n');
}
