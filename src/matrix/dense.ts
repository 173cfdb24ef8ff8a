import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { show } from '../core/validate.ts';
import type { RowArrays } from './compressed.ts';
import { checkRows } from './compressed.ts';
import type { LineFactors, MatrixSize, ScalarInput } from './operands.ts';
import {
  checkConformal,
  checkSelection,
  checkSquare,
  forEachEntry,
  productByParts,
  scaledEntries,
  toLine,
  toLineFactors,
} from './operands.ts';
import type { ValuesOf } from './values.ts';
import {
  addScaled,
  type ComplexArray,
  type ComplexInput,
  fromParts,
  imaginaryPart,
  mapParts,
  partsOf,
  type RealInput,
  realPart,
  scaledValues,
  toValues,
  type Values,
  type ValuesInput,
  zeros,
} from './values.ts';

/** y ← y + sign·A·x. Four columns at a time spare most loads and stores of y. */
function addProduct(a: Float64Array, x: Float64Array, sign: number, y: Float64Array): void {
  const rows = y.length;
  let j = 0;
  for (; j + 4 <= x.length; j += 4) {
    const x0 = sign * x[j];
    const x1 = sign * x[j + 1];
    const x2 = sign * x[j + 2];
    const x3 = sign * x[j + 3];
    for (let i = 0, at = j * rows; i < rows; i++, at++) {
      y[i] += a[at] * x0 + a[at + rows] * x1 + a[at + 2 * rows] * x2 + a[at + 3 * rows] * x3;
    }
  }
  for (; j < x.length; j++) for (let i = 0; i < rows; i++) y[i] += sign * a[i + j * rows] * x[j];
}

/** The side of the tiles in which a matrix is transposed, so that both sides stay in cache. */
const TILE = 32;

/** sign times the transpose of a column-major matrix. */
function flip(entries: Float64Array | Float32Array, rows: number, cols: number, sign = 1): Float64Array {
  const flipped = new Float64Array(entries.length);
  for (let left = 0; left < cols; left += TILE) {
    const right = Math.min(cols, left + TILE);
    for (let i = 0; i < rows; i++)
      for (let j = left; j < right; j++) flipped[j + i * cols] = sign * entries[i + j * rows];
  }
  return flipped;
}

/** What the algebra of a matrix takes as its other operand: a sparse or dense matrix, or a list of rows. */
export type MatrixOperand<V extends Values = Values> =
  DenseMatrix<V> | (RowArrays<V> & { toDense(): DenseMatrix<V> }) | readonly RealInput[];

export function toOperand(input: MatrixOperand, name: string): Exclude<MatrixOperand, readonly RealInput[]> {
  const matrix = Array.isArray(input) && typeof input[0] === 'object' ? DenseMatrix.fromRows(input) : input;
  if (!(Object(matrix).toDense && 'rows' in matrix)) {
    const message = `${name} must be a matrix, but is ${show(input)}. Convert it with asMatrix; multiply takes a vector.`;
    throw new RitzkitError('invalid-argument', message);
  }
  if ('indptr' in matrix) checkRows(matrix, name);
  return matrix;
}

/** A·X for a dense X. `accumulate` adds sign·a·x to y, for one part of A and of a column of X. */
export function timesColumns(A: MatrixSize, entries: Values, X: AnyDense, accumulate: typeof addProduct): AnyDense {
  const { rows, cols } = A;
  checkEntryCount('The product', rows * X.cols);
  const data = productByParts(entries, X.data, rows * X.cols, (a, x, sign, y) => {
    for (let j = 0; j < X.cols; j++)
      accumulate(a, x.subarray(j * cols, (j + 1) * cols), sign, y.subarray(j * rows, (j + 1) * rows));
  });
  return new DenseMatrix(rows, X.cols, data);
}

