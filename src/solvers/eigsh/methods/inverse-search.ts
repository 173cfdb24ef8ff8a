// A search on (A − σB)⁻¹B, whose largest eigenvalues θ = 1/(λ − σ) belong to the λ nearest σ. The inverse is a factor
// or the caller's own. Ericsson and Ruhe, "The spectral transformation Lanczos method", Math. Comp. 35 (1980).
//
// The operator is a function of B⁻¹A, so it is self-adjoint in the inner product of A too, which buckling uses.
import { weigh } from '../../../krylov/recurrence.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { isMatrix } from '../../../matrix/input.ts';
import { realPart } from '../../../matrix/values.ts';
import { inGroupsOf } from '../../../precondition/preconditioner.ts';
import type { Block } from '../../../runtime/block.ts';
import type { SearchPlan } from '../complete-search.ts';
import { completeSearch } from '../complete-search.ts';
import type { SearchMethod } from '../found.ts';
import type { EigshOutcome, EigshProblem } from '../problem.ts';
import { residualLimit } from '../problem.ts';
import type { HermitianTransform } from '../transform.ts';
import type { NearestWanted, Side } from '../wanted.ts';

export interface ShiftedInverse {
  readonly sigma: number;
  /** (A − σB)⁻¹B */
  readonly operator: HermitianTransform['operator'];
  /** Whether some unknowns with no mass may be Lagrange multipliers. */
  readonly hasConstraints: boolean;
  readonly side?: Side;
}

/** A column of 1 for each unknown with mass and 0 for the others, if there are any. */
function massMask({ backend, sources: { B }, dimension, order }: EigshProblem): Block | undefined {
  const marks = dimension < order && isMatrix(B) ? realPart(B.diagonal()).map(Math.sign) : null;
  return marks?.includes(0) ? backend.upload(new DenseMatrix(order, 1, marks)) : undefined;
}

export function searchInverse(
  problem: EigshProblem,
  method: SearchMethod,
  { sigma, operator, hasConstraints, side }: ShiftedInverse,
  count: number,
  rest?: Pick<SearchPlan, 'certify' | 'patience'>,
): Promise<EigshOutcome> {
  const { backend, session, options } = problem;
  const whole: HermitianTransform['operator'] = {
    apply(y, x) {
      operator.apply(y, x);
      backend.countProducts(x.cols);
    },
  };
  // B cannot see the unknowns with no mass, so in a recurrence they grow unchecked. They are held at zero until the end.
  const mask = massMask(problem);
  const masked = (y: Block, x: Block): void => {
    backend.combine(x, [1, x, mask]);
    whole.apply(y, x);
    backend.combine(y, [1, y, mask]);
  };
  const transform: HermitianTransform = {
    operator: mask ? { apply: masked } : whole,
    which: side ? (side > 0 ? 'largest' : 'smallest') : 'largest-magnitude',
    inverse: true,
    // A constraint is a Jordan block of order 2 at infinity.
    purifiers: hasConstraints ? [whole, whole] : [whole],
    stride: Math.max(4, Math.ceil(count / 8)),
    forward: (value) => 1 / (value - sigma || Number.EPSILON ** 2),
    // Once purified, a pair with transformed residual r has the residual r/θ² in the pencil.
    tolerance: (theta) =>
      Math.min(residualLimit(problem, sigma + 1 / theta) * theta ** 2, Math.sqrt(session.tol) * Math.abs(theta)) || 0,
  };
  return completeSearch(problem, {
    transform,
    target: { count },
    search: method(problem, transform, count),
    patience: rest?.patience,
    certify: options.certify === false ? undefined : rest?.certify,
  });
}

/** The pairs nearest σ by the caller's inverse. Nothing can be counted, so a probe looks for skipped values. */
export async function searchOwnInverse(
  problem: EigshProblem,
  method: SearchMethod,
  inverse: HermitianTransform['operator'],
  { sigma, count, side }: NearestWanted,
): Promise<EigshOutcome> {
  const { backend, session, B, order, dimension } = problem;
  const work = backend.block(order, B ? 1 : 0);
  const apply = inGroupsOf(1, (y, x) => inverse.apply(y, weigh(B, x, work)));
  const shifted = { sigma, side, operator: { apply }, hasConstraints: dimension < order };
  const outcome = await searchInverse(problem, method, shifted, count);
  if (outcome.status === 'stagnated')
    session.note('The residuals stalled. The inverse must be that of A − sigma·B, and more exact than the tolerance.');
  return outcome;
}
