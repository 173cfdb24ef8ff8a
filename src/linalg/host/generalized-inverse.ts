// The inverse of a small matrix that may be singular, by Gauss-Jordan exchange steps (Stiefel, An Introduction to
// Numerical Mathematics, 1963). Pivots come from the diagonal while they can, so a semidefinite matrix has a
// Hermitian result.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { forEachEntry, scaledEntries } from '../../matrix/operands.ts';
import { largestMagnitude, realPart } from '../../matrix/values.ts';
import { placeInto } from './products.ts';

/** A diagonal pivot is taken if it is at least this share of the largest entry left. */
const DIAGONAL_SHARE = 0.1;

/** Exchanges unknown `col` for equation `row`. */
function exchange(a: Float64Array, n: number, row: number, col: number): void {
  const inverse = 1 / a[row + col * n];
  for (let j = 0; j < n; j++) {
    const factor = a[row + j * n] * inverse;
    if (j === col || factor === 0) continue;
    for (let i = 0; i < n; i++) a[i + j * n] -= factor * a[i + col * n];
    a[row + j * n] = -factor;
  }
  for (let i = 0; i < n; i++) a[i + col * n] *= inverse;
  a[row + col * n] = inverse;
}

/** The position of the largest entry in these rows and columns, and that of the largest on the diagonal or −1. */
function largestEntries(a: Float64Array, n: number, rows: readonly number[], cols: readonly number[]): number[] {
  const found = [rows[0] + cols[0] * n, -1];
  let largest = 0;
  let diagonal = 0;
  for (let c = 0; c < cols.length; c++) {
    for (let r = 0; r < rows.length; r++) {
      const at = rows[r] + cols[c] * n;
      const size = Math.abs(a[at]);
      if (size > largest) found[0] = at;
      if (size > largest) largest = size;
      if (rows[r] !== cols[c] || !(size > diagonal)) continue;
      diagonal = size;
      found[1] = at;
    }
  }
  return found;
}

function realInverse(matrix: DenseMatrix, tolerance: number): DenseMatrix {
  const n = matrix.rows;
  // Scaling by the largest entries of rows and columns makes the rank decision fair to every unknown.
  const sizes = new Float64Array(n);
  forEachEntry(matrix, (i, j, at) => {
    sizes[i] = Math.max(sizes[i], Math.abs(matrix.data[at]));
    sizes[j] = Math.max(sizes[j], Math.abs(matrix.data[at]));
  });
  const weights = sizes.map((size) => (size > 0 ? 1 / Math.sqrt(size) : 0));
  const a = realPart(scaledEntries(matrix, matrix.data, weights, weights));
  const least = tolerance * largestMagnitude(a);
  const [rows, cols] = [[...sizes.keys()], [...sizes.keys()]];
  const pivots: [row: number, col: number][] = [];
  while (rows.length) {
    const [anywhere, onDiagonal] = largestEntries(a, n, rows, cols);
    if (!(Math.abs(a[anywhere]) > least)) break;
    const at = Math.abs(a[onDiagonal]) >= DIAGONAL_SHARE * Math.abs(a[anywhere]) ? onDiagonal : anywhere;
    const [row, col] = [at % n, Math.floor(at / n)];
    exchange(a, n, row, col);
    pivots.push([rows.splice(rows.indexOf(row), 1)[0], cols.splice(cols.indexOf(col), 1)[0]]);
  }
  const inverse = new DenseMatrix(n, n);
  for (const [equation, from] of pivots) {
    for (const [row, unknown] of pivots) {
      inverse.data[unknown + equation * n] = a[row + from * n] * weights[unknown] * weights[equation];
    }
  }
  return inverse;
}

/** A matrix G with A·G·A = A. Pivots under `tolerance` times the largest count as zero. */
export function generalizedInverse(A: AnyDense, tolerance: number): AnyDense {
  const { rows: n, re, im } = A;
  if (!im) return realInverse(new DenseMatrix(n, n, re), tolerance);
  // X + iY acts as the real matrix [X −Y; Y X]. Averaging the two copies in its inverse keeps A·G·A = A.
  const [X, Y, real] = [new DenseMatrix(n, n, re), new DenseMatrix(n, n, im), new DenseMatrix(2 * n, 2 * n)];
  for (const corner of [0, n]) placeInto(real, X, corner, corner);
  placeInto(real, Y, n, 0);
  placeInto(real, Y.scaled(-1), 0, n);
  const inverse = realInverse(real, tolerance);
  const [a, b, c, d] = [
    [0, 0],
    [n, n],
    [n, 0],
    [0, n],
  ].map(([row, col]) => inverse.submatrix(row, col, n, n).data);
  return new DenseMatrix(n, n, {
    re: a.map((value, at) => (value + b[at]) / 2),
    im: c.map((value, at) => (value - d[at]) / 2),
  });
}
