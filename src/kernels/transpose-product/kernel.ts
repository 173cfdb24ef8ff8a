import type { Kernel } from '../../runtime/operations.ts';
import type { TransposeProductArgs } from './contract.ts';
import { transposeProductOnCpu } from './cpu.ts';
import { transposeProductOnGpu } from './gpu.ts';

export const transposeProductKernel: Kernel<TransposeProductArgs> = {
  cpu: transposeProductOnCpu,
  gpu: transposeProductOnGpu,
};
