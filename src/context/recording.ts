// Work that is described once and then run, or encoded into the caller's own commands, any number of times.
import { show } from '../core/validate.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Holding } from './handles.ts';
import { misuse } from './handles.ts';
import type { Workplace } from './workplace.ts';

export interface Recording {
  /** Queues the work on its context. */
  run(): void;
  /**
   * Adds the work to an encoder of the context's device, between its passes. Submit that encoder before the next call
   * on the context. A stop skips the rest of this work, and is then forgotten.
   */
  encode(encoder: GPUCommandEncoder): void;
}

const holdings = new WeakMap<object, Holding>();

export const holdingOfRecording = (key: unknown): Holding | undefined => holdings.get(key as object);

export function makeRecording(place: Workplace, work: () => void): Promise<Recording> {
  const backend = place.outside('record');
  let used = new Set<Holding>();
  const program = backend.record(() => {
    used = place.describe('The recorded work', work);
  });
  const visitsHost = program.some((stage) => stage.work.kind === 'host');
  return place.inTurn(async () => {
    await backend.submit();
    const captured = place.session.device && !visitsHost ? await backend.capture(program) : null;
    const holding = place.hold(captured?.close);
    const ready = (what: string): Backend => {
      place.use(holding, 'The recording');
      for (const operand of used) place.use(operand, 'An operand of the recording');
      return place.outside(what);
    };
    const recording: Recording = {
      run: () => ready('run').replay(program),
      encode(encoder) {
        if (ready('encode').hasWork)
          throw misuse('The context has queued work that must come first. Await context.submit().');
        if (!captured)
          throw misuse(
            visitsHost
              ? 'The work runs host code, so it cannot be encoded. Call run.'
              : 'Only a context on a GPU can encode. Call run.',
          );
        if (typeof encoder?.beginComputePass !== 'function')
          throw misuse(`encoder must be a GPUCommandEncoder, but is ${show(encoder)}.`);
        captured.encode(encoder);
      },
    };
    holdings.set(recording, holding);
    return recording;
  });
}
