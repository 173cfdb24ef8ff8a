// The Rayleigh-Ritz procedure on the original pencil.

import { RitzkitError } from '../../core/errors.ts';
import { rotate, rotationStrip } from '../../krylov/basis.ts';
import { weigh } from '../../krylov/recurrence.ts';
import { gradedEigen } from '../../linalg/device/graded-eigen.ts';
import type { SmallEigen } from '../../linalg/device/hermitian.ts';
import { denseHermitianEigen } from '../../linalg/device/hermitian.ts';
import { inverseCholesky } from '../../linalg/host/inverse-cholesky.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { firstNonFinite, realPart } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { EigshProblem } from './problem.ts';
import { refuseIndefinite } from './problem.ts';
import { byPreference } from './wanted.ts';

/** A Cholesky factor that magnifies rounding by no more than this is as good as an eigendecomposition. */
const HARMLESS_GROWTH = 8;

/** All pairs of a projected matrix. */
export async function projectedEigen({ session }: EigshProblem, M: AnyDense): Promise<SmallEigen> {
  if (firstNonFinite(M.data) >= 0)
    throw new RitzkitError('not-finite', 'A product with the matrix overflowed or gave NaN.');
  return denseHermitianEigen(session, M);
}

const diagonalMatrix = (entries: Float64Array): AnyDense => SparseMatrix.fromDiagonal(entries).toDense();
const congruence = (M: AnyDense, Z: AnyDense): AnyDense => smallProduct(Z.adjoint(), smallProduct(M, Z));

/**
 * Z with ZᴴGZ = I, for the Gram matrix G of a block. Directions that are dependent to rounding are dropped.
 * Stathopoulos and Wu, "A block orthogonalization procedure with constant synchronization requirements" (2002).
 */
export async function whitening(problem: EigshProblem, G: AnyDense): Promise<AnyDense> {
  const triangular = await inverseCholesky(G, HARMLESS_GROWTH, problem.session.checkpoint);
  if (triangular) return triangular;
  const noise = 10 * Math.sqrt(G.rows) * problem.backend.unitRoundoff;
  const squares = realPart(G.diagonal());
  const D = diagonalMatrix(squares.map((square) => (square === 0 ? 0 : 1 / Math.sqrt(Math.abs(square)))));
  const { values, vectors } = await projectedEigen(problem, congruence(G, D));
  if (problem.metric && problem.dimension === problem.order && values[0] < -Math.sqrt(noise))
    refuseIndefinite(problem, 'its quadratic form is negative for some x');
  const kept = [...values.keys()].filter((at) => values[at] > noise * values[values.length - 1]);
  const weights = diagonalMatrix(Float64Array.from(kept, (at) => 1 / Math.sqrt(values[at])));
  return smallProduct(D, smallProduct(vectors.selectColumns(kept), weights));
}

/** The pairs of the projected pencil (H, G), where ZᴴGZ = I. */
export async function whitenedEigen(problem: EigshProblem, H: AnyDense, Z: AnyDense): Promise<SmallEigen> {
  const { checkpoint } = problem.session;
  const image = smallProduct(H, Z);
  await checkpoint();
  const { values, vectors } = await projectedEigen(problem, smallProduct(Z.adjoint(), image));
  await checkpoint();
  return { values, vectors: smallProduct(Z, vectors) };
}

/** Queues the columns from `first` on of G = SᴴBS and H = SᴴAS, as many at a time as the work space holds. */
export function queueProjection(
  { backend, A, B, metric, isBuckling }: EigshProblem,
  S: Block,
  [G, H]: readonly Block[],
  work: Block,
  first = 0,
): void {
  for (let from = first; from < S.cols; from += work.cols) {
    const to = Math.min(S.cols, from + work.cols);
    const [part, product] = [S.columns(from, to), work.columns(0, to - from)];
    backend.gemm(G.view(0, from, S.cols, to - from), S, weigh(metric, part, product), { adjointA: true });
    backend.gemm(H.view(0, from, S.cols, to - from), S, weigh(isBuckling ? B : A, part, product), { adjointA: true });
  }
}

/** From the pairs of B·x = μ·A·x to those of A·x = λ·B·x. A μ that is only rounding gets a huge but finite λ. */
function reciprocated({ backend }: EigshProblem, { values, vectors }: SmallEigen): SmallEigen {
  const inverses = values.map((value) => 1 / (Math.abs(value) > backend.unitRoundoff ? value : backend.unitRoundoff));
  const order = byPreference('smallest', inverses);
  return { values: Float64Array.from(order, (at) => inverses[at]), vectors: vectors.selectColumns(order) };
}

/** The Ritz values of the pencil on the span of S, ascending, and the coefficients of their vectors. */
export function ritzPairs(problem: EigshProblem, S: Block, work: Block): Promise<SmallEigen & { gram: AnyDense }> {
  const { backend, isStiff, isBuckling } = problem;
  return backend.scope(async () => {
    const projections = [backend.block(S.cols, S.cols), backend.block(S.cols, S.cols)];
    queueProjection(problem, S, projections, work);
    const [gram, projected] = await backend.read(...projections);
    const graded = isStiff && !isBuckling && (await gradedEigen(problem.session, projected, gram));
    const pairs = graded || (await whitenedEigen(problem, projected, await whitening(problem, gram)));
    return { ...(isBuckling ? reciprocated(problem, pairs) : pairs), gram };
  });
}

/** Replaces the first columns of S by S·Y. */
export function transformColumns(
  { backend }: EigshProblem,
  S: Block,
  Y: AnyDense,
  target = S.columns(0, Y.cols),
): Promise<void> {
  return backend.scope(() => rotate(backend, target, S, backend.upload(Y), rotationStrip(backend, S.rows, Y.cols)));
}
