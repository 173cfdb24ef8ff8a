import type { Block } from '../../runtime/block.ts';

/** Solves a small triangular system for each line of B, in place. */
export interface SubstitutionArgs {
  B: Block;
  M: Block;
  /** The right-hand sides are the rows of B, not its columns. */
  byRows: boolean;
  transposed: boolean;
  conjugated: boolean;
  /** M, after any transposition, is lower triangular. */
  forward: boolean;
}

/**
 * The Cholesky factor of a block of order up to 32, in its lower triangle. A pivot of at most `floor` is replaced
 * by 1, and `failure`, if still zero, becomes its row plus one.
 */
export interface CholeskyArgs {
  A: Block;
  failure: Block;
  /** The row of the whole matrix at which A starts. */
  firstRow: number;
  floor: number;
}
