import type { Kernel } from '../../runtime/operations.ts';
import type { HubbardArgs } from './contract.ts';
import { hubbardOnCpu } from './cpu.ts';
import { hubbardOnGpu } from './gpu.ts';

export const hubbardKernel: Kernel<HubbardArgs> = { cpu: hubbardOnCpu, gpu: hubbardOnGpu };
