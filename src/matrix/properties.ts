// Norms, symmetry and spectral bounds of stored matrices.
import { RitzkitError } from '../core/errors.ts';
import { checkSquare, entriesOf, type Matrix, positionOf } from './input.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import { largestMagnitude, partsOf, unitScale } from './values.ts';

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

/** The largest column sum and the largest row sum of |scale·A|. */
export function sumNorms(matrix: Matrix, scale = 1): { one: number; infinity: number } {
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
  return { one: largestMagnitude(columnSums), infinity: largestMagnitude(rowSums) };
}

/** A power of two that brings the matrix near norm 1, and max(‖·‖₁, ‖·‖∞) of the scaled matrix, which bounds ‖·‖₂. */
export function scaling(matrix: Matrix): { scale: number; norm: number } {
  const normAt = (factor: number): number => Math.max(...Object.values(sumNorms(matrix, factor)));
  const plain = normAt(1);
  // Near the ends of the range of binary64, the sums are taken again after a first scaling.
  const rough = plain > 1e-280 && plain < 1e280 ? 1 : unitScale(largestMagnitude(entriesOf(matrix)));
  const norm = rough === 1 ? plain : normAt(rough);
  const scale = Math.min(2 ** 1022, Math.max(2 ** -1023, rough * unitScale(norm)));
  return { scale, norm: norm * (scale / rough) };
}

/** The largest difference of mirror entries so far, and the position of one of the two. */
class Asymmetry {
  gap = 0;
  at = 0;
  private readonly entries: Float64Array;
  /** −1 for imaginary parts that must be conjugate. */
  private readonly sign: number;

  constructor(entries: Float64Array, sign: number) {
    this.entries = entries;
    this.sign = sign;
  }

  /** `mirror` is −1 if that entry is not stored. */
  compare(at: number, mirror: number): void {
    const gap = Math.abs(this.entries[at] - (mirror < 0 ? 0 : this.sign * this.entries[mirror]));
    if (gap <= this.gap) return;
    this.gap = gap;
    this.at = at;
  }

  /** Rows are sorted, so one cursor a row meets the mirrors of the upper triangle in turn. */
  compareRow({ indptr, indices }: AnySparse, i: number, cursors: Int32Array): void {
    for (let at = cursors[i], end = indptr[i + 1]; at < end; at++) {
      const j = indices[at];
      if (j <= i) {
        this.compare(at, j === i ? at : -1);
        continue;
      }
      const last = indptr[j + 1];
      let mirror = cursors[j];
      while (mirror < last && indices[mirror] < i) this.compare(mirror++, -1);
      this.compare(at, mirror < last && indices[mirror] === i ? mirror++ : -1);
      cursors[j] = mirror;
    }
  }

  compareColumn(order: number, j: number): void {
    for (let i = j; i < order; i++) this.compare(i + j * order, j + i * order);
  }
}

/** The entry of a square matrix that differs most from its mirror image, and by how much of the largest entry. */
export function worstAsymmetry(matrix: Matrix, conjugate = true): { i: number; j: number; gap: number } {
  const { gap, at } = partsOf(entriesOf(matrix))
    .map((entries, isImaginary) => {
      const found = new Asymmetry(entries, isImaginary && conjugate ? -1 : 1);
      const cursors = matrix instanceof SparseMatrix ? matrix.indptr.slice() : null;
      for (let line = 0; line < matrix.rows; line++) {
        if (cursors) found.compareRow(matrix as AnySparse, line, cursors);
        else found.compareColumn(matrix.rows, line);
      }
      return found;
    })
    .reduce((worst, other) => (other.gap > worst.gap ? other : worst));
  const [i, j] = gap ? positionOf(matrix, at) : [0, 0];
  return { i, j, gap: gap && gap / largestMagnitude(entriesOf(matrix)) };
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
