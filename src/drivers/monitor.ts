// Watches an iteration's estimates with no readback of their own. Each step leaves them in a ring on the device, which
// comes back with each batch and feeds the history and the progress.

import type { AnyDense } from '../matrix/dense.ts';
import { firstIndices } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import type { Iteration, IterationEnd } from '../runtime/scheduler.ts';
import { iterate, LONGEST_BATCH } from '../runtime/scheduler.ts';
import type { Session } from '../runtime/session.ts';

/** Estimate `track` of one step, in one lane. */
export type StepEstimates = (track: number, lane: number) => number;

export interface MonitoredSteps extends Omit<Iteration, 'step' | 'onBatch' | 'backend'> {
  /** Queues a step, which must set each of the scalars. There are none if no estimates are kept. */
  step(index: number, estimates: Scalar[]): void;
  /** Gets the estimates of each step of a batch, and the watched blocks. */
  onBatch(steps: StepEstimates[], watched: AnyDense[]): void;
}

export class Monitor {
  private readonly session: Session;
  private readonly backend: Backend;
  private readonly tracks: number;
  private readonly slots: number;
  private readonly ring: Block;

  /** Unless it `keepsHistory`, all steps of a batch show the estimates of its last. */
  constructor(session: Session, backend: Backend, tracks: number, lanes: number, keepsHistory: boolean) {
    this.session = session;
    this.backend = backend;
    this.tracks = tracks;
    this.slots = keepsHistory ? (session.tuning.batchLength ?? LONGEST_BATCH) : 1;
    this.ring = backend.coefficients(this.slots * tracks, lanes);
  }

  async run({ step, key, onBatch, first = 0, watch = [], ...rest }: MonitoredSteps): Promise<IterationEnd> {
    const { session, backend, ring, slots, tracks } = this;
    const rowOf = (index: number, track: number): number => (index % slots) * tracks + track;
    let seen = 0;
    const end = await iterate(session, {
      ...rest,
      backend,
      first,
      watch: [ring, ...watch],
      key: key && ((index) => key(index) * slots + (index % slots)),
      step: (index) =>
        step(
          index,
          firstIndices(tracks).map((track) => ring.rowRange(rowOf(index, track), rowOf(index, track) + 1)),
        ),
      onBatch: ([{ re, rows }, ...watched], done) => {
        const indices = firstIndices(done - seen).map((at) => first + seen + at);
        seen = done;
        onBatch(
          indices.map((index) => (track, lane) => re[rowOf(index, track) + lane * rows]),
          watched,
        );
      },
    });
    return { ...end, watched: end.watched.slice(1) };
  }

  /** Reports the share of the digits that a relative residual has gained. */
  report(residual: number, tol: number): void {
    const fraction = Math.log(residual) / Math.log(Math.max(tol, this.backend.unitRoundoff));
    this.session.report({ phase: this.session.method, fraction, residual });
  }
}
