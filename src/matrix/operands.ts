// What sparse and dense matrices share: checks of the arguments of their algebra, and complex products from real ones.

import { RitzkitError } from '../core/errors.ts';
import { show } from '../core/validate.ts';
import { firstNonFinite, partsOf, realPart, toValues, type Values, type ValuesInput, zeros } from './values.ts';

/** A real or complex number. */
export type ScalarInput = number | { readonly re: number; readonly im: number };

/** The diagonals of diag(rows)·A·diag(cols). One that is left out is the identity. */
export interface LineFactors<I extends ValuesInput = ValuesInput> {
  readonly rows?: I;
  readonly cols?: I;
}

export interface MatrixSize {
  readonly rows: number;
  readonly cols: number;
}

/** Where a matrix keeps its entries: in compressed rows, or else column by column. */
type Placement = MatrixSize & { readonly indptr?: Int32Array; readonly indices?: Int32Array };

/** Calls `visit` with the row, column and storage position of every stored entry. */
export function forEachEntry(matrix: Placement, visit: (i: number, j: number, at: number) => void): void {
  const { rows, cols, indptr, indices } = matrix;
  if (indptr && indices) {
    for (let i = 0; i < rows; i++) for (let at = indptr[i]; at < indptr[i + 1]; at++) visit(i, indices[at], at);
  } else {
    for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) visit(i, j, i + j * rows);
  }
}

export function checkIndices(name: string, indices: ArrayLike<number>, count: number, bound: number): void {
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

export function checkSelection({ rows, cols }: MatrixSize, i: ArrayLike<number>, j: ArrayLike<number>): void {
  checkIndices('rows', i, i?.length, rows);
  checkIndices('cols', j, j?.length, cols);
}

export function checkSquare({ rows, cols }: MatrixSize, name: string): void {
  if (rows !== cols) throw new RitzkitError('not-square', `${name} must be square, but is ${rows}×${cols}.`);
}

/** Refuses sizes that do not fit a sum or a product. */
export function checkConformal(A: MatrixSize, verb: 'added to' | 'multiplied by', B: MatrixSize): void {
  if (verb === 'added to' ? A.rows === B.rows && A.cols === B.cols : A.cols === B.rows) return;
  throw new RitzkitError('size-mismatch', `A ${A.rows}×${A.cols} matrix cannot be ${verb} a ${B.rows}×${B.cols} one.`);
}

/** `length` finite numbers, from as many or from one that stands for all. */
export function toLine(input: ScalarInput | ValuesInput, length: number, name: string): Values {
  const { re = input, im } = Object(input);
  const repeated = (value: number): number[] => Array(length).fill(value);
  const given =
    typeof re !== 'number' ? input : im === undefined ? repeated(re) : { re: repeated(re), im: repeated(im) };
  const values = toValues(given as ValuesInput, name);
  if (realPart(values).length !== length)
    throw new RitzkitError(
      'size-mismatch',
      `${name} has ${realPart(values).length} entries, but ${length} are needed.`,
    );
  if (firstNonFinite(values) >= 0) throw new RitzkitError('not-finite', `${name} must be finite.`);
  return values;
}

/** A product of real or complex arrays, from up to four real ones. `accumulate` adds sign·a·b to y. */
export function productByParts(
  left: Values,
  right: Values,
  length: number,
  accumulate: (a: Float64Array, b: Float64Array, sign: number, y: Float64Array) => void,
): Values {
  const y = zeros(length, partsOf(left).length + partsOf(right).length > 2);
  for (const [p, a] of partsOf(left).entries())
    for (const [q, b] of partsOf(right).entries()) accumulate(a, b, p + q === 2 ? -1 : 1, partsOf(y)[(p + q) % 2]);
  return y;
}

/** Adds the scaled entries to y. A line is a sparse row or a dense column, and `own` has the factors of the lines. */
function addScaledLines(
  { rows, indptr, indices }: Placement,
  a: Float64Array,
  own: Float64Array,
  other: Float64Array,
  sign: number,
  y: Float64Array,
): void {
  for (let line = 0, at = 0; line < own.length; line++) {
    // The product of the scales comes first, which keeps a Hermitian matrix exactly so.
    for (const first = at, end = indptr ? indptr[line + 1] : at + rows; at < end; at++)
      y[at] += a[at] && sign * a[at] * (own[line] * other[indices ? indices[at] : at - first]);
  }
}

/** The entries of diag(rows)·A·diag(cols). */
export function scaledEntries(A: Placement, entries: Values, rows: Values, cols: Values): Values {
  const isComplex = [entries, rows, cols].some((values) => 're' in values);
  const scaled = zeros(realPart(entries).length, isComplex);
  for (const [p, a] of partsOf(entries).entries())
    for (const [q, r] of partsOf(rows).entries())
      for (const [s, c] of partsOf(cols).entries()) {
        const [y, sign] = [partsOf(scaled)[(p + q + s) % 2], p + q + s < 2 ? 1 : -1];
        addScaledLines(A, a, A.indptr ? r : c, A.indptr ? c : r, sign, y);
      }
  return scaled;
}

/** The checked diagonals of `scaledBy`. */
export function toLineFactors(A: MatrixSize, factors: LineFactors): [rows: Values, cols: Values] {
  if (!(factors?.rows ?? factors?.cols))
    throw new RitzkitError('invalid-argument', `scaledBy takes { rows, cols }, but got ${show(factors)}.`);
  return [toLine(factors.rows ?? 1, A.rows, 'rows'), toLine(factors.cols ?? 1, A.cols, 'cols')];
}
