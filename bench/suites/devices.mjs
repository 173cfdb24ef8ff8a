// The cases of the demo's benchmark tab. With `--backend gpu`, both GPU precisions run beside the CPU.
import { compareDevices } from '../shared/devices.mjs';

export const title = 'Each back end: a conjugate-gradient step, its bandwidth, and accuracy';

export async function run(bench) {
  const { devices } = await compareDevices({ withGpu: bench.options.backend === 'gpu' });
  for (const { name, adapter: gpuName, steps, checks, winsFrom, failure } of devices) {
    const adapter = gpuName ?? 'the CPU';
    for (const { name: check, error, limit } of checks) {
      bench.figure(`${name}: ${check.toLowerCase()}`, error, 'relative', { atMost: limit, adapter });
    }
    for (const { unknowns, seconds, gigabytesPerSecond } of steps) {
      const remark = `${gigabytesPerSecond.toPrecision(3)} GB/s`;
      bench.figure(`${name}: a step on ${unknowns} unknowns`, 1e3 * seconds, 'ms', { remark, adapter });
    }
    if (failure) throw new Error(`${name}: ${failure}`);
    if (gpuName) bench.note(name, `beats the CPU ${winsFrom ? `from ${winsFrom} unknowns` : 'at no size measured'}`);
  }
}
