// Algebraic multigrid by smoothed aggregation. The hierarchy is made on the host. A cycle is sparse products, Chebyshev
// smoothing and one small dense product, all queued on the device with no readback.

import { generalizedInverse } from '../../linalg/host/generalized-inverse.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import { partsOf } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { matrixOperator, type Operator } from '../../runtime/operator.ts';
import { type Relaxation, relax, relaxationWork } from '../chebyshev.ts';
import { inverseDiagonal, uploadDiagonal } from '../jacobi.ts';
import { inGroupsOf, type Preconditioner, type Setting } from '../preconditioner.ts';
import { jacobiRadius } from '../spectral-radius.ts';
import { coarsen } from './coarsen.ts';

/** A level up to this order is inverted. */
const COARSEST_ORDER = 120;
/** Coarse levels are cheap to smooth well, and that keeps the iterations from growing with their number. */
const COARSE_DEGREE = 3;
/** A coarse diagonal entry this far under the entries that were summed into it is rounding error. */
const CANCELLED = 1e-13;

interface Level {
  /** With A, and with Aᴴ if that is needed. */
  readonly smoothers: readonly Relaxation[];
  readonly work: (cols: number) => Block[];
  /** The maps to and from the next level, and that level's right-hand side and solution. */
  transfer?: { readonly restrict: Operator; readonly prolong: Operator; readonly vectors: Block };
}

interface Hierarchy {
  readonly backend: Backend;
  readonly levels: readonly Level[];
  readonly coarsest: Operator | null;
}

/** y ← the V-cycle from level `depth` down, applied to b. */
function cycle(hierarchy: Hierarchy, depth: number, adjoint: boolean, y: Block, b: Block): void {
  const { backend, levels, coarsest } = hierarchy;
  if (depth === levels.length) {
    (adjoint ? coarsest?.applyAdjoint : coarsest?.apply)?.(y, b);
    return;
  }
  const { smoothers, transfer } = levels[depth];
  const [smoother, work] = [smoothers[Number(adjoint)], levels[depth].work(b.cols)];
  const x = relax(backend, smoother, b, work, { into: transfer ? undefined : y });
  if (!transfer) return;
  const spare = work[work[0] === x ? 1 : 0];
  const [coarseB, coarseX] = [0, b.cols].map((first) => transfer.vectors.columns(first, first + b.cols));
  smoother.apply(spare, x);
  backend.combine(spare, [1, b], [-1, spare]);
  transfer.restrict.apply(coarseB, spare);
  cycle(hierarchy, depth + 1, adjoint, coarseX, coarseB);
  transfer.prolong.apply(spare, coarseX);
  backend.axpy(spare, 1, x);
  relax(backend, smoother, b, work, { start: spare, into: y });
}

/** For each coarse unknown, the size that its diagonal entry would have without cancellation. */
function uncancelledSizes({ rows, indptr, indices, values }: SparseMatrix, fine: (i: number) => number): Float64Array {
  const sizes = new Float64Array(rows);
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) sizes[i] += values[at] * values[at] * fine(indices[at]);
  }
  return sizes;
}

/** An aggregate that covers a whole floating component has a row of rounding errors. Those become exact zeros. */
function dropCancelledRows(coarse: AnySparse, sizes: Float64Array): void {
  const { rows, indptr, re, im } = coarse;
  for (let i = 0; i < rows; i++) {
    const at = coarse.find(i, i);
    if (at >= 0 && Math.abs(re[at]) + Math.abs(im?.[at] ?? 0) > CANCELLED * sizes[i]) continue;
    for (const part of partsOf(coarse.values)) part.fill(0, indptr[i], indptr[i + 1]);
  }
}

export async function amg(setting: Setting, fine: AnySparse, strength = 0.25, degree = 2): Promise<Preconditioner> {
  const { session, backend, adjoint, width } = setting;
  session.usesHost('the multigrid set-up');
  let symmetry: boolean | undefined = setting.definite || undefined;
  const hermitian = (): boolean => (symmetry ??= isHermitian(fine));
  const levels: Level[] = [];
  let [matrix, scale]: [AnySparse | null, number] = [fine, setting.A.scale];
  let sizes: Float64Array | undefined;
  while (matrix && matrix.rows > COARSEST_ORDER) {
    session.report({ phase: 'multigrid set-up', fraction: 0 });
    const A = levels.length ? matrixOperator(backend, matrix, 1, adjoint) : setting.A;
    const inverse: AnyDense = inverseDiagonal(matrix, scale, backend);
    const radius: number = await jacobiRadius(backend, A, { matrix, scale, inverse, hermitian });
    // The smoother damps the top of the spectrum of D⁻¹A, and reaches further down the more steps it has.
    const steps = levels.length ? Math.max(degree, COARSE_DEGREE) : degree;
    const smoothers = uploadDiagonal(setting, inverse).map((diagonal, isAdjoint) => ({
      apply: (isAdjoint && A.applyAdjoint) || A.apply,
      inverse: diagonal,
      lower: radius / (2 + 2 * steps),
      upper: radius,
      degree: steps,
    }));
    const level: Level = { smoothers, work: relaxationWork(backend, matrix.rows, width) };
    levels.push(level);
    const next = await coarsen({ matrix, scale, inverse: inverse.re, radius }, strength, session.checkpoint);
    [matrix, scale] = [next?.coarse ?? null, 1];
    if (!next) break;
    const [restrict, prolong] = [next.restrictor, next.prolongator].map((map) => matrixOperator(backend, map));
    level.transfer = { restrict, prolong, vectors: backend.block(restrict.rows, 2 * width) };
    const [finer, { re }] = [sizes, inverse];
    sizes = uncancelledSizes(next.restrictor, (i) => (finer ? finer[i] : re[i] && 1 / Math.abs(re[i])));
    dropCancelledRows(next.coarse, sizes);
  }
  const tolerance = levels.length ? Math.max(1e-10, 16 * backend.unitRoundoff) : 1000 * Number.EPSILON;
  const coarsest = matrix && matrixOperator(backend, generalizedInverse(matrix.scaled(scale).toDense(), tolerance));
  const [apply, applyAdjoint] = [false, true].map((isAdjoint) =>
    inGroupsOf(width, (y, b) => cycle({ backend, levels, coarsest }, 0, isAdjoint, y, b)),
  );
  return { rows: fine.rows, cols: fine.cols, apply, applyAdjoint: adjoint ? applyAdjoint : undefined };
}
