import type { GemmArgs } from '../../runtime/gemm/contract.ts';
import { gemmOnCpu } from '../../runtime/gemm/cpu.ts';
import { gemmOnGpu } from '../../runtime/gemm/gpu.ts';
import type { Kernel } from '../../runtime/operations.ts';

/** A matrix product that is Hermitian, of which only the lower triangle need be computed. */
export const gramKernel: Kernel<GemmArgs> = {
  cpu: (context, args) => gemmOnCpu(context, args, true),
  gpu: (context, args) => gemmOnGpu(context, args),
};
