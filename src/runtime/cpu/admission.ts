// Lets a few calls have workspaces at a time. They share one thread, so more would gain nothing, and a new memory costs
// as much as many small solves.
import { nextTask } from '../../core/pacing.ts';

const MOST_AT_ONCE = 3;

const waiting: (() => void)[] = [];
let admitted = 0;
let isWatching = false;

/**
 * Those inside may be long, idle, or waiting for the last to arrive, as when a call opens a second back end. So each
 * turn of the event loop admits that one as well, and nobody waits for ever.
 */
async function admitByTurns(): Promise<void> {
  isWatching = true;
  while (waiting.length > 0) {
    await nextTask();
    waiting.pop()?.();
  }
  isWatching = false;
}

/** Resolves when the caller may go ahead, which is at once if it `isFree` of cost. Call `leave` afterwards. */
export function enter(isFree: boolean): Promise<void> | undefined {
  if (isFree || admitted < MOST_AT_ONCE) {
    admitted++;
    return undefined;
  }
  return new Promise((resolve) => {
    waiting.push(() => {
      admitted++;
      resolve();
    });
    if (!isWatching) void admitByTurns();
  });
}

export function leave(): void {
  if (--admitted < MOST_AT_ONCE) waiting.shift()?.();
}
