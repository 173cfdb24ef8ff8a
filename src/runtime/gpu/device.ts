// A GPUDevice with what solves on it share: pipelines, spare buffers and the result of the self-test.

import type { Arithmetic } from '../../../shaders/shader.ts';
import { messageOf, RitzkitError } from '../../core/errors.ts';
import { BufferPool } from './buffer-pool.ts';
import { isNode, requestNodeAdapter } from './node-adapter.ts';
import { PipelineCache } from './pipelines.ts';
import { bestAdapter } from './platform.ts';

const SOFTWARE = /swiftshader|llvmpipe|lavapipe|software|basic render|\bwarp\b/i;

function describe(info: GPUAdapterInfo | undefined): { name: string; software: boolean } {
  const words = [info?.vendor, info?.architecture, info?.device].filter(Boolean).join(' ');
  const name = info?.description || words || 'unnamed adapter';
  return { name, software: Boolean(info?.isFallbackAdapter) || SOFTWARE.test(`${name} ${words}`) };
}

export class Gpu {
  readonly device: GPUDevice;
  /** Null for a caller's device. Holding it keeps Dawn alive in Node. */
  readonly adapter: GPUAdapter | null;
  readonly name: string;
  readonly software: boolean;
  readonly pipelines: PipelineCache;
  readonly pool: BufferPool;
  /** Why the device was lost, or null. */
  loss: string | null = null;
  /** The self-test, once begun: the arithmetic that passed, or null if none did. */
  doubleFloat?: Promise<Arithmetic | null>;
  /** The seconds of the quickest readback so far. */
  latency = Infinity;

  constructor(device: GPUDevice, adapter: GPUAdapter | null) {
    this.device = device;
    this.adapter = adapter;
    ({ name: this.name, software: this.software } = describe(adapter?.info ?? device.adapterInfo));
    this.pipelines = new PipelineCache(device);
    this.pool = new BufferPool(device);
    device.lost.then((info) => {
      this.loss = info.message || info.reason;
    });
  }

  /** The most bytes that one binding can hold. Offsets are 32-bit, hence the cap. */
  get bindingLimit(): number {
    const { maxStorageBufferBindingSize, maxBufferSize } = this.device.limits;
    return Math.floor(Math.min(maxStorageBufferBindingSize, maxBufferSize, 2 ** 30) / 16) * 16;
  }
}

const ONLY_SOFTWARE = 'The only adapter is a software one.';

const known = new WeakMap<GPUDevice, Gpu>();
/** The library's own device, or the reason why there is none, for each value of `allowSoftware`. */
const own = new Map<boolean, Promise<Gpu | string>>();

export function gpuOf(device: GPUDevice, adapter: GPUAdapter | null = null): Gpu {
  const gpu = known.get(device) ?? new Gpu(device, adapter);
  known.set(device, gpu);
  return gpu;
}

async function requestAdapter(allowSoftware: boolean): Promise<GPUAdapter | string> {
  const entry = globalThis.navigator?.gpu;
  if (entry) return (await bestAdapter(entry)) ?? 'WebGPU found no adapter.';
  if (isNode()) return requestNodeAdapter(allowSoftware);
  return 'This browser does not offer WebGPU, which also needs a page on https or localhost.';
}

async function openGpu(allowSoftware: boolean): Promise<Gpu | string> {
  try {
    const adapter = await requestAdapter(allowSoftware);
    if (typeof adapter === 'string') return adapter;
    if (!allowSoftware && describe(adapter.info).software) return ONLY_SOFTWARE;
    const { maxStorageBufferBindingSize, maxBufferSize } = adapter.limits;
    const requiredLimits = { maxStorageBufferBindingSize, maxBufferSize };
    const requiredFeatures: GPUFeatureName[] = adapter.features.has('subgroups') ? ['subgroups'] : [];
    return gpuOf(await adapter.requestDevice({ requiredLimits, requiredFeatures }), adapter);
  } catch (error) {
    return `WebGPU could not open a device: ${messageOf(error)}`;
  }
}

/** Opens a device that no other solve uses. */
export async function openPrivateGpu(): Promise<Gpu> {
  return demand(await openGpu(true));
}

/** The library's own device, opened on first use and again after a loss, or the reason why there is none. */
export async function findGpu(allowSoftware: boolean): Promise<Gpu | string> {
  // A hardware device serves both kinds of request.
  const pending = own.get(allowSoftware) ?? (allowSoftware ? openAnyGpu() : openGpu(false));
  own.set(allowSoftware, pending);
  const found = await pending;
  if (found === ONLY_SOFTWARE || (found instanceof Gpu && found.loss === null)) return found;
  // A failure may pass, as while a browser restarts its GPU process, so the next call asks again.
  if (own.get(allowSoftware) === pending) own.delete(allowSoftware);
  return typeof found === 'string' ? found : findGpu(allowSoftware);
}

/** The library's own hardware device, if it is open already. */
export async function openedGpu(): Promise<Gpu | null> {
  for (const pending of own.values()) {
    const found = await pending;
    if (found instanceof Gpu && !found.software && found.loss === null) return found;
  }
  return null;
}

async function openAnyGpu(): Promise<Gpu | string> {
  const hardware = await own.get(false);
  return hardware instanceof Gpu && hardware.loss === null ? hardware : openGpu(true);
}

function demand(found: Gpu | string): Gpu {
  if (typeof found !== 'string') return found;
  throw new RitzkitError('no-adapter', `There is no GPU to run on; backend 'cpu' or 'auto' needs none. ${found}`);
}

export async function requireGpu(): Promise<Gpu> {
  return demand(await findGpu(true));
}
