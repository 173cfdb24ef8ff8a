// Norms, symmetry and spectral bounds of stored matrices.
import { RitzkitError } from '../core/errors.ts';
import { checkSquare, entriesOf, type Matrix } from './input.ts';
import { SparseMatrix } from './sparse.ts';
import { largestMagnitude, unitScale } from './values.ts';

/** Calls `visit` with the row, column and storage position of every stored entry. */
export function forEachEntry(matrix: Matrix, visit: (i: number, j: number, at: number) => void): void {
  const { rows, cols } = matrix;
  if (matrix instanceof SparseMatrix) {
    const { indptr, indices } = matrix;
    for (let i = 0; i < rows; i++) for (let at = indptr[i]; at < indptr[i + 1]; at++) visit(i, indices[at], at);
  } else {
    for (let j = 0; j < cols; j++) for (let i = 0; i < rows; i++) visit(i, j, i + j * rows);
  }
}

/** The largest column sum and the largest row sum of |scale·A|. */
export function sumNorms(matrix: Matrix, scale = 1): { one: number; infinity: number } {
  const { re, im } = matrix;
  const [rowSums, columnSums] = [new Float64Array(matrix.rows), new Float64Array(matrix.cols)];
  forEachEntry(matrix, (i, j, at) => {
    const size = im ? Math.hypot(re[at] * scale, im[at] * scale) : Math.abs(re[at] * scale);
    rowSums[i] += size;
    columnSums[j] += size;
  });
  return { one: largestMagnitude(columnSums), infinity: largestMagnitude(rowSums) };
}

/** A power of two that brings the matrix near norm 1, and max(‖·‖₁, ‖·‖∞) of the scaled matrix, which bounds ‖·‖₂. */
export function scaling(matrix: Matrix): { scale: number; norm: number } {
  // Sums are taken after a first scaling, so that entries near the overflow threshold do no harm.
  const rough = unitScale(largestMagnitude(entriesOf(matrix)));
  const { one, infinity } = sumNorms(matrix, rough);
  const norm = Math.max(one, infinity);
  const scale = Math.min(2 ** 1022, Math.max(2 ** -1023, rough * unitScale(norm)));
  return { scale, norm: norm * (scale / rough) };
}

/** The entry that differs most from its mirror image, with the difference relative to the largest entry. */
export function worstAsymmetry(matrix: Matrix, conjugate = true): { i: number; j: number; gap: number } {
  const { re, im, rows } = matrix;
  const sparse = matrix instanceof SparseMatrix ? matrix : null;
  const largest = largestMagnitude(entriesOf(matrix));
  const worst = { i: 0, j: 0, gap: 0 };
  const sign = conjugate ? -1 : 1;
  forEachEntry(matrix, (i, j, at) => {
    const mirror = sparse ? sparse.find(j, i) : j + i * rows;
    let gap = Math.abs(re[at] - (mirror < 0 ? 0 : re[mirror]));
    if (im) gap = Math.max(gap, Math.abs(im[at] - (mirror < 0 ? 0 : sign * im[mirror])));
    if (gap > worst.gap) Object.assign(worst, { i, j, gap });
  });
  return { ...worst, gap: largest ? worst.gap / largest : 0 };
}

/** Asymmetry up to this fraction of the largest entry is rounding: it stays under the floor of the residual tests. */
const SYMMETRY_TOLERANCE = 48 * Number.EPSILON;

/** Whether A = Aᴴ to rounding; with `conjugate` false, whether A = Aᵀ. */
export const isHermitian = (matrix: Matrix, conjugate = true): boolean =>
  matrix.rows === matrix.cols && worstAsymmetry(matrix, conjugate).gap <= SYMMETRY_TOLERANCE;

export function checkHermitian(matrix: Matrix, name: string, cure: string): void {
  checkSquare(matrix, name);
  const { i, j, gap } = worstAsymmetry(matrix);
  if (gap <= SYMMETRY_TOLERANCE) return;
  const fault = i === j ? `entry (${i}, ${i}) is not real, by` : `entries (${i}, ${j}) and (${j}, ${i}) disagree by`;
  const kind = matrix.complex ? 'Hermitian' : 'symmetric';
  const message = `${name} is not ${kind}: ${fault} ${gap.toExponential(1)} of the largest entry (counting from 0). ${cure}`;
  throw new RitzkitError('not-hermitian', message);
}

/** Gershgorin's interval, which holds every eigenvalue of the Hermitian matrix scale·A. */
export function gershgorinInterval(matrix: Matrix, scale = 1): [number, number] {
  const { re, im, rows } = matrix;
  const [centres, radii] = [new Float64Array(rows), new Float64Array(rows)];
  forEachEntry(matrix, (i, j, at) => {
    if (i === j) centres[i] = re[at] * scale;
    else radii[i] += im ? Math.hypot(re[at] * scale, im[at] * scale) : Math.abs(re[at] * scale);
  });
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < rows; i++) {
    low = Math.min(low, centres[i] - radii[i]);
    high = Math.max(high, centres[i] + radii[i]);
  }
  return [low, high];
}
