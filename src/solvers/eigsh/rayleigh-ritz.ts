// The Rayleigh-Ritz procedure on the original pencil, and the true residuals on which `converged` rests.

import { RitzkitError } from '../../core/errors.ts';
import { rotate, rotationStrip } from '../../krylov/basis.ts';
import { weigh } from '../../krylov/recurrence.ts';
import { denseHermitianEigen } from '../../linalg/device/hermitian.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { firstNonFinite, realPart } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import { neg } from '../../runtime/expression.ts';
import { type EigshProblem, type MeasuredPairs, residualLimit } from './problem.ts';

export interface SmallEigen {
  readonly values: Float64Array;
  readonly vectors: AnyDense;
}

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

/** Recomputes Ax − λBx. `work` needs a column, and two with a B; with as many as X has, it ends as the residuals. */
export function measurePairs(
  problem: EigshProblem,
  X: Block,
  values: Float64Array,
  work: Block,
): Promise<MeasuredPairs> {
  const { backend, A, B } = problem;
  const width = B ? work.cols >> 1 : work.cols;
  return backend.scope(async () => {
    const [lambda, ...squares] = backend.scalars(4, X.cols);
    backend.write(lambda, values);
    for (let from = 0; from < X.cols; from += width) {
      const part = (block: Block): Block => block.columns(from, Math.min(X.cols, from + width));
      const [x, r] = [part(X), work.columns(0, part(X).cols)];
      const weighted = weigh(B, x, work.columns(width));
      A.apply(r, x);
      backend.axpy(r, neg(part(lambda)), weighted);
      [r, weighted, x].forEach((vector, at) => {
        backend.dot(part(squares[at]), vector, vector);
      });
    }
    const [residuals, weightedLengths, lengths] = (await backend.read(...squares)).map(({ re }) => re.map(Math.sqrt));
    const excess = residuals.map(
      (residual, j) => residual && residual / residualLimit(problem, values[j], weightedLengths[j], lengths[j]),
    );
    return { values, vectors: X, residuals, excess, lengths };
  });
}

/** Turns X into the Ritz vectors of its span, and measures them. Dependent columns are dropped. */
export async function refinePairs(problem: EigshProblem, X: Block, work: Block): Promise<MeasuredPairs> {
  const { values, vectors } = await ritzPairs(problem, X, work);
  await transformColumns(problem, X, vectors);
  return measurePairs(problem, X.columns(0, values.length), values, work);
}

/** Keeps the pairs at these positions, in that order. The vectors move in place, so no second copy is ever held. */
export function selectPairs<P extends MeasuredPairs>(
  { backend }: EigshProblem,
  pairs: P,
  positions: readonly number[],
): P {
  const { vectors } = pairs;
  const spare = backend.block(vectors.rows);
  const held = Array.from({ length: vectors.cols }, (_, j) => j);
  positions.forEach((wanted, to) => {
    const from = held.indexOf(wanted);
    if (from === to) return;
    backend.copy(spare, vectors.column(to));
    backend.copy(vectors.column(to), vectors.column(from));
    backend.copy(vectors.column(from), spare);
    [held[to], held[from]] = [wanted, held[to]];
  });
  const [values, residuals, excess, lengths] = [pairs.values, pairs.residuals, pairs.excess, pairs.lengths].map(
    (list) => Float64Array.from(positions, (at) => list[at]),
  );
  return { ...pairs, values, residuals, excess, lengths, vectors: vectors.columns(0, positions.length) };
}
