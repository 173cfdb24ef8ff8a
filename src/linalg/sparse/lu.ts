// Sparse LU of a square matrix, by the multifrontal method on the pattern of A + Aᵀ: Duff and Reid, "The multifrontal
// solution of unsymmetric sets of linear equations", SIAM J. Sci. Stat. Comput. 5 (1984). Unless the matrix has a
// diagonal and a nearly symmetric pattern already, its rows are first permuted to put large entries on the diagonal.

import type { AnyDense } from '../../matrix/dense.ts';
import { checkSquare } from '../../matrix/input.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { mapParts } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type Analysis, type AnalysisOptions, analyze, MAX_FACTOR_BYTES, memoryNeeded } from './analysis.ts';
import { type Matching, matchLargeEntries } from './matching.ts';
import { eliminate } from './multifrontal.ts';
import { peelSingletons } from './singletons.ts';
import type { StoredFactors } from './stored-factors.ts';

/** With this share of its diagonal nonzero, and of its entries mirrored, a matrix keeps the order of its rows. */
const DIAGONAL_SHARE = 0.999;
const MIRRORED_SHARE = 0.7;
/** Along a chain the matching's scales can grow exponentially. Past this power of two they are not used. */
const LARGEST_EXPONENT = 200;

export interface LuAnalysis extends Analysis {
  /** The row that moves to each place, or null if none moves. */
  readonly rowOrigins: Int32Array | null;
  /** The scales of the rows, once moved, and of the columns that make the matched entries the largest. */
  readonly scales?: readonly [Float64Array, Float64Array];
}

export interface LuFactor {
  /** Whether A is singular to working precision: a pivot counts as zero, by the rule of ldl.ts. */
  readonly singular: boolean;
  readonly stored: StoredFactors;
  /**
   * A⁻¹·B. A pivot whose whole column vanishes is raised to 2⁻⁵², so for a singular A this solves with a regular matrix
   * within rounding of it, as inverse iteration wants. Each link of a Jordan chain then magnifies the result by about
   * 10¹⁶, so a long one overflows. With `overwrite`, the result may take the memory of B.
   */
  solve(B: AnyDense, overwrite?: boolean): AnyDense;
  /** A⁻ᴴ·B */
  solveAdjoint(B: AnyDense, overwrite?: boolean): AnyDense;
  close(): void;
}

function shapeOf(matrix: AnySparse): { hasDiagonal: boolean; isMirrored: boolean } {
  const { rows, indptr, indices, re, im, nnz } = matrix;
  let [diagonal, mirrored] = [0, 0];
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      if (indices[at] === i && (re[at] !== 0 || (im && im[at] !== 0))) diagonal++;
      if (indices[at] > i && matrix.find(indices[at], i) >= 0) mirrored += 2;
    }
  }
  return { hasDiagonal: diagonal >= DIAGONAL_SHARE * rows, isMirrored: mirrored >= MIRRORED_SHARE * (nnz - diagonal) };
}

function permuteRows(matrix: AnySparse, origins: Int32Array | null): AnySparse {
  const { rows, cols, nnz } = matrix;
  if (origins?.length !== rows) return matrix;
  const indptr = new Int32Array(rows + 1);
  for (let i = 0; i < rows; i++) indptr[i + 1] = indptr[i] + matrix.indptr[origins[i] + 1] - matrix.indptr[origins[i]];
  const moved = <A extends Int32Array | Float64Array>(target: A, source: A): A => {
    for (let i = 0; i < rows; i++) {
      for (let to = indptr[i], from = matrix.indptr[origins[i]]; to < indptr[i + 1]; ) target[to++] = source[from++];
    }
    return target;
  };
  const values = mapParts(matrix.values, (part) => moved<Float64Array>(new Float64Array(nnz), part));
  return new SparseMatrix(rows, cols, indptr, moved<Int32Array>(new Int32Array(nnz), matrix.indices), values);
}

function scalesOf({ rowOfColumn, rowExponents, columnExponents }: Matching): LuAnalysis['scales'] {
  // The rows hold the overall size of the matrix, which is shared out so that neither side overflows.
  const half = (rowExponents[0] ?? 0) / 2;
  const rows = rowExponents.map((_, i) => rowExponents[rowOfColumn[i]] - half);
  const columns = columnExponents.map((exponent) => exponent + half);
  const isModerate = (exponent: number): boolean => Math.abs(exponent - half) <= LARGEST_EXPONENT;
  const power = (exponent: number): number => 2 ** Math.round(exponent);
  return rows.every(isModerate) && columns.every(isModerate) ? [rows.map(power), columns.map(power)] : undefined;
}

/** Analyses the core of a matrix, and puts its singletons before it. */
async function analyzePeeled(matrix: AnySparse, checkpoint?: Checkpoint, options?: AnalysisOptions): Promise<Analysis> {
  const { order, singletons, core } = peelSingletons(matrix);
  await checkpoint?.();
  const analysis = await analyze(core, false, checkpoint, options);
  const peeledEntries = matrix.nnz - core.nnz;
  order.set(
    analysis.tree.order.map((k) => order[singletons + k]),
    singletons,
  );
  const tree = {
    ...analysis.tree,
    order,
    firstPivot: analysis.tree.firstPivot.map((k) => singletons + k),
    rows: analysis.tree.rows.map((k) => singletons + k),
    branches: analysis.tree.branches.map((own) => ({ ...own, boundary: own.boundary.map((k) => singletons + k) })),
    singletonEntries: peeledEntries,
    storedEntries: analysis.tree.storedEntries + peeledEntries,
    indexBytes: analysis.tree.indexBytes + 8 * peeledEntries,
  };
  const bytes = memoryNeeded(tree, { hermitian: false, complex: matrix.complex }, matrix.nnz);
  return { ...analysis, tree, bytes, fits: bytes <= MAX_FACTOR_BYTES, entries: analysis.entries + peeledEntries };
}

/** Orders a matrix and predicts the cost. The result serves others within its pattern, best if their values are alike. */
export async function analyzeLu(
  matrix: AnySparse,
  checkpoint?: Checkpoint,
  options?: AnalysisOptions,
): Promise<LuAnalysis> {
  checkSquare(matrix, 'The matrix');
  const { hasDiagonal, isMirrored } = shapeOf(matrix);
  if (hasDiagonal && isMirrored) return { ...(await analyze(matrix, false, checkpoint, options)), rowOrigins: null };
  const matching = await matchLargeEntries(matrix, checkpoint);
  // The arbitrary part of an incomplete matching would ruin a symmetric pattern.
  const rowOrigins = matching.complete || !isMirrored ? matching.rowOfColumn : null;
  const analysis = await analyzePeeled(permuteRows(matrix, rowOrigins), checkpoint, options);
  return { ...analysis, rowOrigins, scales: matching.complete ? scalesOf(matching) : undefined };
}

export async function factorLu(analysis: LuAnalysis, A: AnySparse, checkpoint?: Checkpoint): Promise<LuFactor> {
  const { tree, rowOrigins, scales } = analysis.isRough ? await analyzeLu(A, checkpoint) : analysis;
  const matrix = permuteRows(A, rowOrigins);
  const { inertia, factors } = await eliminate(
    { tree, matrix, hermitian: false, keepsFactor: true, rowOrigins, scales },
    checkpoint,
  );
  return {
    singular: inertia.zero > 0,
    stored: factors,
    solve: (B, overwrite) => factors.solve(B, false, overwrite),
    solveAdjoint: (B, overwrite) => factors.solve(B, true, overwrite),
    close: () => factors.close(),
  };
}
