import type { Kernel } from '../../runtime/operations.ts';
import type { LayeredProductArgs } from './contract.ts';
import { layeredProductOnCpu } from './cpu.ts';
import { layeredProductOnGpu } from './gpu.ts';

export const layeredProductKernel: Kernel<LayeredProductArgs> = { cpu: layeredProductOnCpu, gpu: layeredProductOnGpu };
