// One level of smoothed aggregation (Vaněk, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for
// second and fourth order elliptic problems", 1996). The prolongator is real, and made from the real part of A.

import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { fromParts, partsOf } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { multiplySparse, RowBuilder } from './rows.ts';

/** A longer row of the prolongator, as at the hub of a network, is left unsmoothed: it would fill the coarse matrix. */
const LONGEST_PROLONGATOR_ROW = 16;
/** If smoothing makes A·P or the coarse matrix this many times as full as A, the level goes without it. */
const MOST_FILL = { half: 5, coarse: 1.5 };
const UNASSIGNED = -1;

export interface FineLevel {
  /** The level's matrix is scale·matrix. */
  readonly matrix: AnySparse;
  readonly scale: number;
  /** The real part of its inverse diagonal, with 0 for an unknown to leave out. */
  readonly inverse: Float64Array;
  /** The spectral radius of D⁻¹A. */
  readonly radius: number;
}

export interface Coarsening {
  readonly prolongator: SparseMatrix;
  readonly restrictor: SparseMatrix;
  readonly coarse: AnySparse;
}

/** Marks the couplings that, scaled by the diagonal, reach `share` of the mean of the strongest in their two rows. */
function strongCouplings({ matrix, scale, inverse }: FineLevel, share: number): Uint8Array {
  const { rows, indptr, indices, re } = matrix;
  const [weights, strongest] = [new Float64Array(rows), new Float64Array(rows)];
  for (let i = 0; i < rows; i++) weights[i] = Math.sqrt(Math.abs(inverse[i]));
  for (let i = 0; i < rows; i++) {
    let most = 0;
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      const size = Math.abs(scale * re[at]) * weights[indices[at]];
      if (size > most && indices[at] !== i) most = size;
    }
    strongest[i] = most * weights[i];
  }
  const strong = new Uint8Array(matrix.nnz);
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      const j = indices[at];
      const size = Math.abs(scale * re[at]) * weights[i] * weights[j];
      if (j !== i && 2 * size > share * (strongest[i] + strongest[j])) strong[at] = 1;
    }
  }
  return strong;
}

/** Each unknown whose strong neighbours are all free founds an aggregate with them. The rest join a neighbour. */
function aggregate(
  { rows, indptr, indices, re }: AnySparse,
  strong: Uint8Array,
): { owners: Int32Array; count: number } {
  const founded = new Int32Array(rows).fill(UNASSIGNED);
  let count = 0;
  for (let i = 0; i < rows; i++) {
    let isFree = founded[i] === UNASSIGNED;
    let neighbours = 0;
    for (let at = indptr[i]; isFree && at < indptr[i + 1]; at++) {
      neighbours += strong[at];
      isFree = !strong[at] || founded[indices[at]] === UNASSIGNED;
    }
    if (!isFree || neighbours === 0) continue;
    for (let at = indptr[i]; at < indptr[i + 1]; at++) if (strong[at]) founded[indices[at]] = count;
    founded[i] = count++;
  }
  const owners = founded.slice();
  for (let i = 0; i < rows; i++) {
    let most = 0;
    for (let at = indptr[i]; founded[i] === UNASSIGNED && at < indptr[i + 1]; at++) {
      if (founded[indices[at]] === UNASSIGNED || !(Math.abs(re[at]) > most)) continue;
      most = Math.abs(re[at]);
      owners[i] = founded[indices[at]];
    }
  }
  return { owners, count };
}

/** (I − ω·D⁻¹Â)·T, where T is 1 on each aggregate, and Â is A with its weak couplings moved to the diagonal. */
function prolongatorOf(
  level: FineLevel,
  strong: Uint8Array,
  owners: Int32Array,
  count: number,
  omega: number,
): SparseMatrix {
  const { rows, indptr, indices, re, nnz } = level.matrix;
  const { scale, inverse } = level;
  const builder = new RowBuilder(rows, count, Math.min(nnz, 4 * rows));
  for (let i = 0; i < rows; i++) {
    let own = 1;
    for (let at = indptr[i]; omega && at < indptr[i + 1]; at++) {
      const step = -omega * inverse[i] * (scale * re[at]);
      if (!strong[at]) own += step;
      else if (owners[indices[at]] !== UNASSIGNED) builder.add(owners[indices[at]], step);
    }
    if (builder.length > LONGEST_PROLONGATOR_ROW) {
      builder.discard();
      own = 1;
    }
    if (owners[i] !== UNASSIGNED) builder.add(owners[i], own);
    builder.sortRow();
    builder.endRow();
  }
  return builder.finish();
}

/** scale·Pᵀ·A·P, or null if it is too full. */
async function galerkinProduct(
  { matrix, scale }: FineLevel,
  P: SparseMatrix,
  checkpoint: Checkpoint,
): Promise<Coarsening | null> {
  const { rows, indptr, indices, nnz } = matrix;
  const restrictor = P.transpose();
  const parts: SparseMatrix[] = [];
  for (const values of partsOf(matrix.values)) {
    await checkpoint();
    const part = new SparseMatrix(rows, rows, indptr, indices, values);
    const half = multiplySparse(part, P, { scale, most: MOST_FILL.half * nnz, sorted: false });
    await checkpoint();
    const whole =
      half && multiplySparse(restrictor, half, { scale: 1, most: Math.ceil(MOST_FILL.coarse * nnz), sorted: true });
    if (!whole) return null;
    parts.push(whole);
  }
  const [re, im] = parts;
  const coarse = new SparseMatrix(P.cols, P.cols, re.indptr, re.indices, fromParts(re.values, im?.values));
  return { prolongator: P, restrictor, coarse };
}

/** The next level, or null if no unknowns are coupled. Each aggregate has at least two unknowns. */
export async function coarsen(level: FineLevel, strength: number, checkpoint: Checkpoint): Promise<Coarsening | null> {
  const strong = strongCouplings(level, strength);
  await checkpoint();
  const { owners, count } = aggregate(level.matrix, strong);
  if (count === 0) return null;
  const using = (omega: number) =>
    galerkinProduct(level, prolongatorOf(level, strong, owners, count, omega), checkpoint);
  return (await using(4 / 3 / level.radius)) ?? using(0);
}
