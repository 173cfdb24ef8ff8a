import type { AnySparse } from '../../matrix/sparse.ts';
import type { Block } from '../block.ts';
import { refillOnCpu } from '../cpu/sparse-storage.ts';
import { refillOnGpu } from '../gpu/refill-sparse.ts';
import type { Kernel, SparseStorage } from '../operations.ts';

export interface RefillArgs {
  readonly stored: SparseStorage;
  /** The matrix that was stored. */
  readonly pattern: AnySparse;
  /** One column, in the order of `pattern.values`. */
  readonly values: Block;
}

/** Replaces the values of a stored sparse matrix in place, so that steps recorded with it stay valid. */
export const refillSparseKernel: Kernel<RefillArgs> = { cpu: refillOnCpu, gpu: refillOnGpu };
