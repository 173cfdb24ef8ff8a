// The cases of the demo's benchmark tab. Both GPU precisions run beside the CPU: on a hardware GPU always, and on
// a software adapter with `--backend gpu`.
import { describeGpu } from 'ritzkit';
import { compareDevices } from '../shared/devices.mjs';

export const title = 'Each back end: whole default calls, cold and warm; a conjugate-gradient step; and accuracy';

export async function run(bench) {
  const isHardware = (await describeGpu().catch(() => null))?.software === false;
  const { devices } = await compareDevices({ withGpu: isHardware || bench.options.backend === 'gpu' });
  for (const { name, adapter: gpuName, steps, checks, calls, winsFrom, failure } of devices) {
    const adapter = gpuName ?? 'the CPU';
    for (const { name: check, error, limit } of checks) {
      bench.figure(`${name}: ${check.toLowerCase()}`, error, 'relative', { atMost: limit, adapter });
    }
    for (const { unknowns, seconds, gigabytesPerSecond } of steps) {
      const remark = `${gigabytesPerSecond.toPrecision(3)} GB/s`;
      bench.figure(`${name}: a step on ${unknowns} unknowns`, 1e3 * seconds, 'ms', { remark, adapter });
    }
    for (const [at, { name: call, method, cold, warm, stats, error, limit, passed }] of calls.entries()) {
      const speedUp = `${(devices[0].calls[at].warm / warm).toPrecision(2)}× the CPU`;
      const counts = `${speedUp}, ${stats.dispatches} dispatches, ${stats.readbacks} readbacks`;
      bench.figure(`${name}: ${call}, cold`, 1e3 * cold, 'ms', { remark: method, adapter });
      bench.figure(`${name}: ${call}, warm`, 1e3 * warm, 'ms', { remark: gpuName ? counts : undefined, adapter });
      bench.figure(`${name}: ${call}, residual`, error, 'relative', {
        atMost: limit,
        remark: passed ? undefined : 'FAILED',
        adapter,
      });
    }
    if (failure) throw new Error(`${name}: ${failure}`);
    if (gpuName) bench.note(name, `beats the CPU ${winsFrom ? `from ${winsFrom} unknowns` : 'at no size measured'}`);
  }
}
