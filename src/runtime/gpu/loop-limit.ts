import { RitzkitError } from '../../core/errors.ts';

/** Some drivers silently end a thread's loops after 65,535 iterations in all, so no dispatch asks for more. */
export const LOOP_LIMIT = 60_000;

/** Refuses a problem whose `size` is past the `most` that one thread can loop over. */
export function checkLoopLength(what: string, size: number, most: number): void {
  if (size <= most) return;
  throw new RitzkitError(
    'too-large',
    `On the GPU, ${what} is limited to ${most}, and this has ${size}. Use backend 'cpu'.`,
  );
}
