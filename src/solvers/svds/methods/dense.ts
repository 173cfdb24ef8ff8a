// The method 'dense' of `svds`: the wanted triplets of a full decomposition, checked like any others.

import type { AnyDense } from '../../../matrix/dense.ts';
import { firstIndices } from '../../../matrix/values.ts';
import { decompose, wholeSvd } from '../../svd/decompose.ts';
import { judgeTriplets, type SingularTriplets, type TripletProblem } from '../triplets.ts';

/** `matrix` holds the entries of the problem's operator, divided by `scale`. */
export function denseTriplets(problem: TripletProblem, matrix: AnyDense, scale: number): Promise<SingularTriplets> {
  const { session, A, k, which } = problem;
  return session.backend.scope(async () => {
    const from = which === 'largest' ? 0 : A.cols - k;
    const found = await decompose(session, matrix, { ...wholeSvd(A.cols), from, to: from + k });
    const [U, V] = found.vectors;
    const values = found.s.map((value) => value * (scale / found.scale));
    const { residuals: errors, excess } = await judgeTriplets(problem, U, values, V);
    const passes = Math.max(...excess) <= 1;
    const order = firstIndices(k).map((j) => (which === 'largest' ? j : k - 1 - j));
    const [u, v] = (await session.backend.read(U, V)).map((vectors) => vectors.selectColumns(order));
    const [s, residuals] = [values, errors].map((list) => Float64Array.from(order, (j) => list[j]));
    return { s, u, v, residuals, status: passes ? 'converged' : 'stagnated' };
  });
}
