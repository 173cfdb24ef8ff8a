// Takes a solve along its routes, first in f32 where that may pay, until one converges or nothing more can be gained.

import { runRoutes } from '../../drivers/routes.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { residentOperators } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { inWorkingUnits } from './host-iterate.ts';
import type { SolveOptions } from './options.ts';
import { defaultIterations } from './options.ts';
import type { LinearRoute, Progression } from './route.ts';
import { followRoute, isAnswered } from './route.ts';
import type { SolveAttempt } from './routes.ts';
import { asRoute, automaticRoutes } from './routes.ts';

/** Iterating in f32 goes on while each correction leaves at most this share of the residual. */
const LEAST_GAIN_IN_SINGLE = 0.1;
/** An operator's terms cannot be seen, so a residual of this many roundings is taken for its limit. */
const OPERATOR_ROUNDINGS = 1000;

/** Gives the last route taken, or null if none was needed. `uses` is how many such solves the route is chosen for. */
export async function solveAlongRoutes(
  session: Session,
  given: OperatorSource,
  state: Progression,
  givenOptions: SolveOptions,
  uses = 1,
): Promise<LinearRoute | null> {
  const { tol, backend } = session;
  await session.checkpoint();
  const { source, options, host } = inWorkingUnits(given, givenOptions, state.complement);
  await session.checkpoint();
  const { method, keep, history, mixedPrecision, maxIterations = defaultIterations(source.rows) } = options;
  const isOver = (j: number): boolean =>
    isAnswered(state, j, tol) ||
    (state.residuals[j] < Infinity && state.spent[j] >= maxIterations) ||
    (!host && state.ends[j] !== 'restart' && state.residuals[j] <= OPERATOR_ROUNDINGS * backend.unitRoundoff);
  const isAllOver = (): boolean => state.residuals.every((_, j) => isOver(j));
  if (isAllOver()) {
    session.method = method ?? 'none';
    return null;
  }
  // Only a double precision that is made of f32 words has a cheaper one beside it, which must upload A anew.
  const canMix =
    host !== null &&
    backend.traits.precision === 'double' &&
    !backend.traits.isExact &&
    (mixedPrecision || !residentOperators.on(backend, source));
  const follow = async ({ route: chosen, plan, pace, budget = Infinity }: SolveAttempt): Promise<LinearRoute> => {
    const route = { history, keep, mixedPrecision, ...chosen };
    const leg = { tol, keep, budget, maxIterations, plan, pace, backend, host, maySettle: options.tol === undefined };
    if (route.mixedPrecision && canMix && route.method !== 'direct') {
      const single = await session.openBackend(backend.complex, 'single');
      // A matrix may be singular once rounded, so half of the iterations are held back.
      const share = { budget: Math.min(budget, Math.floor(maxIterations / 2)), leastGain: LEAST_GAIN_IN_SINGLE };
      await followRoute(session, source, route, state, { ...leg, ...share, backend: single });
      session.note('The iteration ran in f32, with corrections in binary64.');
      if (isAllOver()) return chosen;
      await single.read();
      if (pace?.hasLeft) return chosen;
      // A route that was merely slow would be no faster in double-float.
      if (share.budget === budget && state.ends.every((end) => end === 'restart')) return chosen;
      session.note('That stalled, so it went on in double-float.');
    }
    await followRoute(session, source, route, state, leg);
    // This frees the memory of the route for the next.
    if (!method && !isAllOver()) await backend.read();
    return chosen;
  };
  const circumstances = {
    columns: uses * state.B.cols,
    units: host?.units ?? null,
    complement: state.complement,
    follow,
  };
  const routes = method
    ? [asRoute({ route: { ...options, method } }, source.rows, circumstances)]
    : automaticRoutes(session, source, options, circumstances);
  return runRoutes(session, routes, { isFinal: isAllOver });
}
