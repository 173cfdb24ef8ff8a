import type { Kernel } from '../../runtime/operations.ts';
import type { ReflectorArgs, UpdatePairArgs, WyFactorArgs } from './contract.ts';
import { reflectorOnCpu, updatePairOnCpu, wyFactorOnCpu } from './cpu.ts';
import { reflectorOnGpu, updatePairOnGpu, wyFactorOnGpu } from './gpu.ts';

export const reflectorKernel: Kernel<ReflectorArgs> = { cpu: reflectorOnCpu, gpu: reflectorOnGpu };

export const wyFactorKernel: Kernel<WyFactorArgs> = { cpu: wyFactorOnCpu, gpu: wyFactorOnGpu };

export const updatePairKernel: Kernel<UpdatePairArgs> = { cpu: updatePairOnCpu, gpu: updatePairOnGpu };
