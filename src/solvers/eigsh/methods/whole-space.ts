// Requests for most of the spectrum: the Rayleigh-Ritz procedure on the whole space, by the dense pipelines.

import { checkEntryCount } from '../../../core/limits.ts';
import { liesIn } from '../../../drivers/acceptance.ts';
import { gradedEigen } from '../../../linalg/device/graded-eigen.ts';
import type { SmallEigen } from '../../../linalg/device/hermitian.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { largestMagnitude } from '../../../matrix/values.ts';
import { measurePairs } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, observeValue, residualLimit } from '../problem.ts';
import { projectedEigen, ritzPairs } from '../rayleigh-ritz.ts';
import { type EigshWanted, presentation } from '../wanted.ts';

async function allPairs(problem: EigshProblem): Promise<SmallEigen> {
  const { backend, order, A, B } = problem;
  const [identity, image] = [backend.upload(DenseMatrix.identity(order)), backend.block(order, order)];
  if (B) return ritzPairs(problem, identity, image);
  A.apply(image, identity);
  const [M] = await backend.read(image);
  return (problem.isStiff && (await gradedEigen(problem.session, M, null))) || projectedEigen(problem, M);
}

export async function wholeSpace(problem: EigshProblem, wanted: EigshWanted): Promise<EigshOutcome> {
  const { backend, order } = problem;
  checkEntryCount(`The dense method's ${order}×${order} matrix`, order * order);
  const all = await backend.scope(() => allPairs(problem));
  observeValue(problem, largestMagnitude(all.values));
  const isInside = (value: number): boolean =>
    wanted.kind !== 'interval' || liesIn(value, wanted.low, wanted.high, residualLimit(problem, value));
  const chosen = presentation(wanted, all.values).filter((at) => isInside(all.values[at]));
  const values = Float64Array.from(chosen, (at) => all.values[at]);
  const pairs = await measurePairs(
    problem,
    backend.upload(all.vectors.selectColumns(chosen)),
    values,
    backend.block(order, 32),
  );
  const passes = pairs.excess.every((ratio) => ratio <= 1) && all.values.length === problem.dimension;
  return { ...pairs, status: passes ? 'converged' : 'stagnated', certified: passes };
}
