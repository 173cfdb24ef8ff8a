import type { Kernel } from '../../runtime/operations.ts';
import type { SturmArgs, SturmCountArgs } from './contract.ts';
import { countOnCpu, sturmOnCpu } from './cpu.ts';
import { countOnGpu, sturmOnGpu } from './gpu.ts';

export const sturmKernel: Kernel<SturmArgs> = { cpu: sturmOnCpu, gpu: sturmOnGpu };
export const sturmCountKernel: Kernel<SturmCountArgs> = { cpu: countOnCpu, gpu: countOnGpu };
