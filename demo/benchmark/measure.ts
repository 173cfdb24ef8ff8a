// Runs the benchmark's shared cases. This runs in the worker.
import type { GpuReport, Progress } from 'ritzkit';
import { compareDevices, type Measured } from '../../bench/shared/devices.mjs';
import type { Control } from '../worker/tasks.ts';

export function measureDevices(
  { largest, calls }: { largest: number; calls: boolean },
  { signal, onProgress }: Control<Pick<Progress, 'phase' | 'fraction'> & { devices: Measured[] }>,
): Promise<{ gpu: GpuReport | null; devices: Measured[] }> {
  return compareDevices({
    largest,
    calls,
    signal,
    onUpdate: (devices, phase, fraction) => onProgress({ devices, phase, fraction }),
  });
}
