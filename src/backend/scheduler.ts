// Runs an iteration in batches: each distinct step is recorded once and replayed, and one readback ends a batch.
// A stop turns the rest of its batch into no-ops, so the answer does not depend on the batch length.
import type { AnyDense } from '../matrix/dense.ts';
import type { Backend, Program } from './backend.ts';
import type { Block } from './block.ts';
import type { Session } from './session.ts';

const FIRST_BATCH = 16;
const LONGEST_BATCH = 128;
/** A batch that takes less than this is doubled. */
const SHORT_BATCH_MILLISECONDS = 50;

export interface Iteration {
  /** Queues step `index`. It must not allocate or read. */
  step(index: number): void;
  /** The most steps to run. */
  readonly count: number;
  /** The index of the first step. The default is 0. */
  readonly first?: number;
  /**
   * Steps with equal keys queue the same operations, and share a recording. With vectors that swap roles, use
   * `index % 2`. By default every step is distinct.
   */
  key?(index: number): number;
  /** Recordings by key. Pass the same map again to reuse them after a restart. */
  readonly programs?: Map<number, Program>;
  /** Blocks to fetch with each batch. */
  readonly watch?: readonly Block[];
  /** Called after each batch, for progress. To keep results repeatable, decide nothing here. */
  onBatch?(watched: AnyDense[], steps: number): void;
  /** The length of the first batch, where the default of 16 is too short. */
  readonly batch?: number;
  /** The default is the session's own. */
  readonly backend?: Backend;
}

export interface IterationEnd {
  /** Steps that ran, counting the one that stopped. */
  readonly steps: number;
  /** The reason given to `stopIf`, 'breakdown', or null if all steps ran. The flag has been lowered again. */
  readonly reason: string | null;
  /** The watched blocks at the end. */
  readonly watched: AnyDense[];
}

/** Also advances `session.iterations`. A stop that was queued before the call ends it after 0 steps. */
export async function iterate(session: Session, iteration: Iteration): Promise<IterationEnd> {
  const { count, first = 0, watch = [], programs = new Map(), backend = session.backend } = iteration;
  const { batchLength } = session.tuning;
  let batch = batchLength ?? iteration.batch ?? FIRST_BATCH;
  for (let steps = 0; ; ) {
    const began = performance.now();
    const planned = Math.max(0, Math.min(batch, count - steps));
    for (let index = first + steps; index < first + steps + planned; index++) {
      const key = iteration.key?.(index) ?? index;
      const program = programs.get(key) ?? backend.record(() => iteration.step(index));
      if (iteration.key || iteration.programs) programs.set(key, program);
      backend.replay(program);
    }
    const watched = await backend.read(...watch);
    const { stop } = backend;
    backend.resume();
    const ran = stop ? stop.replays : planned;
    steps += ran;
    session.iterations += ran;
    iteration.onBatch?.(watched, steps);
    if (stop || steps >= count) return { steps, reason: stop?.reason ?? null, watched };
    if (!batchLength && batch < LONGEST_BATCH && performance.now() - began < SHORT_BATCH_MILLISECONDS) batch *= 2;
  }
}
