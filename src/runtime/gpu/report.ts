// What users can learn about the GPU that the library would use.

import { gpuOf, openPrivateGpu, requireGpu } from './device.ts';
import { arithmeticError, doubleFloatArithmetic, SELF_TEST_LIMIT } from './self-test.ts';

export interface GpuReport {
  adapter: string;
  /** Whether the adapter emulates a GPU on the CPU. Backend 'auto' never takes such a one. */
  software: boolean;
  limits: { maxStorageBufferBindingSize: number; maxBufferSize: number; maxComputeWorkgroupStorageSize: number };
  /** The self-test of each implementation of double-float. Precision 'double' uses the first that passes. */
  doubleFloat: { arithmetic: 'float' | 'integer'; error: number; passed: boolean }[];
  /** Whether `fma` has proved to be fused, which shortens the exact products of 'float'. */
  fusedMultiplyAdd: boolean;
}

/** Describes a device, by default the library's own. Rejects with 'no-adapter' if there is none. */
export async function describeGpu(device?: GPUDevice): Promise<GpuReport> {
  const gpu = device ? gpuOf(device) : await requireGpu();
  const { maxStorageBufferBindingSize, maxBufferSize, maxComputeWorkgroupStorageSize } = gpu.device.limits;
  const counters = { matvecs: 0, dispatches: 0, readbacks: 0, bytes: 0 };
  const fusedMultiplyAdd = (await doubleFloatArithmetic(gpu, counters))?.fused ?? false;
  const doubleFloat: GpuReport['doubleFloat'] = [];
  for (const [arithmetic, format] of [
    ['float', 'double-float'],
    ['integer', 'double-float-integer'],
  ] as const) {
    const error = await arithmeticError(gpu, { format }, counters);
    doubleFloat.push({ arithmetic, error, passed: error <= SELF_TEST_LIMIT });
  }
  const limits = { maxStorageBufferBindingSize, maxBufferSize, maxComputeWorkgroupStorageSize };
  return { adapter: gpu.name, software: gpu.software, limits, doubleFloat, fusedMultiplyAdd };
}

/** Opens a new device with the adapter's largest buffers, the same way in every runtime. It is yours to destroy. */
export async function requestDevice(): Promise<GPUDevice> {
  return (await openPrivateGpu()).device;
}
