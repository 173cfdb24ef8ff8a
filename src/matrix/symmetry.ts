// The test for symmetry. Mirror entries are compared in the units of their own row and column, so that one huge entry
// elsewhere hides nothing.

import { RitzkitError } from '../core/errors.ts';
import type { HostSteps } from '../core/steps.ts';
import { runAtOnce } from '../core/steps.ts';
import { addSparse } from './arithmetic.ts';
import { scaledBy, sizesOf, symmetricScales } from './equilibration.ts';
import { learnFact, lineRuns } from './facts.ts';
import type { Matrix } from './input.ts';
import { checkSquare, entriesOf, positionOf } from './input.ts';
import { forEachEntry, scaling, scalingSteps } from './properties.ts';
import type { AnySparse } from './sparse.ts';
import { SparseMatrix } from './sparse.ts';
import { largestMagnitude, partsOf } from './values.ts';

/** `worst` holds the largest difference of mirror entries so far, and the position of one of the two. */
function compare(worst: Float64Array, at: number, difference: number): void {
  if (Math.abs(difference) <= worst[0]) return;
  worst[0] = Math.abs(difference);
  worst[1] = at;
}

/**
 * Rows are sorted, so one cursor a row meets the mirrors of the upper triangle in turn. `sign` is −1 for imaginary parts
 * that must be conjugate.
 */
function compareRows(
  { indptr, indices }: AnySparse,
  entries: Float64Array,
  sign: number,
  cursors: Int32Array,
  from: number,
  to: number,
  worst: Float64Array,
): void {
  for (let i = from; i < to; i++) {
    for (let at = cursors[i], end = indptr[i + 1]; at < end; at++) {
      const j = indices[at];
      let image = j === i ? entries[at] : 0;
      if (j > i) {
        const last = indptr[j + 1];
        let mirror = cursors[j];
        for (; mirror < last && indices[mirror] < i; mirror++) compare(worst, mirror, entries[mirror]);
        if (mirror < last && indices[mirror] === i) image = entries[mirror++];
        cursors[j] = mirror;
      }
      compare(worst, at, entries[at] - sign * image);
    }
  }
}

function compareColumns(
  order: number,
  entries: Float64Array,
  sign: number,
  from: number,
  to: number,
  worst: Float64Array,
): void {
  // A run of columns reads neighbours in each of its rows, so both sides stay in cache.
  for (let i = from; i < order; i++) {
    for (let j = from, end = Math.min(to, i + 1); j < end; j++)
      compare(worst, i + j * order, entries[i + j * order] - sign * entries[j + i * order]);
  }
}

type Asymmetry = { i: number; j: number; gap: number };

/** The entry of a square matrix that differs most from its mirror image, and by how much of the largest entry. */
function* largestGap(matrix: Matrix, conjugate: boolean): HostSteps<Asymmetry> {
  const worst = new Float64Array(2);
  for (const [isImaginary, entries] of partsOf(entriesOf(matrix)).entries()) {
    const sign = isImaginary && conjugate ? -1 : 1;
    const cursors = matrix instanceof SparseMatrix ? matrix.indptr.slice() : null;
    for (const [from, to] of lineRuns(matrix)) {
      if (cursors) yield compareRows(matrix as AnySparse, entries, sign, cursors, from, to, worst);
      else yield compareColumns(matrix.rows, entries, sign, from, to, worst);
    }
  }
  const [gap, at] = worst;
  const [i, j] = gap ? positionOf(matrix, at) : [0, 0];
  return { i, j, gap: gap && gap / largestMagnitude(entriesOf(matrix)) };
}

/** Asymmetry up to this fraction of the largest entry is rounding: it stays under the floor of the residual tests. */
const SYMMETRY_TOLERANCE = 48 * Number.EPSILON;

/** In the units of its own lines an entry may have lost some digits to cancellation, so this much more is allowed. */
const LOCAL_ALLOWANCE = 64;

function* measureAsymmetry(matrix: Matrix, conjugate: boolean): HostSteps<Asymmetry> {
  const overall = yield* largestGap(matrix, conjugate);
  if (overall.gap === 0 || overall.gap > SYMMETRY_TOLERANCE) return overall;
  if (Math.max(...(yield* scalingSteps(matrix)).spreads) <= LOCAL_ALLOWANCE) return overall;
  const sizes = sizesOf(matrix);
  const { scales } = symmetricScales(addSparse(sizes, sizes.transpose(), 1) as SparseMatrix);
  const even = withoutHeldCouplings(scaledBy(matrix, { rows: scales, cols: scales }), scales);
  const local = yield* largestGap(even, conjugate);
  return local.gap > LOCAL_ALLOWANCE * SYMMETRY_TOLERANCE ? local : overall;
}

export const asymmetrySteps = (matrix: Matrix, conjugate = true): HostSteps<Asymmetry> =>
  learnFact(matrix, `asymmetry ${conjugate}`, measureAsymmetry(matrix, conjugate));

/** The worst pair of mirror entries, and their gap as a share of the largest entry or of the entries around them. */
export const worstAsymmetry = (matrix: Matrix, conjugate = true): Asymmetry =>
  runAtOnce(asymmetrySteps(matrix, conjugate));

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

/** Entries that a first look compares with their mirror images. */
const SAMPLE = 500;

/** Whether a sample of the entries is far from its mirror image. That spares most general matrices the full test. */
function isPlainlyAsymmetric(matrix: AnySparse): boolean {
  const [{ re, nnz, indices }, { scale, norm }] = [matrix, scaling(matrix)];
  for (let at = 0, i = 0; at < nnz; at += Math.floor(nnz / SAMPLE) | 1) {
    while (matrix.indptr[i + 1] <= at) i++;
    // The norm bounds the largest entry, beside which this is far more than rounding.
    if (scale * Math.abs(re[at] - (re[matrix.find(indices[at], i)] ?? 0)) > 1e-9 * norm) return true;
  }
  return false;
}

export function* symmetrySteps(matrix: Matrix, conjugate = true): HostSteps<boolean> {
  if (matrix.rows !== matrix.cols || (matrix instanceof SparseMatrix && isPlainlyAsymmetric(matrix))) return false;
  return (yield* asymmetrySteps(matrix, conjugate)).gap <= SYMMETRY_TOLERANCE;
}

/** Whether A = Aᴴ to rounding; with `conjugate` false, whether A = Aᵀ. */
export const isHermitian = (matrix: Matrix, conjugate = true): boolean => runAtOnce(symmetrySteps(matrix, conjugate));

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
