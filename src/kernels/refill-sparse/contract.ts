import type { AnySparse } from '../../matrix/sparse.ts';
import type { Block, SparseStorage } from '../../runtime/block.ts';

/** Replaces the values of a stored sparse matrix in place, so that steps recorded with it stay valid. */
export interface RefillArgs {
  readonly stored: SparseStorage;
  /** The matrix that was stored. */
  readonly pattern: AnySparse;
  /** One column, in the order of `pattern.values`. */
  readonly values: Block;
}
