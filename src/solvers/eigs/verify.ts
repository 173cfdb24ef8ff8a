// The true residuals of an estimate, from products with A and B themselves, and the result that users get.

import { accuracyOf, excessOf, pairLimit } from '../../drivers/acceptance.ts';
import { reachOf } from '../../drivers/stiffness.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type Complex, conjugate, modulus, timesReal } from '../../linalg/host/complex.ts';
import {
  conditionNumbers,
  innerProduct,
  normalizeVectors,
  perValue,
  presentValues,
  presentVectors,
  ranking,
  residualNorms,
  vectorAt,
  vectorNorms,
} from '../../linalg/host/eigenpairs.ts';
import { groupStarts } from '../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { rowsScaled } from '../../matrix/equilibration.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import { norm2, reciprocals, timesEach } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator, ScaledOperator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { EigsResult } from './options.ts';
import { allowedResidual, type EigsProblem, type Estimate, product } from './problem.ts';

interface VerifiedSide {
  /** Of unit length. */
  readonly vectors: AnyDense;
  readonly residuals: number[];
  /** The same in the user's units. */
  readonly reported: number[];
  /** Each residual over what is allowed. */
  readonly excess: number[];
}

export interface Verified {
  readonly values: Complex[];
  readonly right: VerifiedSide;
  readonly left?: VerifiedSide;
  readonly conditions?: number[];
  readonly hints?: number[];
  /** Set if the method itself has shown that no better value lies anywhere in the plane. */
  readonly isComplete?: boolean;
  /** For each value, the larger excess of the two sides. */
  readonly excess: number[];
  readonly status: Status;
}

/** The blocks X, A·X and, if there is a B, B·X. */
function products(problem: EigsProblem, X: Block, operators: readonly Operator[]): Block[] {
  return [X, ...operators.map((operator) => product(problem, operator, X))];
}

function measure(problem: EigsProblem, values: Complex[], [X, AX, BX = X]: AnyDense[], isLeft = false): VerifiedSide {
  const { session, sources, A, B, softNorm } = problem;
  const relative = (vectors: AnyDense, image: AnyDense, massed: AnyDense): number[][] => {
    const lengths = vectorNorms(values, vectors);
    return [
      residualNorms(values, image, massed).map((norm, j) => (lengths[j] > 0 ? norm / lengths[j] : Infinity)),
      massed === vectors ? lengths.map(() => 1) : vectorNorms(values, massed).map((norm, j) => norm / lengths[j] || 0),
    ];
  };
  const [residuals, weights] = relative(X, AX, BX);
  const stored = softNorm < A.norm && isMatrix(sources.A) ? sources.A : null;
  const reaches = perValue(values, !X.complex, (j) => {
    const x = vectorAt(values, X, j);
    return (stored && reachOf(stored, x, A.scale, isLeft) / norm2(x)) || 0;
  });
  const { user } = sources;
  const further = perValue(values, !X.complex, (j) => {
    if (isLeft || !sources.excessOf) return 0;
    const x = vectorAt(values, X, j);
    return sources.excessOf(
      session,
      timesReal(values[j], (B?.scale ?? 1) / A.scale),
      user ? timesEach(x, user.units.cols) : x,
    );
  });
  const excess = residuals.map((norm, j) =>
    Math.max(further[j], excessOf(norm, allowedResidual(problem, values[j], weights[j], reaches[j]))),
  );
  if (!user) return { vectors: X, residuals, excess, reported: residuals };
  const [ofX, ofImage] = isLeft ? [user.units.rows, user.units.cols] : [user.units.cols, user.units.rows];
  const [theirX, inverses] = [rowsScaled(X, ofX), reciprocals(ofImage)];
  const [reported, theirWeights] = relative(theirX, rowsScaled(AX, inverses), B ? rowsScaled(BX, inverses) : theirX);
  const normOf = (M: Matrix, bound: ScaledOperator): number => scaling(M).norm * (bound.scale / scaling(M).scale);
  const norms = { norm: normOf(user.A, A), normOfB: user.B && B ? normOf(user.B, B) : 1 };
  const limits = values.map((value, j) =>
    pairLimit(accuracyOf(session), { ...norms, value: modulus(value), weighted: theirWeights[j] }),
  );
  return {
    vectors: X,
    residuals,
    excess: excess.map((own, j) => Math.max(own, excessOf(reported[j], limits[j]))),
    reported,
  };
}

