// f(A)·v ≈ V·f(T)·e₁ for Hermitian A. It needs no interval and adapts to the spectrum, so it takes functions that are
// singular just outside that, and solutions that decay far. Saad, "Analysis of some Krylov subspace approximations to
// the matrix exponential operator", SINUM 29 (1992).

import { RitzkitError } from '../../../core/errors.ts';
import { solveTridiagonal } from '../../../linalg/device/tridiagonal.ts';
import { padded } from '../../../linalg/host/padded.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { columnsOf } from '../../../matrix/dense.ts';
import { rowsScaled } from '../../../matrix/equilibration.ts';
import { firstNonFinite, largestMagnitude, norm2, unitScale } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { runSession, type Session } from '../../../runtime/session.ts';
import { gaussRule, type LanczosCoefficients, LanczosRun, snapped, sumLanczosVectors } from '../lanczos-run.ts';
import {
  type ActionProblem,
  type FunctionAction,
  judgeAction,
  KrylovSum,
  movedBy,
  rescaled,
  type ScaledColumns,
  type SpectralFunctions,
} from '../problem.ts';

/** The eigenvectors of T take the square of this in memory. */
const MOST_STEPS = 4096;
/** The error is estimated from the change since the run was shorter by this factor. */
const GROWTH = 1.4;
/** If the error falls only as 1/√steps, it is this many times that change. */
const SAFETY = 6;

/** f(T)·e₁, with the rounding of each column and the largest value of each function. */
function smallAction({ session, A }: ActionProblem, T: LanczosCoefficients, f: SpectralFunctions) {
  const u = session.backend.unitRoundoff;
  const solve = async (host: Session) => {
    const [d, e] = [T.alpha, T.beta].map((list) => Float64Array.from(list));
    const { values, vectors } = await solveTridiagonal(host, d, e, { vectors: true });
    const Q = vectors as Block;
    const [{ re: first }] = await host.backend.read(Q.rowRange(0, 1));
    const points = snapped(values, u);
    const sampled = f(points);
    checkDefined(sampled.X, points, A.scale);
    const moved = movedBy(f, points, sampled, 2 * u * Math.max(A.norm, largestMagnitude(values)));
    const peaks = columnsOf(sampled.X).map(largestMagnitude);
    const rounding = columnsOf(rowsScaled(moved, first)).map(
      (shift, j) => (norm2(shift) || 0) + 8 * u * Math.sqrt(d.length) * peaks[j],
    );
    const sum = new KrylovSum(host.backend, d.length, peaks.length, sampled.X.complex);
    sum.add(Q, sum.upload(rowsScaled(sampled.X, first)));
    return { X: await sum.read(), exponents: sampled.exponents, rounding, peaks };
  };
  return runSession({ backend: 'cpu', signal: session.options.signal }, { complex: false, size: 0 }, solve);
}

/** Refuses a function that has no value at a Ritz value, since those lie within the spectrum. */
export function checkDefined(values: AnyDense, points: Float64Array, scale: number): void {
  const at = firstNonFinite(values.data);
  if (at < 0) return;
  const message = `The function is not finite at ${points[at % points.length] / scale}, which lies within the range of A's eigenvalues.`;
  throw new RitzkitError('not-finite', message);
}

/** Before `fewest` steps, no feature of f is taken to have been seen. */
export async function lanczosAction(
  problem: ActionProblem,
  f: SpectralFunctions,
  fewest: number,
): Promise<FunctionAction> {
  const { session, limit } = problem;
  const most = Math.max(1, Math.min(MOST_STEPS, limit - session.iterations));
  const run = new LanczosRun(problem);
  let before: ScaledColumns | undefined;
  for (let steps = fewest; ; steps = Math.ceil(GROWTH * steps)) {
    await run.advanceTo(Math.min(steps, most));
    const { X: Y, exponents, rounding, peaks } = await smallAction(problem, run.lanes[0], f);
    // A run that its limit has cut short is too near the one before to be compared with it.
    const change = before && steps <= most && Y.plus(padded(rescaled(before, exponents), Y.rows, Y.cols), -1);
    const sizes = columnsOf(Y).map((y, j) => {
      // A function that is zero at every Ritz value may still have a peak between them.
      const isBlind = peaks[j] === 0 && steps < MOST_STEPS / 4;
      const truncation = run.isExact ? 0 : change && !isBlind ? SAFETY * norm2(change.column(j)) : Infinity;
      return { truncation, rounding: rounding[j], size: norm2(y), reach: peaks[j] };
    });
    const verdict = judgeAction(session, sizes);
    const residual = largestMagnitude(verdict.errors);
    session.report({ phase: 'lanczos', fraction: Math.log(residual) / Math.log(session.tol) / 2, residual });
    before = { X: Y, exponents };
    if (verdict.status === 'max-iterations' && steps < most) continue;
    const unit = unitScale(largestMagnitude(Y.data));
    const X = await (await sumLanczosVectors(problem, Y.scaled(unit))).read();
    return { X: X.scaled(1 / unit), exponents, ...verdict };
  }
}

/** Steps that bring the extreme Ritz values of a random start well within the margin, which is a share of the width. */
const SURVEY = { steps: 48, margin: 0.02 };

/** An interval that very likely holds the spectrum. */
export function surveyedInterval(problem: ActionProblem): Promise<[number, number]> {
  const { session, A } = problem;
  const { backend } = session;
  return backend.scope(async () => {
    const [v, [norm, inverse], { iterations }] = [backend.block(A.rows), backend.scalars(2), session];
    backend.fillRandom(v);
    backend.normalize(v, v, norm, inverse);
    const run = new LanczosRun({ ...problem, v });
    await run.advanceTo(SURVEY.steps);
    session.iterations = iterations;
    const { nodes } = gaussRule(run.lanes[0]);
    const [low, high] = [nodes[0], nodes[nodes.length - 1]];
    return [low - SURVEY.margin * (high - low), high + SURVEY.margin * (high - low)];
  });
}
