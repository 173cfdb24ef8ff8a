// The operator that a Krylov method iterates with: A, B⁻¹A, or (A − σB)⁻¹B for the eigenvalues near σ.

import { RitzkitError } from '../../core/errors.ts';
import { randomStream } from '../../core/random.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type Complex, complexOf, modulus, over, plus, timesReal } from '../../linalg/host/complex.ts';
import type { LuFactor } from '../../linalg/sparse/lu.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix, toSparse } from '../../matrix/input.ts';
import { norm2, partsOf, unitScale } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator, OperatorSource } from '../../runtime/operator.ts';
import { bindOperator } from '../../runtime/operator.ts';
import type { Factorizer } from './factorizer.ts';
import { checkSolution, polynomialFactorizer } from './factorizer.ts';
import { checkInverse, iteratedQuotient } from './operator-pencil.ts';
import { allowedResidual, type EigsProblem, type Estimate, product } from './problem.ts';
import type { SearchOperator } from './search.ts';

export interface GeneralTransform {
  /** Its norm is near 1. It takes one column at a time. */
  readonly operator: SearchOperator;
  /** The σ of an inverse, or null. */
  readonly shift: Complex | null;
  /** λ from the operator's eigenvalue θ. */
  value(theta: Complex): Complex;
  /** The operator's residual that leaves the true one about at its limit. */
  tolerance(theta: Complex): number;
  /** Turns the operator's pairs into those of the problem. */
  restore(estimate: Estimate): Estimate;
  close(): void;
}

export function plainTransform(problem: EigsProblem): GeneralTransform {
  return {
    operator: problem.A,
    shift: null,
    value: (theta) => theta,
    tolerance: (theta) => allowedResidual(problem, theta),
    restore: (estimate) => estimate,
    close() {},
  };
}

interface Quotient {
  /** scale·F⁻¹M */
  readonly operator: SearchOperator;
  readonly scale: number;
  /** y = F⁻ᴴz is the pencil's left vector, if z is the operator's. */
  restoreLeft(Z: Block | undefined): Block | undefined;
}

/** `inverse` is scale·F⁻¹. */
function quotient(problem: EigsProblem, inverse: Operator, scale: number, M: Operator | null): Quotient {
  const { backend, order } = problem;
  const work = backend.block(order);
  const count = (): void => backend.countProducts(M === problem.A ? 0 : 1);
  const operator: Operator = {
    rows: order,
    cols: order,
    apply(y, x) {
      M?.apply(work, x);
      inverse.apply(y, M ? work : x);
      count();
    },
    applyAdjoint(y, x) {
      adjointOf(inverse).apply(M ? work : y, x);
      if (M) adjointOf(M).apply(y, work);
      count();
    },
  };
  return { operator, scale, restoreLeft: (Z) => Z && product(problem, adjointOf(inverse), Z) };
}

/** The scale comes from one random vector. */
async function factorQuotient(problem: EigsProblem, factor: LuFactor, M: Operator | null): Promise<Quotient> {
  const { backend, order } = problem;
  const x = new DenseMatrix(order, 1, Float64Array.from({ length: order }, randomStream(0)));
  const [image] = M ? await backend.scope(() => backend.read(product(problem, M, backend.upload(x)))) : [x];
  const scale = unitScale(norm2(checkSolution(factor.solve(image)).data) / norm2(x.data));
  const onHost = (side: 'solve' | 'solveAdjoint') => (y: Block, x: Block) =>
    backend.onHost(y, x, (values) => {
      const solution = checkSolution(factor[side](values, true));
      for (const part of partsOf(solution.data)) for (let i = 0; i < part.length; i++) part[i] *= scale;
      return solution;
    });
  return quotient(
    problem,
    { rows: order, cols: order, apply: onHost('solve'), applyAdjoint: onHost('solveAdjoint') },
    scale,
    M,
  );
}

async function massQuotient(problem: EigsProblem, source: OperatorSource): Promise<Quotient> {
  const { session } = problem;
  if (!isMatrix(source)) return { ...(await iteratedQuotient(problem, source)), restoreLeft: () => undefined };
  const factorizer = await polynomialFactorizer(
    session,
    [toSparse(source).scaled(problem.B?.scale ?? 1)],
    complexOf(0),
  );
  if (!factorizer) throw new RitzkitError('too-large', 'The LU factors of B would not fit in memory.');
  const factor = session.own(await factorizer.at(complexOf(0)));
  if (!factor.singular) return factorQuotient(problem, factor, problem.A);
  const matrix = problem.sources.excessOf ? 'The last coefficient' : 'B';
  throw new RitzkitError(
    'singular',
    `${matrix} is singular, so the pencil has infinite eigenvalues. Ask for finite ones with sigma or disc.`,
  );
}

