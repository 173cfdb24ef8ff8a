// The forms in which a matrix may be passed, and their conversion to the library's own.

import { RitzkitError } from '../core/errors.ts';
import type { HostSteps } from '../core/steps.ts';
import { runAtOnce } from '../core/steps.ts';
import { show } from '../core/validate.ts';
import { checkRows, firstSpoiltRow } from './compressed.ts';
import { type AnyDense, DenseMatrix } from './dense.ts';
import { learnFact, lineRuns, RUN_ENTRIES } from './facts.ts';
import type { ForeignMatrix } from './foreign.ts';
import { conversionFor, isForeignVector, isNumberList, readerOf } from './foreign.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import { firstNonFinite, partsOf, realPart, toValues, type Values, type ValuesInput } from './values.ts';

/** A matrix whose entries are stored. */
export type Matrix<V extends Values = Values> = SparseMatrix<V> | DenseMatrix<V>;
export type MatrixInput<V extends Values = Values> = Matrix<V> | readonly ArrayLike<number>[] | ForeignMatrix<V>;

/** A matrix known only through its products, computed by host code. */
export interface LinearOperator<V extends Values = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  /** Set this if the entries are complex: `x` and `y` are then `{ re, im }`. */
  readonly complex?: boolean;
  /** Writes A·x into `y`, which arrives filled with zeros. */
  apply(x: V, y: V): void;
  /** Writes Aᴴ·x into `y`. Only methods that need the adjoint call it. */
  applyAdjoint?(x: V, y: V): void;
}

export const isMatrix = (value: unknown): value is Matrix =>
  value instanceof SparseMatrix || value instanceof DenseMatrix;

export const entriesOf = (matrix: Matrix): Values => (matrix instanceof SparseMatrix ? matrix.values : matrix.data);

export const toSparse = (matrix: Matrix): AnySparse =>
  matrix instanceof SparseMatrix ? matrix : SparseMatrix.fromDense(matrix);

/** The row and column of the entry stored at position `at`. */
export function positionOf(matrix: Matrix, at: number): [i: number, j: number] {
  if (matrix instanceof SparseMatrix) return [matrix.indptr.findIndex((start) => start > at) - 1, matrix.indices[at]];
  return [at % matrix.rows, Math.floor(at / matrix.rows)];
}

/** The input as a matrix, whose arrays are still to be checked. */
export function toUncheckedMatrix(input: unknown, name: string): Matrix {
  const isRows = Array.isArray(input) && typeof input[0] !== 'number';
  const matrix = isMatrix(input) ? input : isRows ? DenseMatrix.fromRows(input) : readerOf(input)?.();
  if (!matrix) {
    const message = `${name} must be a SparseMatrix, a DenseMatrix or an array of rows, but is ${show(input)}. ${conversionFor(input)}`;
    throw new RitzkitError('invalid-argument', message);
  }
  return matrix;
}

/** The position of the first entry that is not finite, or −1. It refuses arrays that are spoilt. */
function* firstFault(matrix: Matrix, name: string): HostSteps<number> {
  if (matrix instanceof SparseMatrix) {
    for (const [from, to] of [[0, 0], ...lineRuns(matrix)]) {
      if (firstSpoiltRow(matrix, from, to) >= 0) checkRows(matrix, name);
      yield;
    }
  }
  // The constructor refuses data that has been transferred to a worker.
  else new DenseMatrix(matrix.rows, matrix.cols, matrix.data);
  for (const part of partsOf(entriesOf(matrix))) {
    for (let first = 0; first < part.length; first += RUN_ENTRIES) {
      const at = firstNonFinite(part.subarray(first, first + RUN_ENTRIES));
      if (at >= 0) return first + at;
      yield;
    }
  }
  return -1;
}

/** Refuses a matrix whose arrays are spoilt, or whose entries are not all finite. */
export function* checkEntries(matrix: Matrix, name: string): HostSteps<Matrix> {
  const at = yield* learnFact(matrix, 'first fault', firstFault(matrix, name));
  if (at < 0) return matrix;
  const [i, j] = positionOf(matrix, at);
  const value = Number.isFinite(matrix.re[at]) ? matrix.im?.[at] : matrix.re[at];
  const message = `${name} has ${value} at row ${i}, column ${j} (counting from 0). Every entry must be finite.`;
  throw new RitzkitError('not-finite', message);
}

/** The input as a matrix with finite entries. */
export const toMatrix = (input: unknown, name: string): Matrix =>
  runAtOnce(checkEntries(toUncheckedMatrix(input, name), name));

/**
 * Anything that a solver takes as a matrix, as a `SparseMatrix` or a `DenseMatrix`, which may share its arrays.
 *
 * @example
 * const A = asMatrix(structuredClone(gallery.laplace1d(5)));
 */
export const asMatrix = <V extends Values = Float64Array>(input: MatrixInput<V>): Matrix<V> =>
  toMatrix(input, 'The input') as Matrix<V>;

/** Whether the input is a matrix of vectors, as opposed to one vector. */
export const isTable = (input: unknown): boolean =>
  isMatrix(input) ||
  (Array.isArray(input) ? typeof input[0] === 'object' : readerOf(input) !== undefined && !isForeignVector(input));

/** A vector as the diagonal matrix that it stands for, as lumped masses do for B. Anything else is passed on. */
export function asDiagonal(input: unknown): unknown {
  const { re = input } = isMatrix(input) ? {} : Object(input);
  if (isForeignVector(input)) return SparseMatrix.fromDiagonal(entriesOf(toMatrix(input, 'The diagonal')));
  return isNumberList(re) ? SparseMatrix.fromDiagonal(input as ValuesInput) : input;
}

/** One vector, or a matrix of them, as finite columns of the given length. It is a copy, so the caller may reuse theirs. */
export function toColumns(input: ValuesInput | MatrixInput, rows: number, name: string): AnyDense {
  const vector = isTable(input) || isForeignVector(input) ? null : toValues(input as ValuesInput, name);
  const columns = toMatrix(vector ? new DenseMatrix(realPart(vector).length, 1, vector) : input, name).toDense();
  if (columns.rows === rows) return columns.scaled(1);
  throw new RitzkitError('size-mismatch', `${name} has ${columns.rows} rows, but the matrix needs ${rows}.`);
}

export { checkSquare } from './operands.ts';

export function toVector(input: ValuesInput, rows: number, name: string): AnyDense {
  const column = toColumns(input, rows, name);
  if (column.cols === 1) return column;
  throw new RitzkitError('size-mismatch', `${name} must be one vector, but has ${column.cols} columns.`);
}
