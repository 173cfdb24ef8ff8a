import type { Kernel } from '../../runtime/operations.ts';
import type { InverseStepArgs } from './contract.ts';
import { inverseStepOnCpu } from './cpu.ts';
import { inverseStepOnGpu } from './gpu.ts';

export const inverseStepKernel: Kernel<InverseStepArgs> = { cpu: inverseStepOnCpu, gpu: inverseStepOnGpu };
