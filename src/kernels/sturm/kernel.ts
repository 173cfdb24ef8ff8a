import type { Kernel } from '../../runtime/operations.ts';
import type { SturmArgs } from './contract.ts';
import { sturmOnCpu } from './cpu.ts';
import { sturmOnGpu } from './gpu.ts';

export const sturmKernel: Kernel<SturmArgs> = { cpu: sturmOnCpu, gpu: sturmOnGpu };
