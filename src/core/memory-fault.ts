import { RitzkitError } from './errors.ts';

/** Engines report an array or a WebAssembly memory that they cannot allocate as a RangeError. Others pass through. */
export function asMemoryFault(cause: unknown): unknown {
  if (!(cause instanceof RangeError && /alloc|memory/i.test(cause.message))) return cause;
  return new RitzkitError('out-of-memory', `The host ran out of memory (${cause.message}). Use a smaller problem.`, {
    cause,
  });
}
