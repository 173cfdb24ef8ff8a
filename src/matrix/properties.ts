// Norms and spectral bounds of stored matrices.

import type { HostSteps } from '../core/steps.ts';
import { runAtOnce } from '../core/steps.ts';
import { multiplyByParts } from './dense.ts';
import { learnFact, lineRuns } from './facts.ts';
import { entriesOf, type Matrix } from './input.ts';
import { forEachEntry } from './operands.ts';
import { SparseMatrix } from './sparse.ts';
import type { Values } from './values.ts';
import { largestMagnitude, mapParts, modulusOf, partsOf, scaledValues, unitScale } from './values.ts';

/** The entries of a matrix by lines, which are sparse rows or dense columns of one `length`. */
interface Lines {
  readonly re: Float64Array;
  readonly im: Float64Array | null;
  readonly indptr: Int32Array | null;
  readonly indices: Int32Array | null;
  readonly length: number;
  readonly scale: number;
  /** Gathers the sums of |scale·A| across the lines. */
  readonly across: Float64Array;
  /** For each line, if they are wanted: its sum, and that without the diagonal. */
  readonly sums: Float64Array | null;
  readonly radii: Float64Array | null;
  /** The least sum of a line that is not zero, the largest, and the ends of Gershgorin's interval. */
  readonly bounds: Float64Array;
}

function addLines(lines: Lines, from: number, to: number): void {
  const { re, im, indptr, indices, length, scale, across, sums, radii, bounds } = lines;
  for (let line = from; line < to; line++) {
    const start = indptr === null ? line * length : indptr[line];
    let centre = 0;
    let own = 0;
    let radius = 0;
    for (let at = start, end = indptr === null ? start + length : indptr[line + 1]; at < end; at++) {
      const other = indices === null ? at - start : indices[at];
      const size = im === null ? Math.abs(re[at] * scale) : modulusOf(re[at] * scale, im[at] * scale);
      across[other] += size;
      if (other !== line) radius += size;
      else {
        centre = re[at] * scale;
        own = size;
      }
    }
    const sum = own + radius;
    if (sums !== null) sums[line] = sum;
    if (radii !== null) radii[line] = radius;
    if (sum < bounds[0] && sum > 0) bounds[0] = sum;
    if (sum > bounds[1]) bounds[1] = sum;
    if (centre - radius < bounds[2]) bounds[2] = centre - radius;
    if (centre + radius > bounds[3]) bounds[3] = centre + radius;
  }
}

function* sumLines(
  matrix: Matrix,
  scale: number,
  sums: Lines['sums'] = null,
  radii: Lines['radii'] = null,
): HostSteps<Lines> {
  const { re, im, rows, cols } = matrix;
  const { indptr = null, indices = null } = matrix instanceof SparseMatrix ? matrix : {};
  const [across, bounds] = [new Float64Array(indptr ? cols : rows), Float64Array.of(Infinity, 0, Infinity, -Infinity)];
  const lines = { re, im, indptr, indices, length: rows, scale, across, sums, radii, bounds };
  for (const [from, to] of lineRuns(matrix)) yield addLines(lines, from, to);
  return lines;
}

/** The sums of |scale·A| along each row and each column. `radii` gets those of the lines without their diagonal. */
export function lineSums(
  matrix: Matrix,
  scale = 1,
  radii: Float64Array | null = null,
): [rows: Float64Array, cols: Float64Array] {
  const isSparse = matrix instanceof SparseMatrix;
  const sums = new Float64Array(isSparse ? matrix.rows : matrix.cols);
  const { across } = runAtOnce(sumLines(matrix, scale, sums, radii));
  return isSparse ? [sums, across] : [across, sums];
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
  /** Gershgorin's interval for the scaled matrix, if that is Hermitian. */
  readonly interval: readonly number[];
}

function* measureScaling(matrix: Matrix, rough: number): HostSteps<Scaling> {
  const { across, bounds, indptr } = yield* sumLines(matrix, rough);
  const [least, most, low, high] = bounds;
  const widest = largestMagnitude(across);
  const norm = Math.max(most, widest);
  // Near the ends of the range of binary64, the sums are taken again after a first scaling.
  const better =
    rough !== 1 || (norm > 1e-280 && norm < 1e280) ? rough : unitScale(largestMagnitude(entriesOf(matrix)));
  if (better !== rough) return yield* measureScaling(matrix, better);
  const scale = Math.min(2 ** 1022, Math.max(2 ** -1023, rough * unitScale(norm)));
  const spreads = [most / least || 1, widest / leastPositive(across) || 1];
  const [scaled, ...interval] = [norm, low, high].map((size) => size * (scale / rough));
  return { scale, norm: scaled, spreads: indptr ? spreads : spreads.reverse(), interval };
}

