import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { show } from '../core/validate.ts';
import { DenseMatrix, multiplyByParts, type ProductOf } from './dense.ts';
import {
  imaginaryPart,
  mapParts,
  partsOf,
  realPart,
  scaledValues,
  toValues,
  type Values,
  type ValuesInput,
  type ValuesOf,
} from './values.ts';

export interface Triplets<I extends ValuesInput = ValuesInput> {
  rows: number;
  cols: number;
  i: ArrayLike<number>;
  j: ArrayLike<number>;
  values: I;
}

export interface CompressedRows<I extends ValuesInput = ValuesInput> {
  rows: number;
  cols: number;
  indptr: ArrayLike<number>;
  indices: ArrayLike<number>;
  values: I;
}

function checkIndices(name: string, indices: ArrayLike<number>, count: number, bound: number): void {
  if (typeof indices?.length !== 'number') {
    throw new RitzkitError('invalid-argument', `${name} must be an array of indices, but is ${show(indices)}.`);
  }
  if (indices.length !== count) {
    throw new RitzkitError('size-mismatch', `${name} has ${indices.length} entries, but ${count} are needed.`);
  }
  for (let at = 0; at < count; at++) {
    const index = indices[at];
    if (Number.isInteger(index) && index >= 0 && index < bound) continue;
    const message = `${name}[${at}] is ${show(index)}, but must be an integer from 0 to ${bound - 1}. Indices start at 0.`;
    throw new RitzkitError('invalid-argument', message);
  }
}

/** Where each bucket starts when entries are sorted by `keys`. */
function bucketStarts(keys: ArrayLike<number>, buckets: number): Int32Array {
  const starts = new Int32Array(buckets + 1);
  for (let at = 0; at < keys.length; at++) starts[keys[at] + 1]++;
  for (let key = 0; key < buckets; key++) starts[key + 1] += starts[key];
  return starts;
}

/** Copies `source` so that entry `at` lands in bucket `keys[at]`, keeping the order within each bucket. */
function scatter<A extends Int32Array | Float64Array>(
  source: ArrayLike<number>,
  keys: ArrayLike<number>,
  starts: Int32Array,
  target: A,
): A {
  const next = starts.slice();
  for (let at = 0; at < keys.length; at++) target[next[keys[at]]++] = source[at];
  return target;
}

function sortRow(indices: Int32Array, parts: Float64Array[], start: number, end: number): void {
  let at = start + 1;
  while (at < end && indices[at - 1] <= indices[at]) at++;
  if (at >= end) return;
  const order = Array.from({ length: end - start }, (_, k) => start + k).sort((p, q) => indices[p] - indices[q]);
  for (const array of [indices, ...parts])
    array.set(
      order.map((from) => array[from]),
      start,
    );
}

