import type { Block } from '../../runtime/block.ts';

/**
 * Rotates pairs of columns of each matrix until all are orthogonal. For columns x and y with δ = ‖y‖² − ‖x‖² and
 * γ = xᴴy, let t = 2γ·sign(δ)/(|δ| + √(δ² + 4|γ|²)). Then (x, y) ← (x − t̄y, y + tx)/√(1 + |t|²).
 */
export interface BatchedJacobiArgs {
  /** Each row is one well-conditioned matrix of norm near 1, column by column. */
  batch: Block;
  order: number;
  sweeps: number;
}
