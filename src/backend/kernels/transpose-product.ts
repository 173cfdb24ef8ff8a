import type { Block } from '../block.ts';
import { transposeProductOnCpu } from '../cpu/sparse-storage.ts';
import { transposeProductOnGpu } from '../gpu/transpose-product.ts';
import type { Kernel, SparseStorage } from '../operations.ts';

export interface TransposeProductArgs {
  readonly y: Block;
  /** Stored for 'both-sides'. */
  readonly matrix: SparseStorage;
  readonly x: Block;
  /** Work space for A·x. If it is given, the product is with AᵀA, and the CPU reads the matrix only once. */
  readonly image?: Block;
}

/** y ← Aᵀ·x or AᵀA·x, for a tall matrix on a real back end. */
export const transposeProductKernel: Kernel<TransposeProductArgs> = {
  cpu: transposeProductOnCpu,
  gpu: transposeProductOnGpu,
};
