import type { Block } from '../block.ts';
import { gemmOnCpu } from '../cpu/gemm.ts';
import { gemmOnGpu } from '../gpu/gemm.ts';
import type { Kernel } from '../operations.ts';

export interface GemmOptions {
  alpha?: number;
  beta?: number;
  adjointA?: boolean;
  adjointB?: boolean;
}

export interface GemmArgs extends Required<GemmOptions> {
  C: Block;
  A: Block;
  B: Block;
}

/** C ← alpha·op(A)·op(B) + beta·C, for blocks that are not empty. */
export const gemmKernel: Kernel<GemmArgs> = { cpu: gemmOnCpu, gpu: gemmOnGpu };
