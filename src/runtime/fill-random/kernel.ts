import type { Kernel } from '../operations.ts';
import type { FillRandomArgs } from './contract.ts';
import { fillRandomOnCpu } from './cpu.ts';
import { fillRandomOnGpu } from './gpu.ts';

export const fillRandomKernel: Kernel<FillRandomArgs> = { cpu: fillRandomOnCpu, gpu: fillRandomOnGpu };
