// Norms, symmetry and spectral bounds of stored matrices.
import { RitzkitError } from '../core/errors.ts';
import { checkSquare, entriesOf, type Matrix, positionOf } from './input.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import { largestMagnitude, realPart, unitScale } from './values.ts';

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

/** The sums of |scale·A| along each row and each column. Every solve starts here, so the loops are written out. */
function absoluteSums(matrix: Matrix, scale: number): { rowSums: Float64Array; columnSums: Float64Array } {
  const { re, im, rows, cols } = matrix;
  const [rowSums, columnSums] = [new Float64Array(rows), new Float64Array(cols)];
  const sparse = matrix instanceof SparseMatrix ? matrix : null;
  // A line is a row of a sparse matrix, or a column of a dense one.
  const [along, across] = sparse ? [rowSums, columnSums] : [columnSums, rowSums];
  for (let line = 0, at = 0; line < along.length; line++) {
    let sum = 0;
    for (const start = at, end = sparse ? sparse.indptr[line + 1] : at + rows; at < end; at++) {
      const size = im ? Math.hypot(re[at] * scale, im[at] * scale) : Math.abs(re[at] * scale);
      sum += size;
      across[sparse ? sparse.indices[at] : at - start] += size;
    }
    along[line] = sum;
  }
  return { rowSums, columnSums };
}

/** The largest column sum and the largest row sum of |scale·A|. */
export function sumNorms(matrix: Matrix, scale = 1): { one: number; infinity: number } {
  const { rowSums, columnSums } = absoluteSums(matrix, scale);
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

/**
 * Gives the position of an entry's mirror image, or −1, for entries asked for in storage order. Rows are sorted, so
 * one cursor a row finds them all.
 */
function mirrorFinder({ indptr, indices }: AnySparse): (at: number) => number {
  const cursors = indptr.slice();
  let i = 0;
  return (at) => {
    while (at >= indptr[i + 1]) i++;
    const j = indices[at];
    while (cursors[j] < indptr[j + 1] && indices[cursors[j]] < i) cursors[j]++;
    return cursors[j] < indptr[j + 1] && indices[cursors[j]] === i ? cursors[j] : -1;
  };
}

/** The entry of a square matrix that differs most from its mirror image, and by how much of the largest entry. */
export function worstAsymmetry(matrix: Matrix, conjugate = true): { i: number; j: number; gap: number } {
  const { re, im, rows } = matrix;
  const mirrorOf = matrix instanceof SparseMatrix ? mirrorFinder(matrix) : null;
  const sign = conjugate ? -1 : 1;
  let worst = 0;
  let worstAt = 0;
  for (let at = 0; at < re.length; at++) {
    const mirror = mirrorOf ? mirrorOf(at) : Math.floor(at / rows) + (at % rows) * rows;
    let gap = Math.abs(re[at] - (mirror < 0 ? 0 : re[mirror]));
    if (im) gap = Math.max(gap, Math.abs(im[at] - (mirror < 0 ? 0 : sign * im[mirror])));
    if (gap <= worst) continue;
    worst = gap;
    worstAt = at;
  }
  const [i, j] = worst ? positionOf(matrix, worstAt) : [0, 0];
  return { i, j, gap: worst && worst / largestMagnitude(entriesOf(matrix)) };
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
  const [{ rowSums }, diagonal] = [absoluteSums(matrix, scale), realPart(matrix.diagonal())];
  let low = Infinity;
  let high = -Infinity;
  for (let i = 0; i < rowSums.length; i++) {
    const centre = diagonal[i] * scale;
    low = Math.min(low, centre - (rowSums[i] - Math.abs(centre)));
    high = Math.max(high, centre + (rowSums[i] - Math.abs(centre)));
  }
  return [low, high];
}
