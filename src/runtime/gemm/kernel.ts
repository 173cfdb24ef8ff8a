import type { Kernel } from '../operations.ts';
import type { GemmArgs } from './contract.ts';
import { gemmOnCpu } from './cpu.ts';
import { gemmOnGpu } from './gpu.ts';

export const gemmKernel: Kernel<GemmArgs> = { cpu: gemmOnCpu, gpu: gemmOnGpu };
