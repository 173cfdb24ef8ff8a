// The back ends that tests run on. The GPU ones run real WGSL, and fail if there is no adapter.
import { Session } from '../../src/runtime/session.ts';

export const CPU = { name: 'cpu', options: { backend: 'cpu' }, u: 2 ** -52 };
export const GPU_DOUBLE = { name: 'gpu double', options: { backend: 'gpu', precision: 'double' }, u: 2 ** -46 };
export const GPU_SINGLE = { name: 'gpu single', options: { backend: 'gpu', precision: 'single' }, u: 2 ** -23 };
export const DOUBLE_BACKENDS = [CPU, GPU_DOUBLE];
export const ALL_BACKENDS = [CPU, GPU_DOUBLE, GPU_SINGLE];

/** Each of the given back ends, real and complex. */
export const scalarTypes = (backends) =>
  backends.flatMap((backend) =>
    [false, true].map((complex) => ({ ...backend, complex, name: `${backend.name} ${complex ? 'complex' : 'real'}` })),
  );

/** Runs `body(backend, session)` in a session of its own. */
export async function withBackend({ options, complex = false }, body, tuning = {}) {
  const session = await Session.open({ ...options, tuning: { ...options.tuning, ...tuning } }, { complex, size: 0 });
  try {
    return await body(session.backend, session);
  } finally {
    session.close();
  }
}
