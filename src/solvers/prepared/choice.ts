// The route of a prepared solver, whose set-up is shared by many solves.

import { randomStream } from '../../core/random.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import type { Values } from '../../matrix/values.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import type { Needs } from '../../runtime/session.ts';
import { runSession } from '../../runtime/session.ts';
import { complementOf } from '../solve/complement.ts';
import { inWorkingUnits } from '../solve/host-iterate.ts';
import type { FactorPlan } from '../solve/methods/direct.ts';
import { planFactor } from '../solve/methods/direct.ts';
import type { SolveOptions } from '../solve/options.ts';
import type { LinearRoute } from '../solve/route.ts';
import { startProgression } from '../solve/route.ts';
import { solveAlongRoutes } from '../solve/strategy.ts';

export type PrepareOptions<V extends Values = Values> = Omit<SolveOptions<V>, 'x0' | 'mixedPrecision' | 'output'>;

/** The solves that a route is chosen for. */
const EXPECTED_SOLVES = 50;
/** A factor is paid for once and used many times, so it may take this many operations: some tens of seconds. */
const MOST_FLOPS = 2e11;

/** The plan of a factor, if the solves are to run on the host anyway. It also gets tiny entries of x right. */
async function affordableFactor(
  given: OperatorSource,
  options: PrepareOptions,
  needs: Needs,
): Promise<FactorPlan | undefined> {
  const { source } = inWorkingUnits(given, options);
  if (!isMatrix(source) || options.preconditioner !== undefined) return undefined;
  const { plan } = await runSession(options, needs, async (session) => ({
    plan:
      session.backend.traits.advantage > 1
        ? undefined
        : await planFactor(session, source, isHermitian(source), MOST_FLOPS),
  }));
  return plan?.analysis.fits && plan.analysis.flops <= MOST_FLOPS ? plan : undefined;
}

/** The route on which the automatic choice ends for a random consistent right-hand side. */
async function tryRoutes(source: OperatorSource, options: PrepareOptions, needs: Needs): Promise<LinearRoute> {
  const random = new Float64Array(source.rows).map(randomStream(options.seed ?? 0));
  const B = new DenseMatrix(source.rows, 1, isMatrix(source) ? source.multiply(random) : random);
  const trial = { ...options, maxIterations: undefined, mixedPrecision: false };
  const { route } = await runSession(trial, needs, async (session) => ({
    route: await solveAlongRoutes(
      session,
      source,
      startProgression(B, null, needs.complex, complementOf(source, options.nullSpace)),
      trial,
      EXPECTED_SOLVES,
    ),
  }));
  return { ...options, method: 'gmres', ...route, preconditioner: options.preconditioner ?? route?.preconditioner };
}

export async function chooseRoute(
  source: OperatorSource,
  options: PrepareOptions,
  needs: Needs,
): Promise<{ route: LinearRoute; plan?: FactorPlan }> {
  const { method } = options;
  if (method) return { route: { ...options, method } };
  const plan = await affordableFactor(source, options, needs);
  return { plan, route: plan ? { ...options, method: 'direct' } : await tryRoutes(source, options, needs) };
}