/** A real or complex matrix in column-major order: entry (i, j) is at `i + j * rows`. */
export class DenseMatrix<V extends Values = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  readonly data: V;
  /** It survives `structuredClone`, and tells the copy from an object whose data may be row-major. */
  readonly layout = 'column-major';

  /** With no `data` the matrix is real and zero. A `Float64Array` is shared, not copied. */
  constructor(rows: number, cols: number, data?: V | RealInput) {
    checkShape(rows, cols);
    checkEntryCount(`A dense ${rows}×${cols} matrix`, rows * cols);
    this.rows = rows;
    this.cols = cols;
    this.data = (data === undefined ? new Float64Array(rows * cols) : toValues(data, 'data')) as V;
    if (this.re.length !== rows * cols) {
      const message = `A ${rows}×${cols} matrix needs ${rows * cols} entries, but data has ${this.re.length}.`;
      throw new RitzkitError('size-mismatch', message);
    }
  }

  static zeros(rows: number, cols: number, complex = false): AnyDense {
    checkEntryCount(`A dense ${rows}×${cols} matrix`, rows * cols);
    return new DenseMatrix(rows, cols, zeros(rows * cols, complex));
  }

  static identity(order: number): DenseMatrix {
    const matrix = new DenseMatrix(order, order);
    for (let i = 0; i < order; i++) matrix.data[i * (order + 1)] = 1;
    return matrix;
  }

  /** From a list of rows, each an array of numbers or `{ re, im }`. */
  static fromRows(rows: readonly RealInput[]): DenseMatrix;
  static fromRows(rows: readonly ComplexInput[]): DenseMatrix<ComplexArray>;
  static fromRows(rows: readonly ValuesInput[]): AnyDense {
    return DenseMatrix.fromLines(rows, 'row').transpose();
  }

  /** From a list of columns, each an array of numbers or `{ re, im }`. */
  static fromColumns(columns: readonly RealInput[]): DenseMatrix;
  static fromColumns(columns: readonly ComplexInput[]): DenseMatrix<ComplexArray>;
  static fromColumns(columns: readonly ValuesInput[]): AnyDense;
  static fromColumns(columns: readonly ValuesInput[]): AnyDense {
    return DenseMatrix.fromLines(columns, 'column');
  }

  /** From entries listed row by row, as in a tensor, an image or a table of embeddings. They are copied once. */
  static fromRowMajor<I extends ValuesInput>(rows: number, cols: number, data: I): DenseMatrix<ValuesOf<I>> {
    checkShape(rows, cols);
    const given: Values | Float32Array = data instanceof Float32Array ? (data as Float32Array) : toValues(data, 'data');
    const [re, im] = 're' in given ? [given.re, given.im] : [given];
    // An array of the wrong length is passed on as it is, for the constructor to refuse.
    const entries =
      re.length === rows * cols ? fromParts(flip(re, cols, rows), im ? flip(im, cols, rows) : null) : given;
    return new DenseMatrix(rows, cols, entries as ValuesOf<I>);
  }

  private static fromLines(input: readonly ValuesInput[], noun: string): AnyDense {
    if (!Array.isArray(input)) throw new RitzkitError('invalid-argument', `The ${noun}s must come as an array.`);
    const lines = Array.from(input, (line, at) => partsOf(toValues(line, `${noun} ${at}`)));
    const length = lines[0]?.[0].length ?? 0;
    const matrix = DenseMatrix.zeros(
      length,
      lines.length,
      lines.some((parts) => parts.length > 1),
    );
    lines.forEach(([re, im], at) => {
      if (re.length !== length) {
        throw new RitzkitError('size-mismatch', `${noun} ${at} has ${re.length} entries, but ${noun} 0 has ${length}.`);
      }
      matrix.re.set(re, at * length);
      if (im) matrix.im?.set(im, at * length);
    });
    return matrix;
  }

  /** The real parts. */
  get re(): Float64Array {
    return realPart(this.data);
  }

  /** The imaginary parts, or null for a real matrix. */
  get im(): Float64Array | null {
    return imaginaryPart(this.data);
  }

  get complex(): boolean {
    return this.im !== null;
  }

  /** Column j, as a view of `data`. */
  column(j: number): V {
    if (!(Number.isInteger(j) && j >= 0 && j < this.cols)) {
      throw new RitzkitError('invalid-argument', `There is no column ${j} in a matrix of ${this.cols} columns.`);
    }
    return mapParts(this.data, (part) => part.subarray(j * this.rows, (j + 1) * this.rows));
  }

  /** A copy of the listed columns, in that order. */
  selectColumns(columns: readonly number[]): DenseMatrix<V> {
    const data = mapParts(this.data, (part) => {
      const selected = new Float64Array(this.rows * columns.length);
      columns.forEach((j, at) => {
        selected.set(part.subarray(j * this.rows, (j + 1) * this.rows), at * this.rows);
      });
      return selected;
    });
    return new DenseMatrix(this.rows, columns.length, data);
  }

  /** A copy of the rows×cols submatrix whose first entry is (row, col). */
  submatrix(row: number, col: number, rows: number, cols: number): DenseMatrix<V> {
    if (Math.min(row, col, rows, cols) < 0 || row + rows > this.rows || col + cols > this.cols) {
      const message = `A ${rows}×${cols} submatrix at (${row}, ${col}) is outside a ${this.rows}×${this.cols} matrix.`;
      throw new RitzkitError('invalid-argument', message);
    }
    const data = mapParts(this.data, (part) => {
      const copy = new Float64Array(rows * cols);
      for (let j = 0; j < cols; j++) {
        const start = row + (col + j) * this.rows;
        copy.set(part.subarray(start, start + rows), j * rows);
      }
      return copy;
    });
    return new DenseMatrix(rows, cols, data);
  }

  /** A copy multiplied by a real factor. */
  scaled(factor: number): DenseMatrix<V> {
    return new DenseMatrix(this.rows, this.cols, scaledValues(this.data, factor));
  }

  transpose(): DenseMatrix<V> {
    return this.flipped(1);
  }

  /** The conjugate transpose. */
  adjoint(): DenseMatrix<V> {
    return this.flipped(-1);
  }

  private flipped(imaginarySign: number): DenseMatrix<V> {
    const { rows, cols } = this;
    const data = mapParts(this.data, (part, isImaginary) => flip(part, rows, cols, isImaginary ? imaginarySign : 1));
    return new DenseMatrix(cols, rows, data);
  }

  diagonal(): V {
    const length = Math.min(this.rows, this.cols);
    return mapParts(this.data, (part) => new Float64Array(length).map((_, i) => part[i * (this.rows + 1)]));
  }

  /** The product with a vector, on the host. */
  multiply<X extends ValuesInput>(x: X): ProductOf<V, X> {
    return multiplyByParts(this.data, x, this.rows, this.cols, addProduct) as ProductOf<V, X>;
  }

  /** A + factor·B */
  plus<W extends Values = Float64Array>(B: MatrixOperand<W>, factor?: number): DenseMatrix<ProductOf<V, W>>;
  plus(B: MatrixOperand, factor: Exclude<ScalarInput, number>): DenseMatrix<ComplexArray>;
  plus(B: MatrixOperand, factor: ScalarInput): AnyDense;
  plus(B: MatrixOperand, factor: ScalarInput = 1): AnyDense {
    const other = toOperand(B, 'B');
    checkConformal(this, 'added to', other);
    const { length } = this.re;
    const sum = productByParts(other.toDense().data, toLine(factor, 1, 'factor'), length, addProduct);
    const data = this.im && !('re' in sum) ? { re: sum, im: new Float64Array(length) } : sum;
    addScaled(data, 1, this.data);
    return new DenseMatrix(this.rows, this.cols, data);
  }

  /** The matrix product, on the host. `matmul` is faster for large dense factors. */
  times<W extends Values = Float64Array>(B: MatrixOperand<W>): DenseMatrix<ProductOf<V, W>>;
  times(B: MatrixOperand): AnyDense {
    const [right, { rows }] = [toOperand(B, 'B'), this];
    checkConformal(this, 'multiplied by', right);
    if (!('indptr' in right)) return timesColumns(this, this.data, right, addProduct);
    checkEntryCount('The product', rows * right.cols);
    const data = productByParts(this.data, right.values, rows * right.cols, (a, b, sign, y) =>
      forEachEntry(right, (k, j, at) => {
        for (let i = 0; i < rows; i++) y[i + j * rows] += sign * b[at] * a[i + k * rows];
      }),
    );
    return new DenseMatrix(rows, right.cols, data);
  }

  /** A copy of the listed rows and columns, which may repeat and come in any order. */
  select(rows: ArrayLike<number>, cols: ArrayLike<number> = rows): DenseMatrix<V> {
    checkSelection(this, rows, cols);
    const data = mapParts(this.data, (part) => {
      const selected = new DenseMatrix(rows.length, cols.length);
      forEachEntry(selected, (i, j, at) => {
        selected.data[at] = part[rows[i] + cols[j] * this.rows];
      });
      return selected.data;
    });
    return new DenseMatrix(rows.length, cols.length, data);
  }

  /** diag(rows)·A·diag(cols) */
  scaledBy<I extends ValuesInput = RealInput>(factors: LineFactors<I>): DenseMatrix<ProductOf<V, I>>;
  scaledBy(factors: LineFactors): AnyDense {
    return new DenseMatrix(this.rows, this.cols, scaledEntries(this, this.data, ...toLineFactors(this, factors)));
  }

  /** (A + Aᴴ)/2, which is exactly Hermitian. */
  hermitianPart(): DenseMatrix<V> {
    checkSquare(this, 'A');
    return this.scaled(0.5).plus(this.adjoint(), 0.5) as AnyDense as DenseMatrix<V>;
  }

  toDense(): DenseMatrix<V> {
    return this;
  }

  /** The real parts as a list of rows. */
  toRows(): number[][] {
    const { re, rows, cols } = this;
    return Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => re[i + j * rows]));
  }
}

export type AnyDense = DenseMatrix<Values>;
/** Complex if either factor is. */
export type ProductOf<V, X> = V extends ComplexArray
  ? ComplexArray
  : X extends ComplexInput
    ? ComplexArray
    : Float64Array;

/** A·x from up to four real products; `accumulate` adds sign·a·v to y. */
export function multiplyByParts(
  entries: Values,
  input: ValuesInput,
  rows: number,
  cols: number,
  accumulate: (a: Float64Array, v: Float64Array, sign: number, y: Float64Array) => void,
): Values {
  const x = toValues(input, 'x');
  const { length } = realPart(x);
  if (length !== cols)
    throw new RitzkitError('size-mismatch', `x has ${length} entries, but the matrix has ${cols} columns.`);
  return productByParts(entries, x, rows, accumulate);
}

export const columnsOf = (matrix: AnyDense): Values[] =>
  Array.from({ length: matrix.cols }, (_, j) => matrix.column(j));
