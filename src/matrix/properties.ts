// Norms and spectral bounds of stored matrices.

import { multiplyByParts } from './dense.ts';
import { factOf } from './facts.ts';
import { entriesOf, type Matrix } from './input.ts';
import { forEachEntry } from './operands.ts';
import { SparseMatrix } from './sparse.ts';
import type { Values } from './values.ts';
import { largestMagnitude, mapParts, scaledValues, unitScale } from './values.ts';

/** Gives Σ|scale·entry| over a line, and adds each term to `across`, at its index or else at its place in the line. */
function addSizes(
  { re, im, indices }: { re: Float64Array; im: Float64Array | null; indices: Int32Array | null },
  start: number,
  end: number,
  scale: number,
  across: Float64Array,
): number {
  let sum = 0;
  for (let at = start; at < end; at++) {
    const size = im === null ? Math.abs(re[at] * scale) : Math.hypot(re[at] * scale, im[at] * scale);
    sum += size;
    across[indices === null ? at - start : indices[at]] += size;
  }
  return sum;
}

/** The sums of |scale·A| along each row and each column. */
export function lineSums(matrix: Matrix, scale = 1): [rows: Float64Array, cols: Float64Array] {
  const { re, im, rows, cols } = matrix;
  const [rowSums, columnSums] = [new Float64Array(rows), new Float64Array(cols)];
  if (matrix instanceof SparseMatrix) {
    const { indptr, indices } = matrix;
    const entries = { re, im, indices };
    for (let i = 0; i < rows; i++) rowSums[i] = addSizes(entries, indptr[i], indptr[i + 1], scale, columnSums);
  } else {
    const entries = { re, im, indices: null };
    for (let j = 0; j < cols; j++) columnSums[j] = addSizes(entries, j * rows, (j + 1) * rows, scale, rowSums);
  }
  return [rowSums, columnSums];
}

/** The largest column sum and the largest row sum of |scale·A|. */
export function sumNorms(matrix: Matrix, scale = 1): { one: number; infinity: number } {
  const [infinity, one] = lineSums(matrix, scale).map(largestMagnitude);
  return { one, infinity };
}

/** The least of some sizes that is not zero, or Infinity. */
export function leastPositive(sizes: Float64Array): number {
  let least = Infinity;
  for (let at = 0; at < sizes.length; at++) if (sizes[at] < least && sizes[at] > 0) least = sizes[at];
  return least;
}

/** The largest of some sizes over the least that is not zero. */
export const spreadOf = (sizes: Float64Array): number => largestMagnitude(sizes) / leastPositive(sizes) || 1;

/** The size under which this share of those that are not zero lie, or Infinity if all are zero. */
export function quantileOf(sizes: Float64Array, share: number): number {
  // A sample at an odd stride is as good as the whole, and far quicker to sort.
  const stride = Math.floor(sizes.length / 4096) | 1;
  const sample: number[] = [];
  for (let at = 0; at < sizes.length; at += stride) if (sizes[at]) sample.push(Math.abs(sizes[at]));
  return Float64Array.from(sample).sort()[Math.floor(share * sample.length)] ?? leastPositive(sizes);
}

export interface Scaling {
  /** A power of two that brings the matrix near norm 1. */
  readonly scale: number;
  /** max(‖·‖₁, ‖·‖∞) of the scaled matrix, which bounds ‖·‖₂. */
  readonly norm: number;
  /** The largest sum of a row over the least that is not zero, and the same for the columns. */
  readonly spreads: readonly number[];
}

export const scaling = (matrix: Matrix): Scaling =>
  factOf(matrix, 'scaling', () => {
    let sums = lineSums(matrix);
    const largest = (): number => Math.max(...sums.map(largestMagnitude));
    // Near the ends of the range of binary64, the sums are taken again after a first scaling.
    const rough = largest() > 1e-280 && largest() < 1e280 ? 1 : unitScale(largestMagnitude(entriesOf(matrix)));
    if (rough !== 1) sums = lineSums(matrix, rough);
    const norm = largest();
    const scale = Math.min(2 ** 1022, Math.max(2 ** -1023, rough * unitScale(norm)));
    return { scale, norm: norm * (scale / rough), spreads: sums.map(spreadOf) };
  });

/** |scale·A|·sizes, or the same with the transpose. The rounding errors of a product are in proportion to this. */
export function absoluteProduct(matrix: Matrix, sizes: Float64Array, scale = 1, transposed = false): Float64Array {
  const { re, im } = matrix;
  const sums = new Float64Array(transposed ? matrix.cols : matrix.rows);
  forEachEntry(matrix, (i, j, at) => {
    const size = (Math.abs(re[at]) + (im ? Math.abs(im[at]) : 0)) * scale;
    if (transposed) sums[j] += size * sizes[i];
    else sums[i] += size * sizes[j];
  });
  return sums;
}

/** Gershgorin's interval, which holds every eigenvalue of the Hermitian matrix scale·A. */
export function gershgorinInterval(matrix: Matrix, scale = 1): [number, number] {
  const { re, im, rows } = matrix;
  const { indptr = null, indices = null } = matrix instanceof SparseMatrix ? matrix : {};
  let low = Infinity;
  let high = -Infinity;
  // A line is a row of a sparse matrix, or a column of a dense one.
  for (let line = 0, at = 0; line < rows; line++) {
    let centre = 0;
    let radius = 0;
    for (const start = at, end = indptr === null ? at + rows : indptr[line + 1]; at < end; at++) {
      if ((indices === null ? at - start : indices[at]) === line) centre = re[at] * scale;
      else radius += im === null ? Math.abs(re[at] * scale) : Math.hypot(re[at] * scale, im[at] * scale);
    }
    if (centre - radius < low) low = centre - radius;
    if (centre + radius > high) high = centre + radius;
  }
  return [low, high];
}

/** The 2-norm of each column of diag(weights)·scale·A. */
export function columnNorms(matrix: Matrix, scale: number, weights?: Float64Array): Float64Array {
  const { re, im } = matrix;
  const squares = new Float64Array(matrix.cols);
  forEachEntry(matrix, (i, j, at) => {
    const factor = weights ? scale * weights[i] : scale;
    squares[j] += (re[at] * factor) ** 2 + (im ? (im[at] * factor) ** 2 : 0);
  });
  return squares.map(Math.sqrt);
}

/** Aᴴ·x on the host, with no copy of A. */
export function adjointProduct(matrix: Matrix, x: Values): Values {
  // Conjugating x and the result turns the transpose into the adjoint.
  const conjugated = (values: Values): Values => mapParts(values, (part, p) => (p ? scaledValues(part, -1) : part));
  const product = multiplyByParts(entriesOf(matrix), conjugated(x), matrix.cols, matrix.rows, (a, v, sign, y) =>
    forEachEntry(matrix, (i, j, at) => {
      y[j] += sign * a[at] * v[i];
    }),
  );
  return conjugated(product);
}

export function isDiagonal(matrix: Matrix): boolean {
  const { re, im } = matrix;
  let diagonal = true;
  forEachEntry(matrix, (i, j, at) => {
    if (i !== j && (re[at] || im?.[at])) diagonal = false;
  });
  return diagonal;
}

export { forEachEntry };
