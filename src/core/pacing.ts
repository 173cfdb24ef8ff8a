// Keeps long solves responsive: abort checks, and a turn of the event loop every few frames.
import { RitzkitError } from './errors.ts';

const SLICE_MILLISECONDS = 30;

/** A message is a task that browsers do not delay, as they do nested timers. */
function nextTask(): Promise<void> {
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

/** A function to await now and then in long work. It throws once the signal is aborted. */
export function createCheckpoint(signal: AbortSignal | undefined): () => Promise<void> | undefined {
  let sliceStart = performance.now();
  return () => {
    throwIfAborted(signal);
    if (performance.now() - sliceStart < SLICE_MILLISECONDS) return undefined;
    return nextTask().then(() => {
      sliceStart = performance.now();
      throwIfAborted(signal);
    });
  };
}
