// The factors of A − ρB for a problem on a back end.

import type { Complex } from '../../linalg/host/complex.ts';
import { timesReal } from '../../linalg/host/complex.ts';
import { ones } from '../../matrix/equilibration.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { scaledValues } from '../../matrix/values.ts';
import type { Factorizer } from './factorizer.ts';
import { polynomialFactorizer, rescaledFactorizer } from './factorizer.ts';
import type { EigsProblem } from './problem.ts';

/** Null if the pencil is not stored, or if its factors would not fit or cost over `maxFlops`. `typical` guides the pivots. */
export async function sparseFactorizer(
  problem: EigsProblem,
  typical: Complex,
  maxFlops?: number,
): Promise<Factorizer | null> {
  const { sources, session, order } = problem;
  const [ofA, ofB] = [problem.A.scale, problem.B?.scale ?? 1];
  if (sources.linearization) {
    const given = await sources.linearization.factorizer(session, timesReal(typical, ofB / ofA));
    const { rows, cols } = sources.user?.units ?? { rows: ones(order), cols: ones(order) };
    return given && rescaledFactorizer(given, { rows: scaledValues(rows, ofA), cols }, ofB / ofA);
  }
  const B = sources.B ?? SparseMatrix.identity(order);
  if (!isMatrix(sources.A) || !isMatrix(B)) return null;
  return polynomialFactorizer(
    session,
    [toSparse(sources.A).scaled(ofA), toSparse(B).scaled(-ofB)],
    typical,
    undefined,
    maxFlops,
  );
}
