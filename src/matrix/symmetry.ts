// The test for symmetry. Mirror entries are compared in the units of their own row and column, so that one huge entry
// elsewhere hides nothing.

import { RitzkitError } from '../core/errors.ts';
import { addSparse } from './arithmetic.ts';
import { scaledBy, sizesOf, symmetricScales } from './equilibration.ts';
import { factOf } from './facts.ts';
import type { Matrix } from './input.ts';
import { checkSquare, entriesOf, positionOf } from './input.ts';
import { forEachEntry, scaling } from './properties.ts';
import type { AnySparse } from './sparse.ts';
import { SparseMatrix } from './sparse.ts';
import { largestMagnitude, partsOf } from './values.ts';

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
function largestGap(matrix: Matrix, conjugate: boolean): { i: number; j: number; gap: number } {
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

/** In the units of its own lines an entry may have lost some digits to cancellation, so this much more is allowed. */
const LOCAL_ALLOWANCE = 64;

/** The worst pair of mirror entries, and their gap as a share of the largest entry or of the entries around them. */
export const worstAsymmetry = (matrix: Matrix, conjugate = true): { i: number; j: number; gap: number } =>
  factOf(matrix, `asymmetry ${conjugate}`, () => {
    const overall = largestGap(matrix, conjugate);
    const isEven = (): boolean => Math.max(...scaling(matrix).spreads) <= LOCAL_ALLOWANCE;
    if (overall.gap === 0 || overall.gap > SYMMETRY_TOLERANCE || isEven()) return overall;
    const sizes = sizesOf(matrix);
    const { scales } = symmetricScales(addSparse(sizes, sizes.transpose(), 1) as SparseMatrix);
    const local = largestGap(withoutHeldCouplings(scaledBy(matrix, { rows: scales, cols: scales }), scales), conjugate);
    return local.gap > LOCAL_ALLOWANCE * SYMMETRY_TOLERANCE ? local : overall;
  });

/**
 * Clears the entries of an equilibrated matrix that join an unknown to one held by a penalty. Their square is rounding,
 * so they move no answer, and codes that export a penalty often keep them on one side only.
 */
function withoutHeldCouplings(matrix: Matrix, scales: Float64Array): Matrix {
  for (const part of partsOf(entriesOf(matrix))) {
    const small = Math.sqrt(SYMMETRY_TOLERANCE) * largestMagnitude(entriesOf(matrix));
    forEachEntry(matrix, (i, j, at) => {
      const isHeld = Math.min(scales[i] / scales[j], scales[j] / scales[i]) ** 2 <= SYMMETRY_TOLERANCE;
      if (isHeld && Math.abs(part[at]) <= small) part[at] = 0;
    });
  }
  return matrix;
}

/** Whether A = Aᴴ to rounding; with `conjugate` false, whether A = Aᵀ. */
export const isHermitian = (matrix: Matrix, conjugate = true): boolean =>
  matrix.rows === matrix.cols && worstAsymmetry(matrix, conjugate).gap <= SYMMETRY_TOLERANCE;

/** What some dozens of operations in Float32 leave. */
const SINGLE_ROUNDING = 64 * 2 ** -23;

export function checkHermitian(matrix: Matrix, name: string, cure: string): void {
  checkSquare(matrix, name);
  const { i, j, gap } = worstAsymmetry(matrix);
  if (gap <= SYMMETRY_TOLERANCE) return;
  const fault = i === j ? `entry (${i}, ${i}) is not real, by` : `entries (${i}, ${j}) and (${j}, ${i}) disagree by`;
  const kind = matrix.complex ? 'Hermitian' : 'symmetric';
  const rounded = `That is no more than the rounding of Float32: pass its hermitianPart().`;
  const message = `${name} is not ${kind}: ${fault} ${gap.toExponential(1)} of the largest entry near them (counting from 0). ${gap <= SINGLE_ROUNDING ? rounded : cure}`;
  throw new RitzkitError('not-hermitian', message);
}
