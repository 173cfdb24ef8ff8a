// Keeps long solves responsive: abort checks, and a turn of the event loop every few frames.
import { RitzkitError } from './errors.ts';

const SLICE_MILLISECONDS = 30;

/** A message is a task that browsers do not delay, as they do nested timers. */
export function nextTask(): Promise<void> {
  if (typeof globalThis.setImmediate === 'function') return new Promise((resolve) => setImmediate(resolve));
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(null);
  });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new RitzkitError('aborted', 'The call was aborted by its signal.', { cause: signal.reason });
}

/** The clock is shared by all calls, so that a loop of short ones pauses as one long call does. */
let sliceStart = 0;
/** Calls that pause take one turn of the event loop each, in order, so timers fire between any two slices. */
let lastTurn: Promise<void> = Promise.resolve();

/** A function to await now and then in long work. It throws once the signal is aborted. */
export function createCheckpoint(signal: AbortSignal | undefined): () => Promise<void> | undefined {
  return () => {
    throwIfAborted(signal);
    if (performance.now() - sliceStart < SLICE_MILLISECONDS) return undefined;
    lastTurn = lastTurn.then(nextTask).then(() => {
      sliceStart = performance.now();
    });
    return lastTurn.then(() => throwIfAborted(signal));
  };
}
