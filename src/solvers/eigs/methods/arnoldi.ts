// Eigenpairs from the invariant subspaces that Krylov-Schur finds: one of the operator, and for left vectors one of
// its adjoint.

import { adjointOf } from '../../../krylov/golub-kahan-step.ts';
import { type Complex, conjugate } from '../../../linalg/host/complex.ts';
import { normalizeVectors, schurConditions } from '../../../linalg/host/eigenpairs.ts';
import { gaussianSolve } from '../../../linalg/host/gaussian.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { leftSchurVectors, rightSchurVectors } from '../../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import type { Block } from '../../../runtime/block.ts';
import { combination, type EigsProblem, type Estimate, gram } from '../problem.ts';
import type { GeneralSearch } from '../search.ts';
import { krylovSchur } from './krylov-schur.ts';

/**
 * The left vectors for Op·Q = Q·T, from a basis W of the left invariant subspace of the same values. They are the
 * dual basis of Q times the left vectors of T, so they pair with the right ones even where a value is repeated.
 */
export async function dualVectors({ backend }: EigsProblem, Q: Block, T: AnyDense, W: Block): Promise<Block> {
  const [overlap] = await backend.read(gram(backend, Q, W));
  const S = leftSchurVectors(T);
  // A tie at the last place can leave W a vector longer or shorter than Q: least squares then does what it can.
  const adjoint = overlap.adjoint();
  const weights =
    W.cols === Q.cols
      ? gaussianSolve(overlap, S)
      : gaussianSolve(smallProduct(adjoint, overlap), smallProduct(adjoint, S));
  return combination(backend, W, normalizeVectors(schurValues(T), weights));
}

/** The search for the left subspace of these values. It starts from `start.left`, and breaks ties in their favour. */
function adjointSearch(search: GeneralSearch, values: readonly Complex[]): GeneralSearch {
  const remoteness = (theta: Complex): number => Math.min(...values.map((value) => search.distance(theta, value)));
  return {
    ...search,
    operator: adjointOf(search.operator),
    count: values.length,
    start: { right: search.start.left },
    distrustsStart: false,
    score: (theta) => search.score(conjugate(theta)) - 1e-3 * remoteness(conjugate(theta)),
    slack: (theta) => search.slack(conjugate(theta)),
    tolerance: (theta) => search.tolerance(conjugate(theta)),
  };
}

export async function arnoldi(
  search: GeneralSearch,
  target: Complex | null,
  subspace: typeof krylovSchur = krylovSchur,
): Promise<Estimate> {
  const { problem } = search;
  const { Q, T, hint, status } = await subspace(search, target);
  const values = schurValues(T);
  const right = combination(problem.backend, Q, rightSchurVectors(T));
  if (!problem.twoSided) return { values, right, hints: schurConditions(T).map((own) => Math.max(own, hint)), status };
  const adjoint = await subspace(adjointSearch(search, values), target && conjugate(target));
  const left = await dualVectors(problem, Q, T, adjoint.Q);
  return { values, right, left, status: status === 'converged' ? adjoint.status : status };
}
