// Diagonal scalings that undo the units in which a matrix was written. They look only at the sizes of its entries.

import type { AnyDense } from './dense.ts';
import { DenseMatrix } from './dense.ts';
import type { Matrix } from './input.ts';
import { entriesOf, toSparse } from './input.ts';
import { scaledEntries } from './operands.ts';
import { leastPositive, scaling, spreadOf } from './properties.ts';
import { SparseMatrix } from './sparse.ts';
import type { Values } from './values.ts';
import { largestMagnitude, moduli, reciprocals, scaledValues, timesEach, unitScale } from './values.ts';

/** Sweeps of the iterations here. Each removes the differences between neighbours, and the rest fades slowly. */
const SWEEPS = 30;
/** Lines whose sizes differ by no more than this factor count as written in the same units. */
export const EVEN = 2 ** 7;
/** With its diagonal brought to 1, a matrix that has an entry over this is not ruled by its diagonal. */
const RULED = 2 ** 10;
/** The scales of a similarity stay within this power of two, so that vectors can be scaled back without overflow. */
const WIDEST_EXPONENT = 400;

/** The matrix diag(rows)·A·diag(cols). An unknown of A is `cols` times that of the scaled matrix. */
export interface Units {
  readonly rows: Float64Array;
  readonly cols: Float64Array;
}

export const ones = (length: number): Float64Array => new Float64Array(length).fill(1);

/** The nearest powers of two, by which scaling is exact. */
export const powersOfTwo = (scales: Float64Array): Float64Array => scales.map((scale) => 1 / unitScale(scale));

/** diag(rows)·A·diag(cols), as a new matrix of the same kind. */
export function scaledBy<M extends Matrix>(matrix: M, { rows, cols }: Units): M {
  const values = scaledEntries(matrix, entriesOf(matrix), rows, cols);
  return (
    matrix instanceof SparseMatrix
      ? new SparseMatrix(matrix.rows, matrix.cols, matrix.indptr, matrix.indices, values)
      : new DenseMatrix(matrix.rows, matrix.cols, values)
  ) as M;
}

/** diag(weights)·X */
export const rowsScaled = <V extends Values>(X: DenseMatrix<V>, weights: Float64Array): DenseMatrix<V> =>
  new DenseMatrix(X.rows, X.cols, timesEach(X.data, weights));

/** |scale·A|, by default with a norm near 1. */
export function sizesOf(matrix: Matrix, scale = scaling(matrix).scale): SparseMatrix {
  const { rows, cols, indptr, indices, values } = toSparse(matrix);
  return new SparseMatrix(rows, cols, indptr, indices, moduli(scaledValues(values, scale)));
}

/** The largest entry of each row and each column of a matrix of sizes, once scaled. */
export function lineMaxima(S: SparseMatrix, units?: Units): [rows: Float64Array, cols: Float64Array] {
  const { indptr, indices, values } = S;
  const [inRow, inColumn] = [new Float64Array(S.rows), new Float64Array(S.cols)];
  for (let i = 0; i < S.rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      const j = indices[at];
      const size = units ? values[at] * units.rows[i] * units.cols[j] : values[at];
      if (size > inRow[i]) inRow[i] = size;
      if (size > inColumn[j]) inColumn[j] = size;
    }
  }
  return [inRow, inColumn];
}

const areNearOne = (sizes: Float64Array): boolean => largestMagnitude(sizes) <= 2 && leastPositive(sizes) >= 0.5;

/** Brings the largest entry of each line near 1. Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices" (2001). */
function ruiz(S: SparseMatrix, start: Units): Units {
  let units = start;
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const maxima = lineMaxima(S, units);
    if (maxima.every(areNearOne)) break;
    const [rows, cols] = [units.rows, units.cols].map((scales, side) =>
      scales.map((scale, i) => scale / Math.sqrt(maxima[side][i] || 1)),
    );
    units = { rows, cols };
  }
  return units;
}

/** Scales that bring the geometric mean of each line to 1. Curtis and Reid, J. Inst. Maths Applics 10 (1972). */
function geometricMeans(S: SparseMatrix): Units {
  const sides = [S, S.transpose()].map((M) => ({ M, logs: M.values.map(Math.log2), at: new Float64Array(M.rows) }));
  for (let sweep = 0; sweep < 8 * SWEEPS; sweep++) {
    const [{ M, logs, at }, other] = [sides[sweep % 2], sides[1 - (sweep % 2)].at];
    for (let i = 0; i < M.rows; i++) {
      let [sum, count] = [0, 0];
      for (let k = M.indptr[i]; k < M.indptr[i + 1]; k++) {
        if (logs[k] === -Infinity) continue;
        sum += logs[k] + other[M.indices[k]];
        count++;
      }
      at[i] = count && -sum / count;
    }
  }
  const [rows, cols] = sides.map(({ at }) => at.map((exponent) => 2 ** exponent));
  return { rows, cols };
}

/** Gives each line that has no scale yet the one that brings its largest entry beside scaled lines to `size`. */
export function scaleFromNeighbours(S: SparseMatrix, scales: Float64Array, size: number): Float64Array {
  if (!scales.includes(0)) return scales;
  const [beside] = lineMaxima(S, { rows: ones(S.rows), cols: scales });
  return scales.map((scale, i) => scale || (beside[i] ? size / beside[i] : 0));
}

/**
 * D that evens out D·S·D, for symmetric sizes. If the diagonal rules, as that of any definite or saddle-point matrix
 * does, D·S·D is the same whatever units S came in, and `isUnique` is set.
 */
