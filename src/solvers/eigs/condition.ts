// Whether the values of `eigs` mean anything. A small residual shows only that λ belongs to a nearby matrix; its error
// is up to its condition number times that residual, and far from normal that can be every digit.

import { areWellConditioned } from '../../drivers/acceptance.ts';
import { modulus, separation } from '../../linalg/host/complex.ts';
import { isMatrix } from '../../matrix/input.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import { isDeviceOperator } from '../../runtime/operator.ts';
import { foldedStart, solveByKrylov } from './krylov.ts';
import { solveByFilter } from './methods/filter.ts';
import type { EigsWanted } from './options.ts';
import type { EigsProblem } from './problem.ts';
import { bindProblem } from './problem.ts';
import type { Verified } from './verify.ts';
import { chosen } from './verify.ts';

/** A projection underestimates the condition, but shows more than this wherever digits are at stake. */
const SUSPECT = 300;
/** The search for left vectors may take this many times the steps of the one for right vectors, and these more. */
const LEFT_BUDGET = { factor: 4, steps: 600 };

/** The same values with their left vectors, or null if no left vectors could be found for them. */
async function withLeftVectors(problem: EigsProblem, found: Verified, wish: EigsWanted): Promise<Verified | null> {
  const { session, backend, sources, options } = problem;
  const limit = Math.min(problem.limit, LEFT_BUDGET.factor * session.iterations + LEFT_BUDGET.steps);
  const bound = await bindProblem(session, sources, { ...options, left: true }, wish);
  const both = { ...bound, limit, wanted: problem.wanted, score: problem.score };
  const { wanted } = both;
  const again = await (wanted.kind === 'region'
    ? solveByFilter(both, wanted)
    : solveByKrylov(both, wanted.count, { right: foldedStart(found.right.vectors, backend.complex) }));
  return again.status === 'converged' ? again : null;
}

/** The error that each value may have. */
async function errorsOf(problem: EigsProblem, found: Verified, wish: EigsWanted): Promise<number[]> {
  const { sources, backend, softNorm } = problem;
  const { values, right, hints = values.map(() => 1) } = found;
  let conditions = found.conditions ?? hints;
  // Without an inverse, a B that is not stored is solved by iteration, and that has no adjoint.
  const offers = (source: OperatorSource | null | undefined): boolean =>
    !source || isMatrix(source) || (!isDeviceOperator(source) && source.applyAdjoint !== undefined);
  const canSolve = sources.inverse ? offers(sources.inverse) && offers(sources.B) : !sources.B || isMatrix(sources.B);
  const hasAdjoint = canSolve && (isMatrix(sources.A) || problem.A.applyAdjoint !== undefined);
  if (!found.conditions && hasAdjoint && Math.max(...hints) > SUSPECT) {
    const other = await backend.scope(() => withLeftVectors(problem, found, wish));
    conditions = values.map((value, j) => {
      if (!other?.conditions) return Infinity;
      const distances = other.values.map((twin) => separation(twin, value));
      const nearest = distances.indexOf(Math.min(...distances));
      // Two runs that disagree show the error directly.
      return Math.max(other.conditions[nearest] ?? Infinity, distances[nearest] / right.residuals[j] || 0);
    });
  }
  return values.map((value, j) => {
    const residual = right.residuals[j];
    // The first-order bound fails for a defective value. Each of m copies moves by about the m-th root instead.
    const copies = values.filter((other) => separation(other, value) <= Math.sqrt(residual * softNorm)).length;
    const ofCopies = copies > 1 ? softNorm * (residual / softNorm) ** (1 / copies) : Infinity;
    return residual && Math.min(conditions[j] * residual, ofCopies);
  });
}

/** `wish` is the request in the user's scale. */
export async function areTrustworthy(problem: EigsProblem, found: Verified, wish: EigsWanted): Promise<boolean> {
  const [errors, order] = [await errorsOf(problem, found, wish), chosen(problem, found.values)];
  return areWellConditioned(
    problem.session,
    order.map((at) => modulus(found.values[at])),
    order.map((at) => errors[at]),
    problem.softNorm,
  );
}
