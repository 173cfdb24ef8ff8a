// The true residuals of an estimate, from products with A and B themselves, and the result that users get.

import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type Complex, conjugate, modulus, timesReal } from '../../linalg/host/complex.ts';
import {
  conditionNumbers,
  innerProduct,
  normalizeVectors,
  presentValues,
  presentVectors,
  ranking,
  residualNorms,
  vectorAt,
  vectorNorms,
} from '../../linalg/host/eigenpairs.ts';
import { groupStarts } from '../../linalg/host/schur-vectors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { EigsResult } from './options.ts';
import { allowedResidual, type EigsProblem, type Estimate, product } from './problem.ts';

interface VerifiedSide {
  /** Of unit length. */
  readonly vectors: AnyDense;
  readonly residuals: number[];
  /** Each residual over what is allowed. */
  readonly excess: number[];
}

export interface Verified {
  readonly values: Complex[];
  readonly right: VerifiedSide;
  readonly left?: VerifiedSide;
  readonly conditions?: number[];
  /** For each value, the larger excess of the two sides. */
  readonly excess: number[];
  readonly status: Status;
}

/** The blocks X, A·X and, if there is a B, B·X. */
function products(problem: EigsProblem, X: Block, operators: readonly Operator[]): Block[] {
  return [X, ...operators.map((operator) => product(problem, operator, X))];
}

function measure(problem: EigsProblem, values: Complex[], [X, AX, BX = X]: AnyDense[]): VerifiedSide {
  const lengths = vectorNorms(values, X);
  const weights = BX === X ? lengths : vectorNorms(values, BX);
  const residuals = residualNorms(values, AX, BX).map((norm, j) => (lengths[j] > 0 ? norm / lengths[j] : 1));
  const excess = residuals.map(
    (norm, j) => norm && norm / allowedResidual(problem, values[j], weights[j] / lengths[j] || 0),
  );
  return { vectors: X, residuals, excess };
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
  const { right: X, left: Y, status } = estimate;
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
    const left = Y && measure(problem, values.map(conjugate), read);
    const conditions = left && conditionNumbers(values, right.vectors, left.vectors, ofRight[2] ?? right.vectors);
    for (const side of left ? [right, left] : [right]) normalizeVectors(values, side.vectors);
    const excess = right.excess.map((ratio, j) => Math.max(ratio, left?.excess[j] ?? 0));
    return { values, right, left, conditions, excess, status };
  });
}

/** The positions of the values to return, most wanted first. */
export function chosen({ wanted, score }: EigsProblem, values: readonly Complex[]): number[] {
  return ranking(values, score).slice(0, 'count' in wanted ? wanted.count : undefined);
}

export const worstExcess = (problem: EigsProblem, { values, excess }: Verified): number =>
  Math.max(0, ...chosen(problem, values).map((at) => excess[at]));

export function present(problem: EigsProblem, verified: Verified): Omit<EigsResult, 'stats'> {
  const { values, right, left, conditions = [] } = verified;
  const { A, B, session } = problem;
  const order = chosen(problem, values);
  const status =
    verified.status === 'converged' && !(worstExcess(problem, verified) <= 1) ? 'stagnated' : verified.status;
  const list = (entry: (at: number) => number): Float64Array =>
    Float64Array.from(order, (at) => Math.min(Number.MAX_VALUE, entry(at)));
  session.report({ phase: 'done', fraction: 1 });
  return {
    values: presentValues(values, order, (B?.scale ?? 1) / A.scale),
    vectors: presentVectors(values, right.vectors, order),
    residuals: list((at) => right.residuals[at] / A.scale),
    ...(left && {
      leftVectors: presentVectors(values, left.vectors, order),
      backwardErrors: list((at) => Math.max(right.residuals[at], left.residuals[at]) / A.scale),
      conditionNumbers: list((at) => conditions[at] * (B?.scale ?? 1)),
    }),
    converged: status === 'converged',
    status,
  };
}
