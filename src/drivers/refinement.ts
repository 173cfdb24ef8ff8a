// The loop around every method: correct x, recompute its true residual, keep the best, and go again from there until
// it passes or stops falling. A restart, a cure for a drifted recurrence and iterative refinement are all this loop.

import type { Status } from '../runtime/options.ts';
import type { Session } from '../runtime/session.ts';
import type { Pace } from './pace.ts';

/**
 * Why work on a column ended. 'estimate-met' is what a recurrence believes, and 'restart' is the end of a cycle or of
 * the iterations allowed. The last two are as far as any method can go: a solution that has 'settled' at the limit of
 * rounding counts as converged, and one that is only 'at-limit' does not.
 */
export type RunEnd = 'estimate-met' | 'restart' | 'breakdown' | 'stalled' | 'settled' | 'at-limit';

export interface Goal {
  readonly tol: number;
  /** The value of `session.iterations` at which to give up. */
  readonly limit: number;
  /** With 'last', a later iterate replaces a better one, so long as it is finite. */
  readonly keep?: 'best' | 'last';
  /** Return as soon as the recurrence believes that it has converged, since the caller checks more precisely. */
  readonly trusting?: boolean;
  /** Whether tol is the default, so that a solution may settle at the limit of rounding instead. */
  readonly maySettle?: boolean;
  /** Set if the solves are with a factor that has shown A to be singular. */
  readonly isSingular?: boolean;
  /** Give a column up after one run that leaves more than this share of its residual, as there is a better way. */
  readonly leastGain?: number;
  /** It may end the work before the limit. */
  readonly pace?: Pace;
}

export const hasSteps = (session: Session, { limit, pace }: Goal): boolean =>
  session.iterations < limit && !pace?.hasLeft;

export interface CorrectionRequest extends Goal {
  /** The true relative residual of each column. */
  readonly residuals: readonly number[];
  /** The factor by which each is to fall. A column with 1 is to be left alone. */
  readonly reductions: readonly number[];
}

export interface Refinement {
  /** The true relative residual of each column, as the acceptance test measures it. */
  readonly residuals: number[];
  /** ‖b − A·x‖/‖b‖, where that is something else. */
  readonly reported?: number[];
  readonly ends: RunEnd[];
}

/** An approximate solution with some columns, and a copy of the best that each has been. */
export interface Refinable {
  advance(request: CorrectionRequest): Promise<Refinement>;
  keep(column: number): void;
  restore(column: number): void;
}

/** Restarted methods need not gain in every cycle, so a fruitless cycle costs less patience than a failed run. */
const PATIENCE = 30;
const COST = { cycle: 1, run: 10 };
/** A cycle, or a whole run, is fruitless if it leaves more than this share of the best residual. */
const FRUITLESS = { cycle: 0.9999, run: 0.9 };
/** An iterate this much worse than the best is no place to restart from. */
const SETBACK = 1e4;

/** Refines the columns, whose residuals are `start`. The answer is the kept copy; the outcome describes that. */
export async function refine(
  session: Session,
  iterate: Refinable,
  start: readonly number[],
  goal: Goal,
): Promise<Refinement> {
  const { tol, keep, trusting, leastGain = Infinity } = goal;
  const columns = start.map((residual) => ({
    residual,
    best: residual,
    kept: residual,
    patience: PATIENCE,
    end: 'restart' as RunEnd,
  }));
  while (hasSteps(session, goal)) {
    // Once a recurrence has promised too much, it must aim lower.
    const reductions = columns.map(({ residual, patience, end }) =>
      residual <= tol || patience <= 0 ? 1 : Math.min(0.99, ((end === 'estimate-met' ? 0.5 : 1) * tol) / residual),
    );
    if (reductions.every((reduction) => reduction === 1)) break;
    goal.pace?.begin(Math.max(...columns.map(({ residual }, j) => (reductions[j] < 1 ? residual : 0))));
    const outcome = await iterate.advance({ ...goal, reductions, residuals: columns.map(({ residual }) => residual) });
    columns.forEach((column, j) => {
      if (reductions[j] === 1) return;
      const [residual, end] = [outcome.residuals[j], outcome.ends[j]];
      const isKept = residual < (keep === 'last' ? Infinity : column.best);
      const isSetback = !isKept && !(residual <= SETBACK * column.best);
      const kind = end === 'restart' && !isSetback ? 'cycle' : 'run';
      column.patience = residual < FRUITLESS[kind] * column.best ? PATIENCE : column.patience - COST[kind];
      if ((trusting && end === 'estimate-met') || residual > leastGain * column.best) column.patience = 0;
      if (isKept) {
        iterate.keep(j);
        column.kept = residual;
        column.best = Math.min(column.best, residual);
      } else if (isSetback) iterate.restore(j);
      column.residual = isSetback ? column.kept : residual;
      column.end = end === 'restart' && column.patience <= 0 ? 'stalled' : end;
    });
  }
  return {
    residuals: columns.map(({ kept }) => kept),
    ends: columns.map(({ end, patience }) => (patience > 0 && !hasSteps(session, goal) ? 'restart' : end)),
  };
}

/** The fields of a result that tell how good it is. */
export function summarize(outcome: Refinement, tol: number) {
  const [residuals, status] = [Float64Array.from(outcome.reported ?? outcome.residuals), statusOf(outcome, tol)];
  return {
    residual: residuals.reduce((a, b) => Math.max(a, b), 0),
    residuals,
    converged: status === 'converged',
    status,
  };
}

/** The status of the first column that fails the test. A run that believed in itself in vain has stagnated. */
export function statusOf({ residuals, ends }: Refinement, tol: number): Status {
  const failed = residuals.findIndex((residual, j) => !(residual <= tol) && ends[j] !== 'settled');
  if (failed < 0) return 'converged';
  return ends[failed] === 'restart' ? 'max-iterations' : ends[failed] === 'breakdown' ? 'breakdown' : 'stagnated';
}
