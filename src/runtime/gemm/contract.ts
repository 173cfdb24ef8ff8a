import type { Block } from '../block.ts';

export interface GemmOptions {
  alpha?: number;
  beta?: number;
  adjointA?: boolean;
  adjointB?: boolean;
}

/** C ← alpha·op(A)·op(B) + beta·C, for blocks that are not empty. */
export interface GemmArgs extends Required<GemmOptions> {
  C: Block;
  A: Block;
  B: Block;
}
