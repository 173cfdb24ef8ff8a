// Other libraries' matrices, and our own after `structuredClone`, recognised by their shape alone.

import { checkShape } from '../core/limits.ts';
import { firstSpoiltRow, type RowArrays } from './compressed.ts';
import { type AnyDense, DenseMatrix } from './dense.ts';
import { forEachEntry } from './operands.ts';
import { type AnySparse, type CompressedRows, SparseMatrix, sparseOf, type Triplets } from './sparse.ts';
import type { RealInput, Values, ValuesInput } from './values.ts';
import { toValues } from './values.ts';

/** Plain compressed rows or triplets, a posted `DenseMatrix`, ml-matrix, ndarray and mathjs. */
export type ForeignMatrix<V extends Values = Values> =
  | CompressedRows<V | RealInput>
  | Triplets<V | RealInput>
  | { rows: number; cols: number; data: V; layout: 'column-major' }
  | { rows: number; columns: number; get(i: number, j: number): number }
  | { shape: readonly number[]; get(...at: number[]): number }
  | { shape: readonly number[]; indptr: RealInput; indices: RealInput; data: V | RealInput; format?: 'csr' | 'csc' }
  | { size(): number[]; storage(): string };

export const isNumberList = (value: unknown): boolean =>
  ArrayBuffer.isView(value) || (Array.isArray(value) && typeof value[0] === 'number');

/** Whether it is mathjs's or ndarray's array of one dimension. */
export function isForeignVector(input: unknown): boolean {
  const { _size, shape, get } = Object(input);
  return (_size ?? (get && shape))?.length === 1;
}

/** mathjs keeps a complex entry, a fraction or a big number as an object. */
function splitEntries(entries: unknown[]): ValuesInput {
  const re = entries.map((entry) => (entry instanceof Object ? Number(Object(entry).re ?? entry) : (entry as number)));
  return entries.some((entry) => Object(entry).im) ? { re, im: entries.map((entry) => Object(entry).im ?? 0) } : re;
}

function fromGetter(rows: number, cols: number, get: (i: number, j: number) => unknown): AnyDense {
  const matrix = new DenseMatrix(rows, cols);
  forEachEntry(matrix, (i, j, at) => {
    const entry = get(i, j);
    matrix.data[at] = typeof entry === 'number' ? entry : Number.NaN;
  });
  return matrix;
}

/** Arrays that are already as the library keeps them are shared. */
function fromRowArrays(input: RowArrays): AnySparse {
  const { rows, cols, indptr, indices, values } = input;
  checkShape(rows, cols);
  const isOurs = indptr instanceof Int32Array && indices instanceof Int32Array;
  const shared = isOurs && sparseOf({ rows, cols, indptr, indices, values: toValues(values, 'values') });
  return shared && firstSpoiltRow(shared) < 0 ? shared : SparseMatrix.fromCSR(input);
}

/** The conversion of a matrix in a form that is known here. An array of one dimension gives one column. */
export function readerOf(input: unknown): (() => AnySparse | AnyDense) | undefined {
  const M = Object(input);
  const size = M._size ?? M.shape ?? [M.rows, M.cols ?? M.columns];
  if (typeof size[0] !== 'number' || size.length > 2) return undefined;
  const [rows, cols = size.length === 1 ? 1 : undefined] = size;
  const { indptr = M._ptr, indices = M._index } = M;
  if (indptr && indices) {
    return () => {
      // A pattern matrix of mathjs has no values.
      const values = M._ptr ? splitEntries(M._values ?? indices.map(() => 1)) : (M.values ?? M.data);
      if (!M._ptr && M.format !== 'csc') return fromRowArrays({ rows, cols, indptr, indices, values });
      return fromRowArrays({ rows: cols, cols: rows, indptr, indices, values }).transpose();
    };
  }
  if (M.i && M.j) return () => SparseMatrix.fromTriplets(M);
  if (M.layout === 'column-major') return () => new DenseMatrix(rows, cols, M.data);
  if (M._size && M._data) return () => DenseMatrix.fromRowMajor(rows, cols, splitEntries(M._data.flat()));
  if (typeof M.get !== 'function') return undefined;
  if (!M.getNonZeros) return () => fromGetter(rows, cols, (i, j) => (size.length === 1 ? M.get(i) : M.get(i, j)));
  return () => {
    const { rows: i, columns: j, values } = M.getNonZeros();
    return SparseMatrix.fromTriplets({ rows, cols, i, j, values });
  };
}

/** How to turn something that is not a known matrix into one. */
export function conversionFor(input: unknown): string {
  if (input instanceof Promise) return 'It is a promise: await it first.';
  if (typeof input === 'string') return 'Read a file with readMatrix.';
  if (Object(input).arraySync) return 'Pass a tensor as tensor.arraySync().';
  return 'Convert flat data with DenseMatrix.fromRowMajor(rows, cols, data), or new DenseMatrix(rows, cols, data) if it is column-major, and lists of entries with SparseMatrix.fromTriplets.';
}
