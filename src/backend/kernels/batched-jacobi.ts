import type { Block } from '../block.ts';
import { batchedJacobiOnCpu } from '../cpu/dense/batched-jacobi.ts';
import { batchedJacobiOnGpu } from '../gpu/dense/batched-jacobi.ts';
import type { Kernel } from '../operations.ts';

export interface BatchedJacobiArgs {
  /** Each row is one well-conditioned matrix of norm near 1, column by column. */
  batch: Block;
  order: number;
  sweeps: number;
}

/**
 * Rotates pairs of columns of each matrix until all are orthogonal. For columns x and y with δ = ‖y‖² − ‖x‖² and
 * γ = xᴴy, let t = 2γ·sign(δ)/(|δ| + √(δ² + 4|γ|²)). Then (x, y) ← (x − t̄y, y + tx)/√(1 + |t|²).
 */
export const batchedJacobiKernel: Kernel<BatchedJacobiArgs> = { cpu: batchedJacobiOnCpu, gpu: batchedJacobiOnGpu };
