// Matrix Market and CSV as lines of text. Numbers get the shortest digits that read back to the same bits.

import type { AnyDense } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { firstStoredRow, type Symmetry } from '../assemble.ts';
import { printable } from '../reading.ts';

export type Field = 'real' | 'complex' | 'integer' | 'pattern';

const digits = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

function fieldWriter({ re, im }: Matrix, field: Field): (at: number) => string {
  if (field === 'complex') return (at) => `${digits(re[at])} ${digits(im ? im[at] : 0)}`;
  return field === 'integer' ? (at) => String(BigInt(re[at])) : (at) => digits(re[at]);
}

function* coordinateLines(matrix: AnySparse, field: Field, symmetry: Symmetry): Generator<string> {
  const { rows, cols, indptr, indices } = matrix;
  const value = fieldWriter(matrix, field);
  const isStored = (i: number, at: number): boolean => i >= firstStoredRow(symmetry, indices[at]);
  let count = 0;
  for (let i = 0; i < rows; i++) for (let at = indptr[i]; at < indptr[i + 1]; at++) if (isStored(i, at)) count++;
  yield `${rows} ${cols} ${count}\n`;
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1] && isStored(i, at); at++) {
      yield `${i + 1} ${indices[at] + 1}${field === 'pattern' ? '' : ` ${value(at)}`}\n`;
    }
  }
}

function* arrayLines(matrix: AnyDense, field: Field, symmetry: Symmetry): Generator<string> {
  const { rows, cols } = matrix;
  const value = fieldWriter(matrix, field);
  yield `${rows} ${cols}\n`;
  for (let j = 0; j < cols; j++)
    for (let i = firstStoredRow(symmetry, j); i < rows; i++) yield `${value(i + j * rows)}\n`;
}

export function* matrixMarketText(matrix: Matrix, field: Field, symmetry: Symmetry, comment = ''): Generator<string> {
  const isSparse = matrix instanceof SparseMatrix;
  yield `%%MatrixMarket matrix ${isSparse ? 'coordinate' : 'array'} ${field} ${symmetry}\n`;
  if (comment) for (const line of comment.split(/\r\n?|\n/)) yield `% ${line}\n`;
  yield* isSparse ? coordinateLines(matrix, field, symmetry) : arrayLines(matrix, field, symmetry);
}

/** A spreadsheet runs a cell that starts as a formula does, and readers skip one that starts as a comment. */
function labelCell(label: string): string {
  const text = printable(label);
  const isActive = /^\s*(?:[=+@＝＋－＠#%/`-]|$)/.test(text) && !/^-?\d+$/.test(text);
  return `"${isActive ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

/** Complex entries are spelled 1+2j, which NumPy and MATLAB both read. */
export function* csvText({ rows, cols, re, im }: AnyDense, labels?: readonly string[]): Generator<string> {
  for (let j = 1; labels && j <= cols; j++) yield `,x${j}${j < cols ? '' : '\n'}`;
  for (let i = 0; i < rows; i++) {
    if (labels) yield labelCell(labels[i]) + (cols > 0 ? ',' : '\n');
    for (let j = 0, at = i; j < cols; j++, at += rows) {
      const imaginary = im ? `+${digits(im[at])}j`.replace('+-', '-') : '';
      yield `${digits(re[at])}${imaginary}${j + 1 < cols ? ',' : '\n'}`;
    }
  }
}

export function* encodeText(pieces: Iterable<string>): Generator<Uint8Array> {
  const encoder = new TextEncoder();
  let text = '';
  for (const piece of pieces) {
    text += piece;
    if (text.length < 2 ** 16) continue;
    yield encoder.encode(text);
    text = '';
  }
  if (text) yield encoder.encode(text);
}
