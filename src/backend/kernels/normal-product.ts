import type { Block } from '../block.ts';
import { normalProductOnCpu } from '../cpu/normal-product.ts';
import { normalProductOnGpu } from '../gpu/normal-product.ts';
import type { Kernel, SparseStorage } from '../operations.ts';

export interface NormalProductArgs {
  readonly y: Block;
  readonly matrix: SparseStorage;
  readonly adjoint: SparseStorage;
  readonly x: Block;
  /** Work space for A·x. */
  readonly image: Block;
}

/** y ← AᵀA·x for one column, on a real back end. The CPU reads the matrix only once. */
export const normalProductKernel: Kernel<NormalProductArgs> = { cpu: normalProductOnCpu, gpu: normalProductOnGpu };
