// The loop around every method. When the estimates say that x has converged, its true residuals are computed. If they
// agree with the estimates but do not pass, the method goes on to a lower target. If they have drifted, it restarts.
import type { Scalar } from '../../runtime/block.ts';
import { atMost, mul, or } from '../../runtime/expression.ts';
import type { Iterate } from './iterate.ts';
import type { Method } from './method.ts';
import type { AnyLstsqOptions, LstsqReason } from './options.ts';
import { lowestTolerance, type Recorder, relativeResidual } from './recorder.ts';

/** A true residual this many times its estimate means that the recurrence has drifted. */
const DRIFT = 2;
/** A restart is fruitless if it leaves more than this share of the residual, and this many in a row end the solve. */
const FRUITLESS = 0.7;
const PATIENCE = 2;
const FIRST_PAUSE = 200;
/** Ends of a run that say nothing against the next one. */
const BLAMELESS = ['max-iterations', 'slow', 'inconsistent'];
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
    let reason = (await proceed(pause - session.iterations, test)) ?? (pause < limit ? 'slow' : 'max-iterations');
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
  let reason: string | null = null;
  let patience = PATIENCE;
  while (!iterate.verdict() && session.iterations < plan.limit && patience > 0) {
    const method: Method = plan.method(reason);
    const before = iterate.merit;
    reason = await session.backend.scope(() => run(iterate, method, plan));
    if (REQUESTED.includes(reason) && Number.isFinite(iterate.merit))
      return iterate.verdict() ?? (reason as LstsqReason);
    await iterate.restore();
    if (!BLAMELESS.includes(reason)) patience = iterate.merit < FRUITLESS * before ? PATIENCE : patience - 1;
  }
  if (patience > 0) return iterate.verdict() ?? 'max-iterations';
  return iterate.verdict() ?? (reason === 'breakdown' ? reason : 'stagnated');
}
