// Least-squares solves with the factor of a singular square matrix. Its zero pivots have been raised to rounding, so a
// solve magnifies the null space by about 10¹⁶. That finds a basis of it, which is then projected out on both sides.

import { randomStream } from '../../core/random.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { addScaled, norm2 } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { padded } from '../host/padded.ts';
import { smallProduct } from '../host/products.ts';

/** The null vectors that are sought, and the entries that they may take. */
const MOST = { vectors: 64, entries: 2 ** 25 };
/** A unit vector is null if a matrix of norm near 1 leaves no more of it than this. */
const NULL = 1e-12;

export type FactorSolve = (B: AnyDense) => AnyDense;

/** X less its part along these orthonormal columns, in two passes. */
function without(basis: readonly AnyDense[], X: AnyDense): AnyDense {
  const rest = padded(X, X.rows, X.cols, basis[0]?.complex);
  for (const v of [...basis, ...basis]) addScaled(rest.data, -1, smallProduct(v, smallProduct(v.adjoint(), rest)).data);
  return rest;
}

/** A⁺·B for an A of norm near 1, or null if its null space is too large to hold. With no `solveAdjoint` it is Hermitian. */
export async function pseudoSolver(
  A: AnySparse,
  solve: FactorSolve,
  solveAdjoint: FactorSolve | undefined,
  checkpoint: Checkpoint,
): Promise<FactorSolve | null> {
  const random = randomStream(A.rows);
  const right: AnyDense[] = [];
  const left = solveAdjoint ? [] : right;
  const sides = [{ M: A, solve, found: right, other: left }];
  if (solveAdjoint) sides.push({ M: A.adjoint(), solve: solveAdjoint, found: left, other: right });
  while (right.length <= Math.min(MOST.vectors, MOST.entries / A.rows)) {
    const next = sides.map(({ M, solve, found, other }) => {
      const x = without(found, solve(without(other, new DenseMatrix(A.rows, 1, new Float64Array(A.rows).map(random)))));
      const unit = x.scaled(1 / norm2(x.data));
      return norm2(M.multiply(unit.data)) <= NULL ? unit : null;
    });
    if (next.includes(null)) return right.length > 0 ? (B) => without(right, solve(without(left, B))) : null;
    for (const [side, { found }] of sides.entries()) found.push(next[side] as AnyDense);
    await checkpoint();
  }
  return null;
}
