// Takes a solve along its routes, first in f32 where that may pay, until one converges or nothing more can be gained.

import { isMatrix } from '../../matrix/input.ts';
import { forEachEntry } from '../../matrix/properties.ts';
import { imaginaryPart, norm2, realPart } from '../../matrix/values.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { defaultIterations, type SolveOptions } from './options.ts';
import { statusOf } from './refine.ts';
import { describeRoute, followRoute, type LinearRoute, type Progression } from './route.ts';
import { automaticAttempts, type SolveAttempt } from './routes.ts';

/** Iterating in f32 goes on while each correction leaves at most this share of the residual. */
const LEAST_GAIN_IN_SINGLE = 0.1;
/** A larger residual is not put down to rounding: x may have blown up on a singular matrix. */
const LARGEST_ROUNDING = 1e-6;

/** Whether the residual of column j is no more than the rounding of A·x, so that no method could lower it. */
function isRounding(session: Session, source: OperatorSource, state: Progression, j: number): boolean {
  const residual = state.residuals[j];
  if (!isMatrix(source)) return residual <= 1000 * session.backend.unitRoundoff;
  const { re, im } = source;
  const [xRe, xIm] = [realPart(state.x.column(j)), imaginaryPart(state.x.column(j))];
  const sums = new Float64Array(source.rows);
  forEachEntry(source, (i, k, at) => {
    sums[i] += (Math.abs(re[at]) + Math.abs(im?.[at] ?? 0)) * (Math.abs(xRe[k]) + Math.abs(xIm?.[k] ?? 0));
  });
  return residual <= Math.min(LARGEST_ROUNDING, 4 * Number.EPSILON * (norm2(sums) / norm2(state.B.column(j))));
}

/** Gives the last route taken, or null if none was needed. */
export async function solveAlongRoutes(
  session: Session,
  source: OperatorSource,
  state: Progression,
  options: SolveOptions,
): Promise<LinearRoute | null> {
  const { tol, backend } = session;
  const { method, keep, history, mixedPrecision, maxIterations = defaultIterations(source.rows) } = options;
  const isOver = (j: number): boolean =>
    state.residuals[j] <= tol ||
    (state.residuals[j] < Infinity && state.spent[j] >= maxIterations) ||
    (state.ends[j] === 'converged' && isRounding(session, source, state, j));
  const isAllOver = (): boolean => state.residuals.every((_, j) => isOver(j));
  if (isAllOver()) {
    session.method = method ?? 'none';
    return null;
  }
  // Only a double precision that is made of f32 words has a cheaper one beside it.
  const canMix = isMatrix(source) && backend.traits.precision === 'double' && !backend.traits.isExact;
  const attempts: AsyncIterable<SolveAttempt> | SolveAttempt[] = method
    ? [{ route: { ...options, method } }]
    : automaticAttempts(session, source, options);
  let last: LinearRoute | null = null;
  for await (const { route: chosen, budget = Infinity, plan } of attempts) {
    last = chosen;
    const route = { history, keep, mixedPrecision, ...chosen };
    if (session.method) session.notes.push(`${session.method} ended with status '${statusOf(state, tol)}'.`);
    session.method = describeRoute(route, source.rows);
    const leg = { tol, keep, budget, maxIterations, plan, backend };
    if (route.mixedPrecision && canMix && route.method !== 'direct') {
      const single = await session.openBackend(backend.complex, 'single');
      // A matrix may be singular once rounded, so half of the iterations are held back.
      const share = { budget: Math.min(budget, Math.floor(maxIterations / 2)), leastGain: LEAST_GAIN_IN_SINGLE };
      await followRoute(session, source, route, state, { ...leg, ...share, backend: single });
      session.notes.push('The iteration ran in f32, with corrections in binary64.');
      if (isAllOver()) return chosen;
      await single.read();
      // A route that was merely slow would be no faster in double-float.
      if (share.budget === budget && state.ends.every((end) => end === 'restart')) continue;
      session.notes.push('That stalled, so it went on in double-float.');
    }
    await followRoute(session, source, route, state, leg);
    if (method || isAllOver()) return chosen;
    // This frees the memory of the route for the next.
    await backend.read();
  }
  return last;
}
