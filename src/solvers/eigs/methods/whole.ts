// The method 'dense' of `eigs`: the wanted pairs from the Schur form of the whole matrix, which can skip none.

import { RitzkitError } from '../../../core/errors.ts';
import { denseSchur } from '../../../linalg/device/schur.ts';
import { balance, unbalance } from '../../../linalg/host/balance.ts';
import type { Complex } from '../../../linalg/host/complex.ts';
import { conditionNumbers, normalizeVectors } from '../../../linalg/host/eigenpairs.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import { schurValues } from '../../../linalg/host/schur-form.ts';
import { groupStarts, leftSchurVectors, rightSchurVectors } from '../../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { isMatrix } from '../../../matrix/input.ts';
import { firstIndices } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import { pencilPairs } from '../../eig/pencil.ts';
import type { EigsProblem } from '../problem.ts';
import type { Verified } from '../verify.ts';
import { chosen, verify } from '../verify.ts';

/** The positions of the wanted finite values. A packed conjugate pair goes as one. */
function wantedGroups(problem: EigsProblem, all: readonly Complex[]): number[] {
  const [finite, packed] = [firstIndices(all.length).filter((j) => all[j].re < Infinity), !problem.backend.complex];
  const wanted = new Set(
    chosen(
      problem,
      finite.map((j) => all[j]),
    ).map((at) => finite[at]),
  );
  return groupStarts(all, packed).flatMap((j) => {
    const group = packed && all[j].im !== 0 ? [j, j + 1] : [j];
    return group.some((at) => wanted.has(at)) ? group : [];
  });
}

async function solveWholePencil(problem: EigsProblem, A: AnyDense, B: AnyDense): Promise<Verified> {
  const { session, backend, twoSided, wanted } = problem;
  const { values: all, vectors } = await pencilPairs(session, A, B, 2);
  const taken = wantedGroups(problem, all);
  if ('count' in wanted && taken.length < wanted.count)
    throw new RitzkitError('singular', `k is ${wanted.count}, but only ${taken.length} eigenvalues are finite.`);
  const [values, [X, Y]] = [taken.map((j) => all[j]), vectors.map((V) => V.selectColumns(taken))];
  const left = twoSided ? backend.upload(Y) : undefined;
  const verified = await verify(problem, { values, right: backend.upload(X), left, status: 'converged' });
  return { ...verified, conditions: conditionNumbers(values, X, Y, smallProduct(B, X)), isComplete: true };
}

export async function solveWhole(problem: EigsProblem): Promise<Verified> {
  const { session, backend, sources, A, twoSided } = problem;
  if (!isMatrix(sources.A) || (sources.B && !isMatrix(sources.B))) {
    throw new RitzkitError(
      'invalid-option',
      "Method 'dense' needs stored matrices. Leave out method to let eigs choose.",
    );
  }
  const dense = padded(sources.A.toDense().scaled(A.scale), A.rows, A.rows, backend.complex);
  if (sources.B) return solveWholePencil(problem, dense, sources.B.toDense().scaled(problem.B?.scale ?? 1));
  // The permutation finds the values that stand alone on the diagonal exactly.
  const permuted = await balance(dense, false);
  const { T, Z } = await denseSchur(session, permuted.matrix, true);
  const all = schurValues(T);
  const taken = wantedGroups(problem, all);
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
