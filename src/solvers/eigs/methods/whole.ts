// The method 'dense' of `eigs`: the wanted pairs from the Schur form of the whole matrix, which can skip none.

import { RitzkitError } from '../../../core/errors.ts';
import { denseSchur } from '../../../linalg/device/schur.ts';
import { balance, unbalance } from '../../../linalg/host/balance.ts';
import { conditionNumbers, normalizeVectors } from '../../../linalg/host/eigenpairs.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { groupStarts, leftSchurVectors, rightSchurVectors } from '../../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { isMatrix } from '../../../matrix/input.ts';
import type { Block } from '../../../runtime/block.ts';
import type { EigsProblem } from '../problem.ts';
import type { Verified } from '../verify.ts';
import { chosen, verify } from '../verify.ts';

export async function solveWhole(problem: EigsProblem): Promise<Verified> {
  const { session, backend, sources, A, twoSided } = problem;
  if (!isMatrix(sources.A) || sources.B) {
    throw new RitzkitError(
      'invalid-option',
      "Method 'dense' needs a stored A and no B. Leave out method to let eigs choose.",
    );
  }
  // The permutation finds the values that stand alone on the diagonal exactly.
  const permuted = await balance(padded(sources.A.toDense().scaled(A.scale), A.rows, A.rows, backend.complex), false);
  const { T, Z } = await denseSchur(session, permuted.matrix, true);
  const all = schurValues(T);
  const wanted = new Set(chosen(problem, all));
  // A packed conjugate pair goes as one.
  const taken = groupStarts(all, !T.complex).flatMap((j) => {
    const group = !T.complex && all[j].im !== 0 ? [j, j + 1] : [j];
    return group.some((at) => wanted.has(at)) ? group : [];
  });
  const values = taken.map((j) => all[j]);
  const [X, Y] = [rightSchurVectors(T), leftSchurVectors(T)].map((vectors) =>
    normalizeVectors(values, vectors.selectColumns(taken)),
  );
  const upload = (vectors: AnyDense): Block => backend.upload(unbalance(permuted, smallProduct(Z, vectors), 'right'));
  const verified = await verify(problem, {
    values,
    right: upload(X),
    left: twoSided ? upload(Y) : undefined,
    status: 'converged',
  });
  return { ...verified, conditions: conditionNumbers(values, X, Y, X), isComplete: true };
}
