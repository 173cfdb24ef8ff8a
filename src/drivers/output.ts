// Results that are left on the caller's device.

import { RitzkitError } from '../core/errors.ts';
import { toNewBuffer } from '../kernels/user-buffers/kernel.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { largestMagnitude } from '../matrix/values.ts';
import type { SharedOptions } from '../runtime/options.ts';
import { runSession } from '../runtime/session.ts';

/** f32 holds numbers up to 3e38, and a double-float loses its low word under about 1e-30. */
const RANGE = 1e30;

/** A new buffer on the caller's device that holds these columns, in the layout of the call's precision. */
export async function bufferOf(options: SharedOptions, X: AnyDense): Promise<GPUBuffer> {
  const largest = largestMagnitude(X.data);
  if (largest > RANGE || (largest > 0 && largest < 1 / RANGE)) {
    const message = `The result has entries of ${largest.toExponential(0)}, which do not fit in f32. Change its units, or leave out output 'gpu'.`;
    throw new RitzkitError('invalid-option', message);
  }
  const { device, precision, signal } = options;
  const { buffer } = await runSession(
    { device, precision, signal, backend: 'gpu' },
    { complex: X.complex, size: 0 },
    async ({ backend }) => ({
      buffer: await toNewBuffer(backend, backend.upload(X)),
    }),
  );
  return buffer;
}

export const OUTPUT = { choices: ['host', 'gpu'] };
