import type { Kernel } from '../../runtime/operations.ts';
import type { GatherColumnsArgs, RotateColumnsArgs } from './contract.ts';
import { gatherColumnsOnCpu, rotateColumnsOnCpu } from './cpu.ts';
import { gatherColumnsOnGpu, rotateColumnsOnGpu } from './gpu.ts';

export const gatherColumnsKernel: Kernel<GatherColumnsArgs> = { cpu: gatherColumnsOnCpu, gpu: gatherColumnsOnGpu };

export const rotateColumnsKernel: Kernel<RotateColumnsArgs> = { cpu: rotateColumnsOnCpu, gpu: rotateColumnsOnGpu };
