// The locally optimal block preconditioned conjugate gradient method. Knyazev, SISC 23 (2001), with the orthonormal
// basis of Hetmaniuk and Lehoucq (J. Comput. Phys. 218, 2006), which keeps it stable in single precision.
// Products are recomputed in every iteration, so each residual is a true one. It reads three times an iteration.

import { RitzkitError } from '../../../core/errors.ts';
import { projectOut } from '../../../krylov/basis.ts';
import { weigh } from '../../../krylov/recurrence.ts';
import { placeInto, smallProduct } from '../../../linalg/host/products.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { isMatrix } from '../../../matrix/input.ts';
import { largestMagnitude, mapParts, moduli, partsOf } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Operator } from '../../../runtime/operator.ts';
import type { Status } from '../../../runtime/options.ts';
import { foldColumns } from '../complete-search.ts';
import { measurePairs } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, iterationsLeft, type MeasuredPairs, observeValue } from '../problem.ts';
import { ritzPairs, transformColumns, whitening } from '../rayleigh-ritz.ts';
import { byPreference, type Which } from '../wanted.ts';

/** Iterations without progress, near the tolerance, after which rounding is taken to have won. */
const PATIENCE = 200;
/** The first unwanted pair must have a residual under this share of its distance from the wanted ones. */
const GUARD_SHARE = 1e-3;

/** Makes W orthonormal, and orthogonal to V. Gives how many of its columns are independent. */
function orthonormalizeAgainst(problem: EigshProblem, W: Block, V: Block, work: Block): Promise<number> {
  const { backend, B } = problem;
  return backend.scope(async () => {
    const [overlaps, gram] = [backend.block(V.cols, W.cols), backend.block(W.cols, W.cols)];
    const [norms, inverses] = backend.scalars(2, W.cols);
    for (let pass = 0; pass < 2; pass++) {
      backend.normalize(W, W, norms, inverses);
      projectOut(backend, W, V, overlaps, weigh(B, W, work));
    }
    backend.gemm(gram, W, weigh(B, W, work), { adjointA: true });
    const Z = await whitening(problem, (await backend.read(gram))[0]);
    await transformColumns(problem, W, Z);
    return Z.cols;
  });
}

/** The coefficients of the next directions: the steps that the active vectors took, orthonormal to the new vectors. */
async function nextDirections(
  problem: EigshProblem,
  Y: AnyDense,
  gram: AnyDense,
  active: number[],
  width: number,
): Promise<AnyDense> {
  let P = Y.selectColumns(active);
  for (const part of partsOf(P.data)) for (let j = 0; j < P.cols; j++) part.fill(0, j * P.rows, j * P.rows + width);
  const dual = smallProduct(Y.adjoint(), gram);
  for (let pass = 0; pass < 2; pass++) {
    const along = smallProduct(Y, smallProduct(dual, P));
    const before = partsOf(P.data);
    P = new DenseMatrix(
      P.rows,
      P.cols,
      mapParts(along.data, (part, p) => part.map((entry, at) => (before[p]?.[at] ?? 0) - entry)),
    );
    P = smallProduct(P, await whitening(problem, smallProduct(P.adjoint(), smallProduct(gram, P))));
  }
  return P;
}

/**
 * Whether the wanted pairs pass, and nothing was skipped. A block of random vectors sees every copy, but a warm start
 * may lack one. The guard vectors start random, so they would sink to it before they could settle.
 */
function isFinished({ values, residuals, excess, lengths }: MeasuredPairs, count: number, isWarm: boolean): boolean {
  if (excess.subarray(0, count).some((ratio) => !(ratio <= 1))) return false;
  if (!isWarm || values.length === count) return true;
  return (
    excess[count] <= 1 || residuals[count] * lengths[count] <= GUARD_SHARE * Math.abs(values[count] - values[count - 1])
  );
}

