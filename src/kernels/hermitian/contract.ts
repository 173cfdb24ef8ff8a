// Products with a Hermitian matrix that is being reduced. It must start with both triangles. After an update only
// the lower one is defined for other kernels: the CPU halves its work that way, and the GPU keeps its reads regular.
import type { Block } from '../../runtime/block.ts';

/** y ← A·x for one column. */
export interface HermitianProductArgs {
  y: Block;
  A: Block;
  x: Block;
}

/** A ← A − left·rightᴴ, where that product is Hermitian. With left = [V W] and right = [W V] it has rank 2k. */
export interface HermitianUpdateArgs {
  A: Block;
  left: Block;
  right: Block;
}
