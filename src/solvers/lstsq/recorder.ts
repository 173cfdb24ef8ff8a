// Runs the steps of a method in batches, and keeps its estimates: the latest, and on request all of them.

import type { AnyDense } from '../../matrix/dense.ts';
import type { Backend, Program } from '../../runtime/backend.ts';
import type { Scalar } from '../../runtime/block.ts';
import { iterate } from '../../runtime/scheduler.ts';
import type { LstsqSteps } from './method.ts';
import type { LstsqProblem } from './problem.ts';

/** The scheduler's longest batch. A history waits on the device in a ring of this many steps. */
const LONGEST_BATCH = 128;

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
    const slots = this.keepsHistory ? (session.tuning.batchLength ?? LONGEST_BATCH) : 1;
    const ring = backend.coefficients(slots * tracks.length, this.latest.length);
    const rowOf = (index: number, track: number): number => (index % slots) * tracks.length + track;
    const programs = new Map<number, Program>();
    let done = 0;
    const collect = (values: AnyDense, upTo: number): void => {
      for (; done < upTo; done++) {
        tracks.forEach(([name], track) => {
          this.latest.forEach((latest, lane) => {
            latest[name] = values.re[rowOf(done, track) + lane * values.rows];
            this.histories[lane][name] ??= [];
            if (this.keepsHistory) this.histories[lane][name].push(latest[name]);
          });
        });
      }
      this.report();
    };
    return async (count, test) => {
      const first = done;
      const step = (index: number): void => {
        const estimates = tracks.map((_, track) => ring.rowRange(rowOf(index, track), rowOf(index, track) + 1));
        steps.step(index);
        for (const [track, [, value]] of tracks.entries()) backend.set(estimates[track], value);
        test(estimates[0], estimates[1]);
      };
      const key = (index: number): number => (steps.key?.(index) ?? 0) * slots + (index % slots);
      const onBatch = ([values]: AnyDense[], ran: number): void => collect(values, first + ran);
      return (await iterate(session, { step, key, programs, first, count, watch: [ring], onBatch })).reason;
    };
  }

  private report(): void {
    const { session } = this.problem;
    const residual = this.latest.reduce((most, latest) => Math.max(most, relativeResidual(this.problem, latest)), 0);
    const fraction = Math.log(residual) / Math.log(Math.max(session.tol, session.backend.unitRoundoff));
    session.report({ phase: session.method, fraction, residual });
  }
}
