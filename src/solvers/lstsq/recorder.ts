// Runs the steps of a method in batches, and keeps its estimates: the latest, and on request all of them.

import type { StepEstimates } from '../../drivers/monitor.ts';
import { Monitor } from '../../drivers/monitor.ts';
import type { Backend, Program } from '../../runtime/backend.ts';
import type { Scalar } from '../../runtime/block.ts';
import type { LstsqSteps } from './method.ts';
import type { LstsqProblem } from './problem.ts';

/** Past this, a recurrence only gathers rounding, and on a singular matrix it goes on to diverge. */
export const lowestTolerance = (backend: Backend): number => 8 * backend.unitRoundoff;

/** The smaller of ‖r‖/‖b‖ and ‖Aᴴr‖/(‖A‖·‖r‖). Convergence needs one of the two to be small. */
export function relativeResidual({ norm, normOfB }: LstsqProblem, { residual = 0, gradient = 0 }): number {
  return gradient === 0 ? 0 : Math.min(residual / normOfB, gradient / (norm * residual));
}

/** Runs up to `count` more steps, and gives the reason if one stopped. `test` queues the caller's stops after each. */
export type Continue = (count: number, test: (residual: Scalar, gradient: Scalar) => void) => Promise<string | null>;

export class Recorder {
  /** For each lane, the estimates after the last step and after every step, by name. */
  readonly latest: Record<string, number>[];
  readonly histories: Record<string, number[]>[];
  private readonly problem: LstsqProblem;
  private readonly keepsHistory: boolean;

  constructor(problem: LstsqProblem, keepsHistory: boolean, lanes = 1) {
    this.problem = problem;
    this.keepsHistory = keepsHistory;
    this.latest = Array.from({ length: lanes }, () => ({}));
    this.histories = Array.from({ length: lanes }, () => ({}));
  }

  /** Steps are recorded once, so `test` must queue the same operations at every call. */
  follow(steps: LstsqSteps): Continue {
    const { session } = this.problem;
    const { backend } = session;
    const tracks = Object.entries({ residual: steps.residual, gradient: steps.gradient, ...steps.tracks });
    const monitor = new Monitor(session, backend, tracks.length, this.latest.length, this.keepsHistory);
    const programs = new Map<number, Program>();
    let done = 0;
    const onBatch = (batch: StepEstimates[]): void => {
      done += batch.length;
      for (const estimates of batch)
        this.collect(
          tracks.map(([name]) => name),
          estimates,
        );
      const residual = this.latest.reduce((most, latest) => Math.max(most, relativeResidual(this.problem, latest)), 0);
      monitor.report(residual, session.tol);
    };
    return async (count, test) => {
      const step = (index: number, estimates: Scalar[]): void => {
        steps.step(index);
        for (const [track, [, value]] of tracks.entries()) backend.set(estimates[track], value);
        test(estimates[0], estimates[1]);
      };
      const key = (index: number): number => steps.key?.(index) ?? 0;
      return (await monitor.run({ step, key, programs, first: done, count, onBatch })).reason;
    };
  }

  private collect(names: readonly string[], estimates: StepEstimates): void {
    for (const [track, name] of names.entries()) {
      this.latest.forEach((latest, lane) => {
        latest[name] = estimates(track, lane);
        this.histories[lane][name] ??= [];
        if (this.keepsHistory) this.histories[lane][name].push(latest[name]);
      });
    }
  }
}
