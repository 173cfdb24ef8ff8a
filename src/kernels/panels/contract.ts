// The column-by-column part of the blocked Householder reductions. A panel is a chain of smaller kernels. On the GPU,
// a short one is mostly the fixed cost of those dispatches, so a single workgroup takes the same steps in one.
import type { Block } from '../../runtime/block.ts';

export interface QrPanelArgs {
  /** Its first `taus.rows` columns become reflectors. */
  A: Block;
  taus: Block;
  betas: Block;
  /** Work space: a column as long as A, and a small one with an entry for each column of the panel, or of P. */
  scaled: Block;
  overlaps: Block;
}

/** The rest of A is left as it was. Updated, it is A − P·Qᴴ, with P = [v₀ w₀ v₁ w₁ …] and Q = [w₀ v₀ w₁ v₁ …]. */
export interface HermitianPanelArgs extends QrPanelArgs {
  P: Block;
  Q: Block;
  /** Another work column. */
  product: Block;
}
