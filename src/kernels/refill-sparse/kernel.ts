import type { Kernel } from '../../runtime/operations.ts';
import type { RefillArgs } from './contract.ts';
import { refillOnCpu } from './cpu.ts';
import { refillOnGpu } from './gpu.ts';

export const refillSparseKernel: Kernel<RefillArgs> = { cpu: refillOnCpu, gpu: refillOnGpu };
