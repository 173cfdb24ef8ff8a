// The dense Hermitian eigenproblem in three stages: reduction to tridiagonal form, the tridiagonal problem, and the
// back-transformation of its vectors. Imamura, Development of an eigenvalue solver on the T2K supercomputer.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import { runSession, type Session } from '../../runtime/session.ts';
import { hermitianEigen } from '../host/hermitian-eigen.ts';
import { symmetrize } from './copy.ts';
import { applyReflectors } from './householder.ts';
import { indicesIn, solveTridiagonal, type TridiagonalRequest, type TridiagonalSolution } from './tridiagonal.ts';
import { tridiagonalize } from './tridiagonalize.ts';

/** Up to these orders the host's QL iteration beats the set-up of the pipeline. */
const TINY_ORDER = { real: 128, complex: 32 };
/** The shares of the time that the reduction and the tridiagonal problem take, with vectors. */
const SHARES = { reduction: 0.4, tridiagonal: 0.25 };

export interface HermitianRequest extends Omit<TridiagonalRequest, 'report'> {
  /** In place of `range`: all eigenvalues in [a, b]. */
  interval?: readonly [number, number];
  report?: (phase: string, fraction: number) => void;
}

const realPartOf = (M: AnyDense): DenseMatrix => new DenseMatrix(M.rows, M.cols, M.re);

/** Eigenpairs of a Hermitian block of the session's back end, of order at least 1 and norm near 1. A is overwritten. */
export async function solveHermitian(
  session: Session,
  A: Block,
  { vectors, method, finders, range, interval, report }: HermitianRequest,
): Promise<TridiagonalSolution> {
  const { backend } = session;
  const [reduced, solved] = vectors ? [SHARES.reduction, SHARES.reduction + SHARES.tridiagonal] : [0.9, 1];
  const stage = (phase: string, from: number, to: number) => (done: number) =>
    report?.(phase, from + (to - from) * done);
  const paced = (progress: (done: number) => void) => (done: number) => backend.flush().then(() => progress(done));
  const T = await tridiagonalize(backend, A, paced(stage('reducing to tridiagonal form', 0, reduced)));
  const solution = await solveTridiagonal(session, T.d, T.e, {
    vectors,
    method,
    finders,
    // The reduction moves eigenvalues by rounding errors, which must not push one at an end out of the interval.
    range: interval ? indicesIn(T, interval, 8 * backend.unitRoundoff) : range,
    report: stage('solving the tridiagonal problem', reduced, solved),
  });
  if (solution.vectors) {
    const afterBlock = paced(stage('transforming the vectors back', solved, 1));
    await applyReflectors(backend, solution.vectors.rowRange(1), T.reflectors, T.taus, { afterBlock });
  }
  return solution;
}

/**
 * Ascending eigenvalues and orthonormal eigenvectors of (M + Mᴴ)/2, for a projected problem. Up to the session's host
 * threshold it is solved in binary64 on the CPU, and above it on the session's back end. The vectors are real if M is.
 */
export async function denseHermitianEigen(
  session: Session,
  M: AnyDense,
): Promise<{ values: Float64Array; vectors: AnyDense }> {
  const onHost = M.rows <= session.hostThreshold;
  const complex = Boolean(M.im?.some(Boolean));
  if (onHost && M.rows <= TINY_ORDER[complex ? 'complex' : 'real']) return hermitianEigen(M);
  const solve = (within: Session) => {
    const { backend } = within;
    const scale = unitScale(largestMagnitude(M.data));
    return backend.scope(async () => {
      const A = backend.upload(complex ? M : realPartOf(M), scale);
      await symmetrize(backend, A);
      const { values, vectors } = await solveHermitian(within, A, { vectors: true });
      const [X] = await backend.read(vectors as Block);
      return { values: values.map((value) => value / scale), vectors: complex ? X : realPartOf(X) };
    });
  };
  if (!onHost) return solve(session);
  const { values, vectors } = await runSession(
    { backend: 'cpu', signal: session.options.signal },
    { complex, size: 0 },
    solve,
  );
  return { values, vectors };
}

export interface SmallEigen {
  readonly values: Float64Array;
  readonly vectors: AnyDense;
}
