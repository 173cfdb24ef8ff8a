import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import {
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

/** A real or complex matrix in column-major order: entry (i, j) is at `i + j * rows`. */
export class DenseMatrix<V extends Values = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  readonly data: V;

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
    const data = mapParts(this.data, (part, isImaginary) => {
      const sign = isImaginary ? imaginarySign : 1;
      const flipped = new Float64Array(part.length);
      for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) flipped[j + i * cols] = sign * part[i + j * rows];
      return flipped;
    });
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
  const [matrixParts, vectorParts] = [partsOf(entries), partsOf(toValues(input, 'x'))];
  if (vectorParts[0].length !== cols) {
    throw new RitzkitError(
      'size-mismatch',
      `x has ${vectorParts[0].length} entries, but the matrix has ${cols} columns.`,
    );
  }
  const y = partsOf(zeros(rows, matrixParts.length + vectorParts.length > 2));
  matrixParts.forEach((a, p) => {
    vectorParts.forEach((v, q) => {
      accumulate(a, v, p + q === 2 ? -1 : 1, y[(p + q) % 2]);
    });
  });
  return fromParts(y[0], y[1]);
}

export const columnsOf = (matrix: AnyDense): Values[] =>
  Array.from({ length: matrix.cols }, (_, j) => matrix.column(j));
