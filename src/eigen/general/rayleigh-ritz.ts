// The Ritz pairs of a matrix or pencil on a subspace that is nearly invariant.
import type { AnyDense } from '../../matrix/dense.ts';
import type { Complex } from '../../small/complex.ts';
import { gaussianSolve } from '../../small/gaussian.ts';
import { smallProduct } from '../../small/products.ts';
import { hostSchur } from '../../small/schur.ts';
import { schurValues } from '../../small/schur-form.ts';
import { rightSchurVectors } from '../../small/schur-vectors.ts';
import { combination, gram, type Problem, product } from './problem.ts';
import { type Verified, verify } from './verify.ts';

/** The verified Ritz pairs on the orthonormal Q whose values `accepts` takes. */
export function rayleighRitz(problem: Problem, Q: AnyDense, accepts: (value: Complex) => boolean): Promise<Verified> {
  const { backend, session, A, B } = problem;
  return backend.scope(async () => {
    const basis = backend.upload(Q);
    const [AQ, BQ] = [A, B].map((M) => product(problem, M, basis));
    // The C that brings B·Q·C nearest to A·Q.
    const [left, right] = await backend.read(gram(backend, BQ, BQ), gram(backend, BQ, AQ));
    const { T, Z } = await hostSchur(gaussianSolve(left, right), session.checkpoint);
    const [all, W] = [schurValues(T), smallProduct(Z, rightSchurVectors(T))];
    const taken = [...all.keys()].filter((j) => accepts(all[j]));
    const values = taken.map((j) => all[j]);
    return verify(problem, { values, right: combination(backend, basis, W.selectColumns(taken)), status: 'converged' });
  });
}
