import type { Kernel } from '../../runtime/operations.ts';
import type { HeisenbergArgs } from './contract.ts';
import { heisenbergOnCpu } from './cpu.ts';
import { heisenbergOnGpu } from './gpu.ts';

export const heisenbergKernel: Kernel<HeisenbergArgs> = { cpu: heisenbergOnCpu, gpu: heisenbergOnGpu };
