// Whether a call runs on a GPU. Backend 'auto' takes one if that is predicted to be faster. The figures are those of a
// modest card beside a desktop processor, from their bandwidths.

import { getThreads } from '../cpu/threads.ts';
import type { SharedOptions } from '../options.ts';
import type { Gpu } from './device.ts';
import { findGpu, gpuOf, openedGpu, requireGpu } from './device.ts';

/** Entries a second: of a step on one core and on all, of a step on a GPU, and of packing and uploading. */
const RATE = { core: 8e8, cores: 2.5e9, gpu: 1.5e10, upload: 1e8 };
/** The fixed cost of a step's few dispatches, in seconds. */
const STEP_SECONDS = 5e-5;
const STEPS_PER_READBACK = 20;
/** Until a device has shown its own. */
const READBACK_SECONDS = 1e-3;
/** Opening a device, and compiling the kernels of a first call. */
const COLD_SECONDS = { opening: 0.2, compiling: 0.5 };
/** A device with this many pipelines has most of those that a call needs. */
const WARM_PIPELINES = 12;

export interface Workload {
  readonly size: number;
  readonly steps?: number;
}

/** What calls on the CPU would have saved on a warm GPU. Once that pays for warming one, it is warmed. */
let forgone = 0;

/** The seconds that a GPU which is ready saves. */
export function predictedSaving({ size, steps = Math.sqrt(size) }: Workload, threads: number, latency: number): number {
  const onCpu = (steps * size) / Math.min(RATE.cores, threads * RATE.core);
  return onCpu - size / RATE.upload - steps * (size / RATE.gpu + STEP_SECONDS + latency / STEPS_PER_READBACK);
}

function coldSeconds(gpu: Gpu | null): number {
  const compiled = Math.min(1, (gpu?.pipelines.ready.size ?? 0) / WARM_PIPELINES);
  return (gpu ? 0 : COLD_SECONDS.opening) + (1 - compiled) * COLD_SECONDS.compiling;
}

export async function chooseGpu({ backend = 'auto', device }: SharedOptions, work: Workload): Promise<Gpu | null> {
  if (backend === 'gpu' || (backend === 'auto' && work.size === Infinity)) return device ? gpuOf(device) : requireGpu();
  if (backend === 'cpu' || !(predictedSaving(work, 1, 0) > 0)) return null;
  // A caller who passes a device has chosen it, whatever its kind, and means to use it again.
  if (device) return predictedSaving(work, 1, READBACK_SECONDS) > 0 ? gpuOf(device) : null;
  const opened = await openedGpu();
  const latency = opened && opened.latency < Infinity ? opened.latency : READBACK_SECONDS;
  const saving = predictedSaving(work, getThreads(), latency);
  if (saving <= 0) return null;
  forgone += saving;
  if (forgone < coldSeconds(opened)) return null;
  forgone = 0;
  const found = opened ?? (await findGpu(false));
  return typeof found === 'string' ? null : found;
}
