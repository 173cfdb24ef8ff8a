// The Rayleigh-Ritz procedure on the original pencil.

import { RitzkitError } from '../../core/errors.ts';
import { rotate, rotationStrip } from '../../krylov/basis.ts';
import { weigh } from '../../krylov/recurrence.ts';
import { gradedEigen } from '../../linalg/device/graded-eigen.ts';
import type { SmallEigen } from '../../linalg/device/hermitian.ts';
import { denseHermitianEigen } from '../../linalg/device/hermitian.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { firstNonFinite, realPart } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { EigshProblem } from './problem.ts';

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
  const noise = 10 * Math.sqrt(G.rows) * problem.backend.unitRoundoff;
  const squares = realPart(G.diagonal());
  const D = diagonalMatrix(squares.map((square) => (square === 0 ? 0 : 1 / Math.sqrt(Math.abs(square)))));
  const { values, vectors } = await projectedEigen(problem, congruence(G, D));
  if (problem.B && problem.dimension === problem.order && values[0] < -Math.sqrt(noise)) {
    throw new RitzkitError(
      'not-definite',
      'B is not positive definite: xᴴBx < 0 for some x. Use eigs for an indefinite B.',
    );
  }
  const kept = [...values.keys()].filter((at) => values[at] > noise * values[values.length - 1]);
  const weights = diagonalMatrix(Float64Array.from(kept, (at) => 1 / Math.sqrt(values[at])));
  return smallProduct(D, smallProduct(vectors.selectColumns(kept), weights));
}

/** The Ritz values of the pencil on the span of S, ascending, and the coefficients of their vectors. */
export function ritzPairs(problem: EigshProblem, S: Block, work: Block): Promise<SmallEigen & { gram: AnyDense }> {
  const { backend, A, B } = problem;
  return backend.scope(async () => {
    const [G, H] = [backend.block(S.cols, S.cols), backend.block(S.cols, S.cols)];
    // As many columns at a time as the work space holds.
    for (let from = 0; from < S.cols; from += work.cols) {
      const to = Math.min(S.cols, from + work.cols);
      const [part, product] = [S.columns(from, to), work.columns(0, to - from)];
      backend.gemm(G.columns(from, to), S, weigh(B, part, product), { adjointA: true });
      A.apply(product, part);
      backend.gemm(H.columns(from, to), S, product, { adjointA: true });
    }
    const [gram, projected] = await backend.read(G, H);
    const graded = problem.isStiff && (await gradedEigen(problem.session, projected, gram));
    if (graded) return { ...graded, gram };
    const Z = await whitening(problem, gram);
    const { values, vectors } = await projectedEigen(problem, congruence(projected, Z));
    return { values, vectors: smallProduct(Z, vectors), gram };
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
