// The runs of a method, for the loop of drivers/refinement.ts. When the estimates say that x has converged, its true residuals are computed. If they
// agree with the estimates but do not pass, the method goes on to a lower target. If they have drifted, it restarts.

import type { Refinable } from '../../drivers/refinement.ts';
import { refine, statusOf } from '../../drivers/refinement.ts';
import type { Scalar } from '../../runtime/block.ts';
import { atMost, mul, or } from '../../runtime/expression.ts';
import type { Iterate } from './iterate.ts';
import type { Method } from './method.ts';
import type { AnyLstsqOptions, LstsqReason } from './options.ts';
import { lowestTolerance, type Recorder, relativeResidual } from './recorder.ts';

/** A true residual this many times its estimate means that the recurrence has drifted. */
const DRIFT = 2;
/** Steps before a sturdier method is first considered: most well conditioned problems are over by then. */
const FIRST_PAUSE = 200;
/** Ends of a run that say nothing against the next one. */
const BLAMELESS = ['out-of-steps', 'slow', 'inconsistent'];
/** The stops that the caller's options asked for. */
const REQUESTED = ['boundary', 'condition', 'error-estimate', 'error-bound'];

export interface MinimizePlan {
  readonly options: AnyLstsqOptions;
  readonly recorder: Recorder;
  /** The value of `session.iterations` at which to give up. */
  readonly limit: number;
  /** The method for the first run, and for each restart, given the reason why the run before ended. */
  method(reason: string | null): Method;
  /** Asked each time the iterations double. If it returns true, the run ends with the reason 'slow'. */
  reconsider?(): Promise<boolean>;
}

/** One run of a method. It ends with x measured, and gives the reason. */
async function run(
  iterate: Iterate,
  method: Method,
  { options, recorder, limit, reconsider }: MinimizePlan,
): Promise<string> {
  const { session, norm, normOfB } = iterate.problem;
  const { backend } = session;
  const steps = method(iterate.task(options));
  const proceed = recorder.follow(steps);
  const [target, lowest] = [backend.scalar(), lowestTolerance(backend)];
  const test = (residual: Scalar, gradient: Scalar): void => {
    if (iterate.isCut) backend.stopIf(iterate.isCut, 'boundary');
    for (const [reason, condition] of Object.entries(steps.stops?.() ?? {})) backend.stopIf(condition, reason);
    backend.stopIf(
      or(atMost(residual, mul(target, normOfB)), atMost(gradient, mul(target, norm, residual))),
      'estimate',
    );
  };
  for (let tol = Math.max(session.tol, lowest); ; ) {
    backend.set(target, tol);
    const pause = reconsider ? Math.min(limit, Math.max(FIRST_PAUSE, 2 * session.iterations)) : limit;
    let reason = (await proceed(pause - session.iterations, test)) ?? (pause < limit ? 'slow' : 'out-of-steps');
    const estimate = relativeResidual(iterate.problem, recorder.latest[0]);
    // At the same rate, a run that is over half way needs fewer iterations than it has had.
    if (reason === 'slow' && (estimate < Math.sqrt(tol) || !(await reconsider?.()))) continue;
    if (steps.recover?.(reason)) {
      if (estimate > tol) continue;
      reason = 'estimate';
    }
    await iterate.measure();
    if (reason !== 'estimate' || iterate.verdict()) return reason;
    const hasDrifted = !(relativeResidual(iterate.problem, iterate.measures) <= DRIFT * estimate);
    if ((hasDrifted && !steps.isLate) || tol === lowest) return reason;
    tol = Math.max(lowest, 0.7 * estimate * Math.min(1, session.tol / iterate.merit));
  }
}

/** Improves x, which has been measured, and leaves it at the answer. */
export async function minimize(iterate: Iterate, plan: MinimizePlan): Promise<LstsqReason> {
  const { session } = iterate.problem;
  // The loop asks only whether this is under its tolerance, which is to say whether x has a verdict.
  const distance = (): number => (iterate.verdict() ? 0 : iterate.merit + Number.MIN_VALUE);
  let reason: string | null = null;
  const isRequested = (): boolean => REQUESTED.includes(reason ?? '') && Number.isFinite(iterate.merit);
  const refinable: Refinable = {
    async advance() {
      const method = plan.method(reason);
      reason = await session.backend.scope(() => run(iterate, method, plan));
      if (isRequested()) return { residuals: [0], ends: ['estimate-met'] };
      // The iterate keeps its own best, which goes by the misfit first.
      await iterate.restore();
      const end = reason === 'breakdown' ? reason : BLAMELESS.includes(reason) ? 'restart' : 'estimate-met';
      return { residuals: [distance()], ends: [end] };
    },
    keep() {},
    restore() {},
  };
  const outcome = await refine(session, refinable, [distance()], { tol: 0, limit: plan.limit, keep: 'last' });
  return iterate.verdict() ?? ((isRequested() ? reason : statusOf(outcome, 0)) as LstsqReason);
}
