// Runs an iteration in batches: each distinct step is recorded once and replayed, and one readback ends a batch.
// A stop turns the rest of its batch into no-ops, so the answer does not depend on the batch length.
import type { AnyDense } from '../matrix/dense.ts';
import type { Backend, Program } from './backend.ts';
import type { Block } from './block.ts';
import type { Session } from './session.ts';

const FIRST_BATCH = 16;
export const LONGEST_BATCH = 128;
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
  /**
   * The length of the first batch, where the default of 16 is too short; or a function that gives each length. That
   * is told the steps that are queued but not read, and the stages of a step. While some are unread it may give 0.
   */
  readonly batch?: number | ((unread: number, stages: number) => number);
  /** Set if nothing that is watched changes after a step's last `stopIf`. A batch then ends there. */
  readonly endsAtTest?: boolean;
  /** Follows each batch. */
  readonly closing?: Program;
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

/** A step up to its last `stopIf`, and the rest, which only prepares the next step. */
export function splitAtTest(step: Program): [Program, Program] {
  const last = step.findLastIndex(
    ({ work }) => work.kind === 'sweep' && work.statements.some(({ kind }) => kind === 'stop'),
  );
  return last < 0 ? [step, []] : [step.slice(0, last + 1), step.slice(last + 1)];
}

/** Also advances `session.iterations`. A stop that was queued before the call ends it after 0 steps. */
export async function iterate(session: Session, iteration: Iteration): Promise<IterationEnd> {
  const { count, first = 0, watch = [], programs = new Map(), backend = session.backend } = iteration;
  const { batchLength } = session.tuning;
  const { batch = FIRST_BATCH, endsAtTest, closing = [] } = iteration;
  let growing = typeof batch === 'number' ? batch : 0;
  let [steps, queued] = [0, 0];
  let upcoming: Program | undefined;
  let postponed: Program = [];
  const programOf = (index: number): Program => {
    const key = iteration.key?.(index) ?? index;
    const program = programs.get(key) ?? backend.record(() => iteration.step(index));
    if (iteration.key || iteration.programs) programs.set(key, program);
    return program;
  };
  const queueBatch = (): void => {
    if (queued < count) upcoming ??= programOf(first + queued);
    const length = batchLength ?? (typeof batch === 'number' ? growing : batch(queued - steps, upcoming?.length ?? 0));
    if (length === 0) return;
    backend.append(postponed);
    for (const end = Math.min(count, queued + length); queued < end; queued++) {
      const program = upcoming ?? programOf(first + queued);
      const [now, later] = endsAtTest && queued === end - 1 && end < count ? splitAtTest(program) : [program, []];
      backend.replay(now);
      [upcoming, postponed] = [undefined, later];
    }
    backend.append(closing);
  };
  for (;;) {
    const began = performance.now();
    if (queued === steps) queueBatch();
    const planned = queued - steps;
    // Many runs end in their first batch, and would waste a second.
    const runsAhead = session.runsAhead && steps > 0 && queued < count;
    const watched = await backend.readAhead(watch, runsAhead ? queueBatch : undefined);
    const { stop } = backend;
    backend.resume();
    const ran = stop ? stop.replays : planned;
    steps += ran;
    session.iterations += ran;
    iteration.onBatch?.(watched, steps);
    if (stop || steps >= count) return { steps, reason: stop?.reason ?? null, watched };
    if (growing < LONGEST_BATCH && performance.now() - began < SHORT_BATCH_MILLISECONDS) growing *= 2;
  }
}
