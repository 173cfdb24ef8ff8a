import type { Kernel } from '../../runtime/operations.ts';
import type { CopyPartArgs } from './contract.ts';
import { copyPartOnCpu } from './cpu.ts';
import { copyPartOnGpu } from './gpu.ts';

export const copyPartKernel: Kernel<CopyPartArgs> = { cpu: copyPartOnCpu, gpu: copyPartOnGpu };
