// The secular equation f(λ) = 1 + Σ ζ_j/(d_j − λ) = 0 of a rank-one update, on a real back end. The poles d ascend,
// and negative weights ζ come before positive ones. Root i lies beside pole i, on the side of the sign of ζ_i.
// A root is held as the nearer pole plus an offset, so that each d_j − λ is known to high relative accuracy.
//
// With the origin at that pole, f = r(μ) − ζ/μ. Each step keeps the origin's term exact, replaces r by the function
// with one pole that matches it to second order, and solves the quadratic that results. A bracket guards the step.

import type { Block, Table } from '../../runtime/block.ts';

/** Finds the roots, then replaces w by Löwner's vector, for which the computed roots are exact. */
export interface SecularRootsArgs {
  /** A small block whose columns are d, ζ and the update vector w. */
  equation: Block;
  /** A small block whose columns become the origins and the offsets. Two more hold the brackets. */
  roots: Block;
  /** No root is further than this from the poles. */
  reach: number;
}

/** Row k of S ← (D − λ_k)⁻¹w, normalised. */
export interface SecularVectorsArgs {
  /** A row for each root. */
  S: Block;
  equation: Block;
  roots: Block;
  /** From `start`, the column of S for each pole. */
  table: Table;
  start: number;
  /** Vectors get length 1 in the inner product of I − metric·wwᵀ. */
  metric: number;
}
