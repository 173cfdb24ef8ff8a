// The Ritz pairs of a matrix or pencil on a subspace that is nearly invariant.

import type { Complex } from '../../linalg/host/complex.ts';
import { schurConditions } from '../../linalg/host/eigenpairs.ts';
import { gaussianSolve } from '../../linalg/host/gaussian.ts';
import { smallProduct } from '../../linalg/host/products.ts';
import { hostSchur } from '../../linalg/host/schur.ts';
import { schurValues } from '../../linalg/host/schur-form.ts';
import { rightSchurVectors } from '../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { combination, type EigsProblem, gram, product } from './problem.ts';
import { type Verified, verify } from './verify.ts';

/** The verified Ritz pairs on the orthonormal Q whose values `accepts` takes. */
export function rayleighRitz(
  problem: EigsProblem,
  Q: AnyDense,
  accepts: (value: Complex) => boolean,
): Promise<Verified> {
  const { backend, session, A, B } = problem;
  return backend.scope(async () => {
    const basis = backend.upload(Q);
    const [AQ, BQ] = [A, B].map((M) => product(problem, M, basis));
    // The C that brings B·Q·C nearest to A·Q.
    const [left, right] = await backend.read(gram(backend, BQ, BQ), gram(backend, BQ, AQ));
    const { T, Z } = await hostSchur(gaussianSolve(left, right), session.checkpoint);
    const [all, W] = [schurValues(T), smallProduct(Z, rightSchurVectors(T))];
    const taken = [...all.keys()].filter((j) => accepts(all[j]));
    const conditions = schurConditions(T);
    const values = taken.map((j) => all[j]);
    return verify(problem, {
      values,
      right: combination(backend, basis, W.selectColumns(taken)),
      hints: taken.map((j) => conditions[j]),
      status: 'converged',
    });
  });
}