/** A diagonal that shrinks each stiff unknown as a low mode does. Without it, their energy would bury the rest. */
function stiffRowDamping({ backend, sources, A, softNorm, isStiff, order }: EigshProblem): Block | null {
  if (!isStiff || !isMatrix(sources.A)) return null;
  const factors = moduli(sources.A.diagonal()).map((entry) => Math.min(1, softNorm / (entry * A.scale)));
  return backend.upload(new DenseMatrix(order, 1, factors));
}

export async function lobpcg(
  problem: EigshProblem,
  which: Which,
  count: number,
  preconditioner: Operator | null,
): Promise<EigshOutcome> {
  const { backend, session, order, dimension, options, start, B } = problem;
  const width = Math.min(
    dimension,
    Math.max(count + 1, options.blockSize ?? count + Math.max(3, Math.ceil(count / 4))),
  );
  // The columns are the vectors X, the directions P, and the preconditioned residuals W.
  const S = backend.block(order, 3 * width);
  const work = backend.block(order, (B ? 2 : 1) * width);
  const X = S.columns(0, width);
  backend.fillRandom(S.columns(0, 2 * width));
  const damping = which === 'smallest' ? stiffRowDamping(problem) : null;
  if (damping) backend.combine(X, [1, X, damping]);
  // The start's columns come on top of enough random ones, in case they are dependent.
  const given = start && foldColumns(start, count);
  if (given) backend.write(S.columns(width, width + given.cols), given);
  let size = await orthonormalizeAgainst(
    problem,
    S.columns(0, width + (given?.cols ?? 0)),
    S.columns(0, 0),
    backend.block(order, B ? 2 * width : 0),
  );
  let active: number[] = [];
  let [best, bestAt] = [Infinity, session.iterations];
  for (;;) {
    const ritz = await ritzPairs(problem, S.columns(0, size), work);
    if (ritz.values.length < width)
      throw new RitzkitError(
        'not-definite',
        `LOBPCG needs a definite B, but found only ${ritz.values.length} independent vectors.`,
      );
    const chosen = byPreference(which, ritz.values).slice(0, width);
    const Y = ritz.vectors.selectColumns(chosen);
    const P = await nextDirections(problem, Y, ritz.gram, active, width);
    const both = DenseMatrix.zeros(size, width + P.cols, Y.complex || P.complex);
    placeInto(both, Y, 0, 0);
    placeInto(both, P, 0, width);
    await transformColumns(problem, S.columns(0, size), both, S.columns(0, both.cols));
    observeValue(problem, largestMagnitude(ritz.values));
    const pairs = await measurePairs(
      problem,
      X,
      Float64Array.from(chosen, (at) => ritz.values[at]),
      work,
    );

    const worst = Math.max(...pairs.excess.subarray(0, count));
    if (worst < 0.9 * best || worst <= 1) [best, bestAt] = [Math.max(1, worst), session.iterations];
    const fraction = 1 + Math.log(Math.max(1, worst)) / Math.log(Math.max(session.tol, 1e-15));
    session.report({ phase: 'lobpcg', fraction, residual: worst * session.tol });
    const isStuck = best < 100 && session.iterations - bestAt > PATIENCE;
    const status: Status | null = isFinished(pairs, count, start !== null)
      ? 'converged'
      : isStuck
        ? 'stagnated'
        : iterationsLeft(problem) <= 0
          ? 'max-iterations'
          : null;
    if (status) return { ...pairs, status, certified: width === dimension && status === 'converged' };

    // Converged vectors stay in the projection but get no new directions.
    active = [...pairs.excess.keys()].filter((at) => pairs.excess[at] > 0.5);
    const W = S.columns(both.cols, both.cols + active.length);
    active.forEach((from, to) => {
      if (from !== to) backend.copy(work.column(to), work.column(from));
    });
    if (preconditioner) preconditioner.apply(W, work.columns(0, active.length));
    else backend.combine(W, [1, work.columns(0, active.length), damping ?? undefined]);
    size = both.cols + (await orthonormalizeAgainst(problem, W, S.columns(0, both.cols), work));
    session.iterations++;
  }
}