/** A real or complex matrix in compressed sparse rows, with each row sorted by column and free of duplicates. */
export class SparseMatrix<V extends Values = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  /** Row i is at positions `indptr[i]` to `indptr[i + 1] - 1` of `indices` and `values`. */
  readonly indptr: Int32Array;
  readonly indices: Int32Array;
  readonly values: V;

  /** Shares arrays that are already sorted and free of duplicates, unchecked. Prefer the `from…` methods. */
  constructor(rows: number, cols: number, indptr: Int32Array, indices: Int32Array, values: V) {
    this.rows = rows;
    this.cols = cols;
    this.indptr = indptr;
    this.indices = indices;
    this.values = values;
  }

  /** From 0-based entries in any order. Duplicates are summed. */
  static fromTriplets<I extends ValuesInput>({ rows, cols, i, j, values }: Triplets<I>): SparseMatrix<ValuesOf<I>> {
    checkShape(rows, cols);
    const given = toValues(values, 'values') as ValuesOf<I>;
    const count = realPart(given).length;
    checkEntryCount('The matrix', count);
    checkIndices('i', i, count, rows);
    checkIndices('j', j, count, cols);
    const indptr = bucketStarts(i, rows);
    const byRow = mapParts(given, (part) => scatter(part, i, indptr, new Float64Array(count)));
    return SparseMatrix.fromUnsortedRows(rows, cols, indptr, scatter(j, i, indptr, new Int32Array(count)), byRow);
  }

  /** From compressed rows, which are copied. Rows may be unsorted, and duplicates are summed. */
  static fromCSR<I extends ValuesInput>(input: CompressedRows<I>): SparseMatrix<ValuesOf<I>> {
    const { rows, cols, indptr, indices } = input;
    checkShape(rows, cols);
    const values = mapParts(toValues(input.values, 'values') as ValuesOf<I>, (part) => part.slice());
    const count = realPart(values).length;
    checkIndices('indptr', indptr, rows + 1, count + 1);
    checkIndices('indices', indices, count, cols);
    const starts = Int32Array.from(indptr);
    if (starts[0] !== 0 || starts[rows] !== count || starts.some((start, i) => i > 0 && start < starts[i - 1])) {
      throw new RitzkitError('invalid-argument', `indptr must rise from 0 to the number of entries, ${count}.`);
    }
    return SparseMatrix.fromUnsortedRows(rows, cols, starts, Int32Array.from(indices), values);
  }

  /**
   * Sorts the rows and sums duplicates in place, taking the arrays over.
   * @internal
   */
  static fromUnsortedRows<V extends Values>(
    rows: number,
    cols: number,
    indptr: Int32Array,
    indices: Int32Array,
    values: V,
  ): SparseMatrix<V> {
    const parts = partsOf(values);
    const [re, im] = parts;
    let kept = 0;
    for (let i = 0; i < rows; i++) {
      const start = indptr[i];
      const end = indptr[i + 1];
      sortRow(indices, parts, start, end);
      indptr[i] = kept;
      for (let at = start; at < end; at++) {
        const repeated = at > start && indices[at] === indices[kept - 1];
        const to = repeated ? kept - 1 : kept++;
        indices[to] = indices[at];
        re[to] = repeated ? re[to] + re[at] : re[at];
        if (im) im[to] = repeated ? im[to] + im[at] : im[at];
      }
    }
    indptr[rows] = kept;
    if (kept === indices.length) return new SparseMatrix(rows, cols, indptr, indices, values);
    return new SparseMatrix(
      rows,
      cols,
      indptr,
      indices.slice(0, kept),
      mapParts(values, (part) => part.slice(0, kept)),
    );
  }

  /** The nonzero entries of a dense matrix. */
  static fromDense<V extends Values>(dense: DenseMatrix<V>): SparseMatrix<V> {
    const { rows, cols, re, im } = dense;
    const indptr = new Int32Array(rows + 1);
    const positions: number[] = [];
    for (let i = 0; i < rows; i++) {
      for (let at = i; at < rows * cols; at += rows) if (re[at] !== 0 || (im && im[at] !== 0)) positions.push(at);
      indptr[i + 1] = positions.length;
    }
    const indices = Int32Array.from(positions, (at) => Math.floor(at / rows));
    const values = mapParts(dense.data, (part) => Float64Array.from(positions, (at) => part[at]));
    return new SparseMatrix(rows, cols, indptr, indices, values);
  }

  static fromDiagonal<I extends ValuesInput>(diagonal: I): SparseMatrix<ValuesOf<I>> {
    const values = mapParts(toValues(diagonal, 'diagonal') as ValuesOf<I>, (part) => part.slice());
    const order = realPart(values).length;
    const indptr = new Int32Array(order + 1);
    for (let i = 0; i <= order; i++) indptr[i] = i;
    return new SparseMatrix(order, order, indptr, indptr.slice(0, order), values);
  }

  static identity(order: number): SparseMatrix {
    checkShape(order, order);
    return SparseMatrix.fromDiagonal(new Float64Array(order).fill(1));
  }

  /** The number of stored entries. */
  get nnz(): number {
    return this.indices.length;
  }

  /** The real parts of the stored entries. */
  get re(): Float64Array {
    return realPart(this.values);
  }

  /** The imaginary parts of the stored entries, or null for a real matrix. */
  get im(): Float64Array | null {
    return imaginaryPart(this.values);
  }

  get complex(): boolean {
    return this.im !== null;
  }

  /** The position of entry (i, j) among the stored ones, or −1. */
  find(i: number, j: number): number {
    let low = this.indptr[i];
    let high = this.indptr[i + 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.indices[middle] === j) return middle;
      if (this.indices[middle] < j) low = middle + 1;
      else high = middle;
    }
    return -1;
  }

  diagonal(): V {
    return mapParts(this.values, (part) => {
      const diagonal = new Float64Array(Math.min(this.rows, this.cols));
      for (let i = 0; i < diagonal.length; i++) {
        const at = this.find(i, i);
        if (at >= 0) diagonal[i] = part[at];
      }
      return diagonal;
    });
  }

  /** The row of each stored entry. */
  rowIndices(): Int32Array {
    const rowOf = new Int32Array(this.nnz);
    for (let i = 0; i < this.rows; i++) for (let at = this.indptr[i]; at < this.indptr[i + 1]; at++) rowOf[at] = i;
    return rowOf;
  }

  /** A copy multiplied by a real factor. */
  scaled(factor: number): SparseMatrix<V> {
    return new SparseMatrix(this.rows, this.cols, this.indptr, this.indices, scaledValues(this.values, factor));
  }

  transpose(): SparseMatrix<V> {
    const indptr = bucketStarts(this.indices, this.cols);
    const indices = scatter(this.rowIndices(), this.indices, indptr, new Int32Array(this.nnz));
    const values = mapParts(this.values, (part) => scatter(part, this.indices, indptr, new Float64Array(this.nnz)));
    return new SparseMatrix(this.cols, this.rows, indptr, indices, values);
  }

  /** The conjugate transpose. */
  adjoint(): SparseMatrix<V> {
    const flipped = this.transpose();
    const { im } = flipped;
    if (im) for (let at = 0; at < im.length; at++) im[at] = -im[at];
    return flipped;
  }

  /** The product with a vector, on the host. */
  multiply<X extends ValuesInput>(x: X): ProductOf<V, X> {
    const { rows, cols, indptr, indices } = this;
    return multiplyByParts(this.values, x, rows, cols, (a, v, sign, y) => {
      for (let i = 0; i < rows; i++) {
        let sum = 0;
        for (let at = indptr[i]; at < indptr[i + 1]; at++) sum += a[at] * v[indices[at]];
        y[i] += sign * sum;
      }
    }) as ProductOf<V, X>;
  }

  toDense(): DenseMatrix<V> {
    const { rows, cols, indptr, indices } = this;
    checkEntryCount(`A dense ${rows}×${cols} matrix`, rows * cols);
    const data = mapParts(this.values, (part) => {
      const dense = new Float64Array(rows * cols);
      for (let i = 0; i < rows; i++) {
        for (let at = indptr[i]; at < indptr[i + 1]; at++) dense[i + indices[at] * rows] = part[at];
      }
      return dense;
    });
    return new DenseMatrix(rows, cols, data);
  }
}

export type AnySparse = SparseMatrix<Values>;
