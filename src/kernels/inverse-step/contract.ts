import type { Block } from '../../runtime/block.ts';

/**
 * x_k ← a multiple of (T − shift_k)⁻¹x_k with entries under 2⁴⁰, by elimination with partial pivoting. Real back
 * ends only.
 */
export interface InverseStepArgs {
  matrix: Block;
  /** A small block with a row for each column of X. */
  shifts: Block;
  X: Block;
  /** Smaller pivots are raised to this size. */
  floor: number;
}
