import type { Kernel } from '../../runtime/operations.ts';
import type { BatchedJacobiArgs } from './contract.ts';
import { batchedJacobiOnCpu } from './cpu.ts';
import { batchedJacobiOnGpu } from './gpu.ts';

export const batchedJacobiKernel: Kernel<BatchedJacobiArgs> = { cpu: batchedJacobiOnCpu, gpu: batchedJacobiOnGpu };
