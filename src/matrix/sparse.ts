import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { checkInteger } from '../core/validate.ts';
import type { RowArrays } from './compressed.ts';
import {
  addRowProducts,
  checkRows,
  joinedRows,
  productOfRows,
  selectionOfRows,
  sortRow,
  sumOfRows,
} from './compressed.ts';
import type { AnyDense, MatrixOperand } from './dense.ts';
import { DenseMatrix, multiplyByParts, type ProductOf, timesColumns, toOperand } from './dense.ts';
import type { LineFactors, ScalarInput } from './operands.ts';
import {
  checkConformal,
  checkIndices,
  checkSelection,
  checkSquare,
  forEachEntry,
  scaledEntries,
  toLine,
  toLineFactors,
} from './operands.ts';
import type { ComplexArray, RealInput } from './values.ts';
import {
  firstNonFinite,
  imaginaryPart,
  mapParts,
  partsOf,
  realPart,
  scaledValues,
  toValues,
  type Values,
  type ValuesInput,
  type ValuesOf,
  zeros,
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

export interface MatrixDiagonals<D extends ScalarInput | ValuesInput = ScalarInput | ValuesInput> {
  rows: number;
  /** The default is `rows`. */
  cols?: number;
  /** 0 is the main diagonal, and positive ones lie above it. */
  offsets: ArrayLike<number>;
  /** For each offset, the entries of that diagonal from the top, or one number for them all. */
  diagonals: readonly D[];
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

/** One part of the entries in the order of the columns, which start at `next`. Their rows are written to `rowOf`. */
function byColumns(
  { rows, indptr, indices }: RowArrays,
  part: Float64Array,
  next: Int32Array,
  rowOf: Int32Array,
): Float64Array {
  const sorted = new Float64Array(part.length);
  for (let i = 0, at = 0; i < rows; i++) {
    for (const end = Math.min(indptr[i + 1], part.length); at < end; at++) {
      const to = next[indices[at]]++;
      rowOf[to] = i;
      sorted[to] = part[at];
    }
  }
  return sorted;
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
    const isStored = (at: number): unknown => re[at] !== 0 || (im && im[at] !== 0);
    forEachEntry(dense, (i, _, at) => {
      if (isStored(at)) indptr[i + 1]++;
    });
    for (let i = 0; i < rows; i++) indptr[i + 1] += indptr[i];
    const indices = new Int32Array(indptr[rows]);
    const values = mapParts(dense.data, (part) => {
      const [stored, next] = [new Float64Array(indices.length), indptr.slice()];
      forEachEntry(dense, (i, j, at) => {
        if (!isStored(at)) return;
        indices[next[i]] = j;
        stored[next[i]++] = part[at];
      });
      return stored;
    });
    return new SparseMatrix(rows, cols, indptr, indices, values);
  }

  static fromDiagonal<I extends ValuesInput>(diagonal: I): SparseMatrix<ValuesOf<I>> {
    const values = mapParts(toValues(diagonal, 'diagonal') as ValuesOf<I>, (part) => part.slice());
    const order = realPart(values).length;
    const indptr = new Int32Array(order + 1);
    for (let i = 0; i <= order; i++) indptr[i] = i;
    return new SparseMatrix(order, order, indptr, indptr.slice(0, order), values);
  }

  /** A banded matrix. Diagonals at the same offset are summed. */
  static fromDiagonals(input: MatrixDiagonals<number | RealInput>): SparseMatrix;
  static fromDiagonals(input: MatrixDiagonals): AnySparse;
  static fromDiagonals({ rows, cols = rows, offsets, diagonals }: MatrixDiagonals): AnySparse {
    checkShape(rows, cols);
    if (!(diagonals?.length >= 0) || offsets?.length !== diagonals.length)
      throw new RitzkitError('size-mismatch', 'offsets and diagonals must be lists of one length.');
    const lengths = Array.from(offsets, (offset, d) => {
      checkInteger(`offsets[${d}]`, offset, -rows, cols);
      return Math.min(rows, cols, rows + offset, cols - offset);
    });
    const count = lengths.reduce((sum, length) => sum + length, 0);
    checkEntryCount('The matrix', count);
    const lines = lengths.map((length, d) => partsOf(toLine(diagonals[d], length, `diagonals[${d}]`)));
    const [i, j, values] = [
      new Int32Array(count),
      new Int32Array(count),
      zeros(
        count,
        lines.some((line) => line[1]),
      ),
    ];
    let at = 0;
    lines.forEach((line, d) => {
      for (const [p, part] of line.entries()) partsOf(values)[p].set(part, at);
      for (let k = 0; k < lengths[d]; k++, at++) {
        i[at] = k + Math.max(0, -offsets[d]);
        j[at] = i[at] + offsets[d];
      }
    });
    return SparseMatrix.fromTriplets({ rows, cols, i, j, values });
  }

  /** From rows of blocks, where null is a block of zeros. Each row and column of blocks needs one that gives its size. */
  static fromBlocks(blocks: readonly (readonly (MatrixOperand<Float64Array> | null)[])[]): SparseMatrix;
  static fromBlocks(blocks: readonly (readonly (MatrixOperand | null)[])[]): AnySparse;
  static fromBlocks(blocks: readonly (readonly (MatrixOperand | null)[])[]): AnySparse {
    if (!(Array.isArray(blocks) && blocks.every((line) => Array.isArray(line) && line.length === blocks[0].length)))
      throw new RitzkitError('invalid-argument', 'blocks must be a list of rows of one length.');
    const sparse = blocks.map((line: (MatrixOperand | null)[], p) =>
      Array.from(line, (given, q) => {
        const block = given === null || given === undefined ? null : toOperand(given, `blocks[${p}][${q}]`);
        return block instanceof DenseMatrix ? SparseMatrix.fromDense(block) : block;
      }),
    );
    const sizeOf = (line: (RowArrays | null)[], side: 'rows' | 'cols', where: string): number => {
      const sizes = [...new Set(line.flatMap((block) => (block ? block[side] : [])))];
      if (sizes.length === 1) return sizes[0];
      const message = `The blocks in ${where} must have one number of ${side}, but have ${sizes.join(' and ') || 'none'}.`;
      throw new RitzkitError('size-mismatch', message);
    };
    const heights = sparse.map((line, p) => sizeOf(line, 'rows', `row ${p}`));
    const widths = (sparse[0] ?? []).map((_, q) =>
      sizeOf(
        sparse.map((line) => line[q]),
        'cols',
        `column ${q}`,
      ),
    );
    return sparseOf(joinedRows(sparse, heights, widths));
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
    const indices = new Int32Array(this.nnz);
    const values = mapParts(this.values, (part) => byColumns(this, part, indptr.slice(), indices));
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
    const y = multiplyByParts(this.values, x, this.rows, this.cols, (...parts) => addRowProducts(this, ...parts));
    // An index outside x reads as NaN.
    if (firstNonFinite(y) >= 0) checkRows(this, 'A');
    return y as ProductOf<V, X>;
  }

  /** A + factor·B. It is sparse if B is, with the entries of both patterns, even those that cancel. */
  plus<W extends Values>(B: SparseMatrix<W>, factor?: number): SparseMatrix<ProductOf<V, W>>;
  plus(B: AnySparse, factor: Exclude<ScalarInput, number>): SparseMatrix<ComplexArray>;
  plus(B: AnySparse, factor: ScalarInput): AnySparse;
  plus<W extends Values = Float64Array>(
    B: DenseMatrix<W> | readonly RealInput[],
    factor?: number,
  ): DenseMatrix<ProductOf<V, W>>;
  plus(B: MatrixOperand, factor?: ScalarInput): AnySparse | AnyDense;
  plus(B: MatrixOperand, factor: ScalarInput = 1): AnySparse | AnyDense {
    const other = toOperand(B, 'B');
    checkRows(this, 'A');
    checkConformal(this, 'added to', other);
    if (other instanceof DenseMatrix) return this.toDense().plus(other, factor);
    const [re, im] = partsOf(toLine(factor, 1, 'factor'));
    const sum = sparseOf(sumOfRows(this, other, re[0], im?.[0]));
    // A complex factor gives a complex result whatever its value, as the types say.
    return im && !sum.im ? sparseOf({ ...sum, values: { re: sum.re, im: new Float64Array(sum.nnz) } }) : sum;
  }

  /** The matrix product, which is sparse if B is. */
  times<W extends Values>(B: SparseMatrix<W>): SparseMatrix<ProductOf<V, W>>;
  times<W extends Values = Float64Array>(B: DenseMatrix<W> | readonly RealInput[]): DenseMatrix<ProductOf<V, W>>;
  times(B: MatrixOperand): AnySparse | AnyDense;
  times(B: MatrixOperand): AnySparse | AnyDense {
    const right = toOperand(B, 'B');
    checkRows(this, 'A');
    checkConformal(this, 'multiplied by', right);
    if (right instanceof DenseMatrix)
      return timesColumns(this, this.values, right, (...parts) => addRowProducts(this, ...parts));
    return sparseOf(productOfRows(this, right));
  }

  /** The listed rows and columns, which may repeat and come in any order. */
  select(rows: ArrayLike<number>, cols: ArrayLike<number> = rows): SparseMatrix<V> {
    checkRows(this, 'A');
    checkSelection(this, rows, cols);
    return sparseOf(selectionOfRows(this, new Int32Array(rows), new Int32Array(cols))) as SparseMatrix<V>;
  }

  /** diag(rows)·A·diag(cols) */
  scaledBy<I extends ValuesInput = RealInput>(factors: LineFactors<I>): SparseMatrix<ProductOf<V, I>>;
  scaledBy(factors: LineFactors): AnySparse {
    checkRows(this, 'A');
    return sparseOf({ ...this, values: scaledEntries(this, this.values, ...toLineFactors(this, factors)) });
  }

  /** (A + Aᴴ)/2, which is exactly Hermitian. */
  hermitianPart(): SparseMatrix<V> {
    checkSquare(this, 'A');
    checkRows(this, 'A');
    return sparseOf(sumOfRows(this.scaled(0.5), this.adjoint(), 0.5)) as SparseMatrix<V>;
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

/** The matrix on these arrays, unchecked. */
export const sparseOf = <V extends Values>({ rows, cols, indptr, indices, values }: RowArrays<V>): SparseMatrix<V> =>
  new SparseMatrix(rows, cols, indptr, indices, values);