/** B⁻¹A. Its residual r leaves the true residual B·r. */
export async function pencilTransform(problem: EigsProblem, source: OperatorSource): Promise<GeneralTransform> {
  const { operator, scale, restoreLeft } = await massQuotient(problem, source);
  const value = (theta: Complex): Complex => timesReal(theta, 1 / scale);
  // ‖Bx‖ is not known yet. The largest eigenvalues tend to have it as small as ‖A‖/|λ|.
  const weight = (lambda: Complex): number => Math.min(0.1, 1 / modulus(lambda));
  return {
    operator,
    shift: null,
    value,
    tolerance: (theta) => scale * allowedResidual(problem, value(theta), weight(value(theta))),
    restore: ({ values, left, ...rest }) => ({ ...rest, values: values.map(value), left: restoreLeft(left) }),
    close() {},
  };
}

/** The factor at the shift, or just beside it if the shift is an eigenvalue. */
async function factorNear(problem: EigsProblem, factorizer: Factorizer, sigma: Complex): Promise<[LuFactor, Complex]> {
  const first = await factorizer.at(sigma);
  if (!first.singular) return [first, sigma];
  first.close();
  const shift = plus(
    sigma,
    complexOf(problem.backend.unitRoundoff ** (2 / 3) * ((problem.softNorm || 1) + modulus(sigma))),
  );
  return [await factorizer.at(shift), shift];
}

/**
 * (A − σB)⁻¹B, with θ = 1/(λ − σ). One more product with it turns a vector of residual r into one whose true residual
 * is B·r/θ², and removes its part in the null space of B.
 */
function inverted(
  problem: EigsProblem,
  { operator, scale, restoreLeft }: Quotient,
  shift: Complex,
  close: () => void,
): GeneralTransform {
  const { backend, session, order, B } = problem;
  // θ = 0 stands for an infinite λ, which must stay finite, and real or not as it was.
  const lifted = (theta: Complex): Complex =>
    modulus(theta) > 2 ** -200 ? theta : complexOf(2 ** -200, Math.sign(theta.im) * 2 ** -200);
  const value = (theta: Complex): Complex => plus(shift, over(complexOf(scale), lifted(theta)));
  return {
    operator,
    shift,
    value,
    tolerance(theta) {
      const size = modulus(theta);
      const allowed = allowedResidual(problem, value(theta), B ? 0.1 : 1);
      return Math.min((allowed * size * size) / scale, Math.max(session.tol, backend.unitRoundoff) * size);
    },
    restore({ values, right, left, ...rest }) {
      const purified = backend.block(order, right.cols);
      for (let j = 0; j < right.cols; j++) operator.apply(purified.column(j), right.column(j));
      return { ...rest, values: values.map(value), right: purified, left: restoreLeft(left) };
    },
    close,
  };
}

export async function shiftInvertTransform(
  problem: EigsProblem,
  factorizer: Factorizer,
  sigma: Complex,
): Promise<GeneralTransform> {
  const [factor, shift] = await factorNear(problem, factorizer, sigma);
  let isOpen = true;
  const { close } = problem.session.own({
    close() {
      if (isOpen) factor.close();
      isOpen = false;
    },
  });
  return inverted(problem, await factorQuotient(problem, factor, problem.B), shift, close);
}

/** The same with the caller's inverse. */
export async function givenInverseTransform(
  problem: EigsProblem,
  source: OperatorSource,
  sigma: Complex,
): Promise<GeneralTransform> {
  const { session, twoSided, A, B } = problem;
  const inverse = await bindOperator(session, source, { name: 'inverse', adjoint: twoSided, counted: false });
  // The problem's A − σB is the user's times the scale of A.
  const scale = inverse.scale * A.scale;
  await checkInverse(problem, inverse, scale, sigma);
  return inverted(problem, quotient(problem, inverse, scale, B), sigma, () => {});
}
