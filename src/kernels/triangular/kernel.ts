import type { Kernel } from '../../runtime/operations.ts';
import type { CholeskyArgs, SubstitutionArgs } from './contract.ts';
import { choleskyOnCpu, substitutionOnCpu } from './cpu.ts';
import { choleskyOnGpu, substitutionOnGpu } from './gpu.ts';

export const substitutionKernel: Kernel<SubstitutionArgs> = { cpu: substitutionOnCpu, gpu: substitutionOnGpu };

export const choleskyKernel: Kernel<CholeskyArgs> = { cpu: choleskyOnCpu, gpu: choleskyOnGpu };
