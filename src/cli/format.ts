// Numbers, tables and results as text.

import type { Matrix } from '../matrix/input.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { isComplex, type Values } from '../matrix/values.ts';
import type { SharedResult } from '../runtime/options.ts';

export const count = (value: number): string => value.toLocaleString('en-US');
export const counted = (value: number, noun: string, plural = `${noun}s`): string =>
  `${count(value)} ${value === 1 ? noun : plural}`;
export const rough = (value: number): string => value.toExponential(1);

/** A column of numbers in one notation, so that their digits line up. */
export function numberColumn(values: ArrayLike<number>, digits = 13): string[] {
  const sizes = Array.from(values, Math.abs).filter((size) => size > 0 && size < Infinity);
  const largest = sizes.reduce((a, b) => Math.max(a, b), 0);
  const isModerate = largest < 1e6 && sizes.every((size) => size >= 1e-3 && size >= 1e-3 * largest);
  const decimals = Math.max(0, digits - 1 - Math.floor(Math.log10(largest || 1)));
  const scientific = (value: number): string => value.toExponential(digits - 1).replace(/e([+-])(\d)$/, 'e$10$2');
  return Array.from(values, (value) => (isModerate ? value.toFixed(decimals) : scientific(value)));
}

/** One column for real values, and two for complex ones. */
export function valueColumns(title: string, values: Values, digits: number): Record<string, string[]> {
  if (!isComplex(values)) return { [title]: numberColumn(values, digits) };
  return { [`Re ${title}`]: numberColumn(values.re, digits), [`Im ${title}`]: numberColumn(values.im, digits) };
}

/** Numbered rows of right-aligned columns. */
export function table(columns: Record<string, readonly string[]>): string {
  const [first] = Object.values(columns);
  const all = Object.entries({ '#': first.map((_, row) => String(row + 1)), ...columns }).map(([title, cells]) => {
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), title.length);
    return [title, ...cells].map((cell) => cell.padStart(width));
  });
  return all[0].map((_, row) => `  ${all.map((cells) => cells[row]).join('   ')}`).join('\n');
}

/** Names on the left and their values on the right. */
export function factList(facts: Record<string, string>): string {
  const width = Math.max(...Object.keys(facts).map((name) => name.length));
  return Object.entries(facts)
    .map(([name, value]) => `  ${name.padEnd(width)}   ${value}`)
    .join('\n');
}

export function describeMatrix(name: string, matrix: Matrix, kind = ''): string {
  const storage = matrix instanceof SparseMatrix ? counted(matrix.nnz, 'entry', 'entries') : 'dense';
  const field = [matrix.complex ? 'complex' : 'real', kind].filter(Boolean).join(' ');
  return `${name}: ${count(matrix.rows)} × ${count(matrix.cols)}, ${field}, ${storage}`;
}

export const digitsOf = ({ stats }: SharedResult): number => (stats.precision === 'single' ? 7 : 13);

const ADVICE = {
  'max-iterations': 'the iteration limit was reached. Raise --max-iterations or --tol',
  stagnated: 'the residual stopped falling. Raise --tol, or try another --method',
  breakdown: 'the method broke down. Try another --method',
};

export function describeRun({ status, stats }: SharedResult): string {
  const place = stats.backend === 'cpu' ? 'the CPU' : `the GPU (${stats.adapter}, ${stats.precision} precision)`;
  const work = stats.matvecs ? `, ${counted(stats.matvecs, 'product')}` : '';
  const run = `${stats.method} on ${place}${work}, ${stats.seconds.toFixed(2)} s.`;
  return [
    status === 'converged' ? `Converged: ${run}` : `NOT CONVERGED: ${ADVICE[status]}.\nRan ${run}`,
    ...(stats.host.length ? [`On the host: ${stats.host.join(', ')}.`] : []),
    ...stats.notes,
  ].join('\n');
}

/** Characters that a terminal might obey are escaped, also those that JSON allows. */
export const toJson = (value: unknown): string =>
  JSON.stringify(
    value,
    (_, entry) => (ArrayBuffer.isView(entry) ? Array.from(entry as Float64Array) : entry),
    2,
  ).replace(
    /[\u007f-\u009f\u200e\u200f\u2028-\u202e\u2066-\u2069]/g,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