/** The values that give the least residuals. A packed pair keeps its old ones rather than turn real. */
function rayleighQuotients(values: Complex[], [X, AX, BX = X]: AnyDense[]): Complex[] {
  return groupStarts(values, !X.complex).flatMap((j) => {
    const [a, b] = [AX, BX].map((M) => vectorAt(values, M, j));
    const quotient = timesReal(innerProduct(b, a), 1 / innerProduct(b, b).re);
    const isPair = !X.complex && values[j].im !== 0;
    const value = Number.isFinite(modulus(quotient)) && !(isPair && quotient.im === 0) ? quotient : values[j];
    return isPair ? [value, conjugate(value)] : [value];
  });
}

export function verify(problem: EigsProblem, estimate: Estimate): Promise<Verified> {
  const { right: X, left: Y, hints, status } = estimate;
  const { backend, A, B } = problem;
  const operators = B ? [A, B] : [A];
  return backend.scope(async () => {
    const blocks = [...products(problem, X, operators), ...(Y ? products(problem, Y, operators.map(adjointOf)) : [])];
    const read = await backend.read(...blocks);
    const ofRight = read.splice(0, 1 + operators.length);
    let { values } = estimate;
    let right = measure(problem, values, ofRight);
    if (right.excess.some((excess) => excess > 1)) {
      // A value that came back through a distant shift has lost digits that its vector still has.
      const quotients = rayleighQuotients(values, ofRight);
      const second = measure(problem, quotients, ofRight);
      if (second.excess.every((excess) => excess <= 1)) [values, right] = [quotients, second];
    }
    const left = Y && measure(problem, values.map(conjugate), read, true);
    const conditions = left && conditionNumbers(values, right.vectors, left.vectors, ofRight[2] ?? right.vectors);
    for (const side of left ? [right, left] : [right]) normalizeVectors(values, side.vectors);
    const excess = right.excess.map((ratio, j) => Math.max(ratio, left?.excess[j] ?? 0));
    return { values, right, left, conditions, hints, excess, status };
  });
}

/** The positions of the values to return, most wanted first. */
export function chosen({ wanted, score }: EigsProblem, values: readonly Complex[]): number[] {
  return ranking(values, score).slice(0, 'count' in wanted ? wanted.count : undefined);
}

export const worstExcess = (problem: EigsProblem, { values, excess }: Verified): number =>
  Math.max(0, ...chosen(problem, values).map((at) => excess[at]));

export function present(problem: EigsProblem, verified: Verified): Omit<EigsResult, 'stats'> {
  const { values, right, left } = verified;
  const { A, B, sources } = problem;
  const { user } = sources;
  const theirs = ({ vectors }: VerifiedSide, scales?: Float64Array): AnyDense =>
    scales ? normalizeVectors(values, rowsScaled(vectors, scales)) : vectors;
  const [X, Y] = [theirs(right, user?.units.cols), left && theirs(left, user?.units.rows)];
  const massed = (M: Matrix): AnyDense =>
    DenseMatrix.fromColumns(values.map((_, j) => M.multiply(X.column(j)))).scaled(B?.scale ?? 1);
  const conditions =
    (user && Y ? conditionNumbers(values, X, Y, user.B ? massed(user.B) : X) : verified.conditions) ?? [];
  const order = chosen(problem, values);
  const status =
    verified.status === 'converged' && !(worstExcess(problem, verified) <= 1) ? 'stagnated' : verified.status;
  const list = (entry: (at: number) => number): Float64Array =>
    Float64Array.from(order, (at) => Math.min(Number.MAX_VALUE, entry(at)));
  return {
    values: presentValues(values, order, (B?.scale ?? 1) / A.scale),
    vectors: presentVectors(values, X, order),
    residuals: list((at) => right.reported[at] / A.scale),
    ...(left &&
      Y && {
        leftVectors: presentVectors(values, Y, order),
        backwardErrors: list((at) => Math.max(right.reported[at], left.reported[at]) / A.scale),
        conditionNumbers: list((at) => conditions[at] * (B?.scale ?? 1)),
      }),
    converged: status === 'converged',
    status,
  };
}