export const scalingSteps = (matrix: Matrix): HostSteps<Scaling> =>
  learnFact(matrix, 'scaling', measureScaling(matrix, 1));

export const scaling = (matrix: Matrix): Scaling => runAtOnce(scalingSteps(matrix));

/** |scale·A|·sizes, or the same with the transpose. The rounding errors of a product are in proportion to this. */
export function absoluteProduct(matrix: Matrix, sizes: Float64Array, scale = 1, transposed = false): Float64Array {
  const { re, im } = matrix;
  const sums = new Float64Array(transposed ? matrix.cols : matrix.rows);
  const { indptr = null, indices = null } = matrix instanceof SparseMatrix ? matrix : {};
  // A line is a sparse row or a dense column, and its entries either gather in its own sum or go to those of others.
  const gathers = transposed !== Boolean(indptr);
  for (let line = 0, at = 0; line < (indptr ? matrix.rows : matrix.cols); line++) {
    let sum = 0;
    for (const first = at, end = indptr ? indptr[line + 1] : at + matrix.rows; at < end; at++) {
      const size = (Math.abs(re[at]) + (im ? Math.abs(im[at]) : 0)) * scale;
      const other = indices ? indices[at] : at - first;
      if (gathers) sum += size * sizes[other];
      else sums[other] += size * sizes[line];
    }
    if (gathers) sums[line] = sum;
  }
  return sums;
}

/** Gershgorin's interval, which holds every eigenvalue of the Hermitian matrix scale·A. */
export function gershgorinInterval(matrix: Matrix, scale = 1): [number, number] {
  const { interval, scale: own } = scaling(matrix);
  return [interval[0] * (scale / own), interval[1] * (scale / own)];
}

/** The 2-norm of each column of diag(weights)·scale·A. */
export function columnNorms(matrix: Matrix, scale: number, weights?: Float64Array): Float64Array {
  const factors = (weights ?? new Float64Array(matrix.rows).fill(1)).map((weight) => weight * scale);
  const squares = new Float64Array(matrix.cols);
  for (const part of partsOf(entriesOf(matrix))) addColumnSums(matrix, part, factors, 1, squares, true);
  return squares.map(Math.sqrt);
}

/** sums_j ← sums_j + sign·Σ_i a_ij·x_i, or with the terms squared. */
function addColumnSums(
  matrix: Matrix,
  a: Float64Array,
  x: Float64Array,
  sign: number,
  sums: Float64Array,
  isSquared = false,
): void {
  const { rows, cols } = matrix;
  if (matrix instanceof SparseMatrix) {
    const { indptr, indices } = matrix;
    for (let i = 0, at = 0; i < rows; i++) {
      for (const end = indptr[i + 1]; at < end; at++) {
        const term = a[at] * x[i];
        sums[indices[at]] += term * (isSquared ? term : sign);
      }
    }
    return;
  }
  for (let j = 0, at = 0; j < cols; j++) {
    let sum = 0;
    for (let i = 0; i < rows; i++) {
      const term = a[at++] * x[i];
      sum += term * (isSquared ? term : sign);
    }
    sums[j] += sum;
  }
}

/** Aᴴ·x on the host, with no copy of A. */
export function adjointProduct(matrix: Matrix, x: Values): Values {
  // Conjugating x and the result turns the transpose into the adjoint.
  const conjugated = (values: Values): Values => mapParts(values, (part, p) => (p ? scaledValues(part, -1) : part));
  const product = multiplyByParts(entriesOf(matrix), conjugated(x), matrix.cols, matrix.rows, (...parts) =>
    addColumnSums(matrix, ...parts),
  );
  return conjugated(product);
}

export function isDiagonal(matrix: Matrix): boolean {
  const radii = new Float64Array(Math.max(matrix.rows, matrix.cols));
  runAtOnce(sumLines(matrix, 1, null, radii));
  return largestMagnitude(radii) === 0;
}

export { forEachEntry };
