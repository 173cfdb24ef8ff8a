// WebGPU does not throw on invalid calls or exhausted memory. This collects those errors for one solve.
import { messageOf, RitzkitError } from '../../core/errors.ts';
import type { Gpu } from './device.ts';
import { waitFor } from './platform.ts';

export const lostDevice = (reason: string): RitzkitError =>
  new RitzkitError(
    'device-lost',
    `The GPU device was lost (${reason}). Try again on a new device, or use backend 'cpu'.`,
  );

const FILTERS: readonly GPUErrorFilter[] = ['validation', 'internal', 'out-of-memory'];

export class Faults {
  private readonly gpu: Gpu;
  private unchecked: Promise<RitzkitError | null>[] = [];
  private failed = false;

  constructor(gpu: Gpu) {
    this.gpu = gpu;
  }

  /** Whether every call so far is known to have succeeded. */
  get clean(): boolean {
    return !this.failed && this.unchecked.length === 0;
  }

  /** Runs WebGPU calls inside error scopes. `calls` is synchronous, so concurrent solves never share a scope. */
  watch<T>(calls: () => T): T {
    const { device } = this.gpu;
    for (const filter of FILTERS) device.pushErrorScope(filter);
    try {
      return calls();
    } finally {
      const scopes = FILTERS.map(() => device.popErrorScope().catch(() => null));
      this.unchecked.push(
        Promise.all(scopes).then(([outOfMemory, internal, invalid]) => {
          if (outOfMemory) {
            const message = `The GPU ran out of memory. Use fewer vectors, precision 'single' or backend 'cpu'. (${outOfMemory.message.split('\n')[0]})`;
            return new RitzkitError('out-of-memory', message);
          }
          if (internal) return new RitzkitError('gpu-validation', `The GPU's driver failed: ${internal.message}`);
          return invalid && new RitzkitError('gpu-validation', `WebGPU refused a command: ${invalid.message}`);
        }),
      );
    }
  }

  /** Waits for the device, then throws the first fault so far, if there is one. */
  async after(pending: Promise<unknown>): Promise<void> {
    const failure = await waitFor(this.gpu.device, pending).then(
      () => null,
      (cause: unknown) => ({ cause }),
    );
    const checked = new Set(this.unchecked);
    const fault = (await Promise.all(checked)).find(Boolean);
    this.unchecked = this.unchecked.filter((scope) => !checked.has(scope));
    // A wait that fails for no other reason means a loss, which `device.lost` may not have reported yet.
    const loss = this.gpu.loss ?? (failure && !fault ? messageOf(failure.cause) : null);
    if (loss === null && !fault) return;
    this.failed = true;
    if (loss === null) throw fault;
    throw lostDevice(loss);
  }
}
