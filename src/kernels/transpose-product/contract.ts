import type { Block, SparseStorage } from '../../runtime/block.ts';

/** y ← Aᵀ·x or AᵀA·x, for a tall matrix on a real back end. */
export interface TransposeProductArgs {
  readonly y: Block;
  /** Stored for 'both-sides'. */
  readonly matrix: SparseStorage;
  readonly x: Block;
  /** Work space for A·x. If it is given, the product is with AᵀA, and the CPU reads the matrix only once. */
  readonly image?: Block;
}