export function symmetricScales(S: SparseMatrix): { scales: Float64Array; isUnique: boolean } {
  const fromDiagonal = S.diagonal().map((entry) => entry && 1 / Math.sqrt(entry));
  const guess = scaleFromNeighbours(S, fromDiagonal, 1);
  const [maxima] = lineMaxima(S, { rows: guess, cols: guess });
  const isReached = (scale: number, i: number): boolean => scale > 0 || S.indptr[i] === S.indptr[i + 1];
  const isUnique = largestMagnitude(maxima) <= RULED && guess.every(isReached);
  const start = isUnique ? guess.map((scale) => scale || 1) : ones(S.rows);
  return { scales: isUnique && areNearOne(maxima) ? start : ruiz(S, { rows: start, cols: start }).rows, isUnique };
}

/** The similarity that makes the mirror entries equal along a spanning forest of those pairs that have both. */
function symmetrizingScales(S: SparseMatrix): Float64Array | null {
  const { rows: n, indptr, indices, values } = S;
  const exponents = new Float64Array(n).fill(Number.NaN);
  for (let root = 0; root < n; root++) {
    if (!Number.isNaN(exponents[root])) continue;
    exponents[root] = 0;
    const tree = [root];
    for (const i of tree) {
      for (let at = indptr[i]; at < indptr[i + 1]; at++) {
        const j = indices[at];
        const mirror = Number.isNaN(exponents[j]) && values[at] > 0 ? values[S.find(j, i)] : 0;
        if (!(mirror > 0)) continue;
        exponents[j] = exponents[i] + (Math.log2(mirror) - Math.log2(values[at])) / 2;
        tree.push(j);
      }
    }
    const mean = tree.reduce((sum, i) => sum + exponents[i], 0) / tree.length;
    for (const i of tree) exponents[i] -= mean;
  }
  return largestMagnitude(exponents) <= WIDEST_EXPONENT ? exponents.map((exponent) => 2 ** exponent) : null;
}

/** Σ s_ij·scales_j over the entries of row i off the diagonal. With `inverted`, the scales divide. */
function offDiagonalSum(
  { indptr, indices, values }: SparseMatrix,
  i: number,
  scales: Float64Array,
  inverted = false,
): number {
  let sum = 0;
  for (let at = indptr[i]; at < indptr[i + 1]; at++) {
    const j = indices[at];
    if (j !== i) sum += inverted ? values[at] / scales[j] : values[at] * scales[j];
  }
  return sum;
}

/**
 * D that evens out each row of D⁻¹·S·D with its column. Osborne, "On pre-conditioning of matrices", J. ACM 7 (1960).
 * Its sweeps act locally. With `symmetrizes` they start from a spanning forest, which also undoes a steady drift.
 */
export function similarityScales(S: SparseMatrix, symmetrizes: boolean): Float64Array {
  const [T, diagonal, plain] = [S.transpose(), S.diagonal(), ones(S.rows)];
  const total = (D: Float64Array): number => D.reduce((sum, scale, i) => sum + offDiagonalSum(S, i, D) / scale, 0);
  const guess = symmetrizes ? symmetrizingScales(S) : null;
  const scales = guess && total(guess) <= total(plain) ? guess : plain;
  for (let sweep = 0, changed = true; changed && sweep < 4 * SWEEPS; sweep++) {
    changed = false;
    for (let i = 0; i < S.rows; i++) {
      // The diagonal counts, which spares nearly triangular matrices.
      const row = offDiagonalSum(S, i, scales) / scales[i] + diagonal[i];
      const column = offDiagonalSum(T, i, scales, true) * scales[i] + diagonal[i];
      const factor = Math.sqrt(row / column);
      if (!(Math.abs(Math.log2(scales[i] * factor)) <= WIDEST_EXPONENT)) continue;
      scales[i] *= factor;
      changed ||= factor > 1.1 || factor < 0.9;
    }
  }
  return scales;
}

/** Scales that even out a square matrix of sizes from both sides. `isUnique` is set if those of the rows suffice. */
export function twoSidedScales(S: SparseMatrix, symmetrizes = false): Units & { isUnique: boolean } {
  const plain = { rows: ones(S.rows), cols: ones(S.cols) };
  const byRows = { ...plain, rows: lineMaxima(S)[0].map((size) => 1 / (size || 1)) };
  if (spreadOf(lineMaxima(S, byRows)[1]) <= EVEN) return { ...byRows, isUnique: true };
  const diagonal = S.diagonal();
  if (diagonal.every((entry) => entry > 0)) {
    const unitDiagonal = scaledBy(S, { ...plain, rows: reciprocals(diagonal) });
    let cols = similarityScales(unitDiagonal, symmetrizes);
    // Local sweeps leave a drift of wild units along a chain. Only then is one in the matrix itself no better guide.
    if (!symmetrizes && spreadOf(cols) > RULED ** 2) cols = similarityScales(unitDiagonal, true);
    const units = { rows: cols.map((scale, i) => 1 / (scale * diagonal[i])), cols };
    if (largestMagnitude(lineMaxima(S, units)[0]) <= RULED) return { ...units, isUnique: false };
  }
  const units = ruiz(S, plain);
  // Many scalings have equal maxima. Where they lie far apart, the means pick a sound one.
  const isWide = Math.min(spreadOf(units.rows), spreadOf(units.cols)) > RULED ** 2;
  return { ...(isWide ? ruiz(S, geometricMeans(S)) : units), isUnique: false };
}

/** X ← D·X */
export function scaleRows(X: AnyDense, D: Float64Array): void {
  for (const part of X.im ? [X.re, X.im] : [X.re]) {
    for (let at = 0; at < part.length; ) for (let i = 0; i < X.rows; i++) part[at++] *= D[i];
  }
}
