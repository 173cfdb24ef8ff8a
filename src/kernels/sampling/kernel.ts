import type { Kernel } from '../../runtime/operations.ts';
import type { SampleProductsArgs } from './contract.ts';
import { sampleProductsOnCpu } from './cpu.ts';
import { sampleProductsOnGpu } from './gpu.ts';

export const sampleProductsKernel: Kernel<SampleProductsArgs> = { cpu: sampleProductsOnCpu, gpu: sampleProductsOnGpu };
