// The operator that a Krylov method iterates with: A, B⁻¹A, or (A − σB)⁻¹B for the eigenvalues near σ.

import { RitzkitError } from '../../core/errors.ts';
import { randomStream } from '../../core/random.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type Complex, complexOf, modulus, over, plus, timesReal } from '../../linalg/host/complex.ts';
import { analyzeLu, type LuFactor } from '../../linalg/sparse/lu.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type Matrix, toSparse } from '../../matrix/input.ts';
import { norm2, unitScale } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import { checkSolution, type Factorizer, factorAnalyzed } from './pencil.ts';
import { allowedResidual, type EigsProblem, type Estimate } from './problem.ts';

export interface GeneralTransform {
  /** Its norm is near 1. It takes one column at a time. */
  readonly operator: Operator;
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

/** About the norm of F⁻¹M, from one random vector. */
async function sampleNorm({ backend, order }: EigsProblem, factor: LuFactor, M: Operator | null): Promise<number> {
  const x = new DenseMatrix(order, 1, Float64Array.from({ length: order }, randomStream(0)));
  const [product] = M
    ? await backend.scope(() => {
        const y = backend.block(order);
        M.apply(y, backend.upload(x));
        return backend.read(y);
      })
    : [x];
  return norm2(checkSolution(factor.solve(product)).data) / norm2(x.data);
}

interface Quotient {
  /** scale·F⁻¹M */
  readonly operator: Operator;
  readonly scale: number;
  /** y = F⁻ᴴz is the pencil's left vector, if z is the operator's. */
  restoreLeft(Z: Block | undefined): Block | undefined;
}

async function quotient(problem: EigsProblem, factor: LuFactor, M: Operator | null): Promise<Quotient> {
  const { backend, order } = problem;
  const scale = unitScale(await sampleNorm(problem, factor, M));
  const work = backend.block(order);
  const solve = (x: AnyDense): AnyDense => checkSolution(factor.solve(x, true)).scaled(scale);
  const solveAdjoint = (x: AnyDense): AnyDense => checkSolution(factor.solveAdjoint(x)).scaled(scale);
  const count = (): void => backend.countProducts(M === problem.A ? 0 : 1);
  const operator: Operator = {
    rows: order,
    cols: order,
    apply(y, x) {
      M?.apply(work, x);
      backend.onHost(y, M ? work : x, solve);
      count();
    },
    applyAdjoint(y, x) {
      backend.onHost(M ? work : y, x, solveAdjoint);
      if (M) adjointOf(M).apply(y, work);
      count();
    },
  };
  const restoreLeft = (Z: Block | undefined): Block | undefined => {
    const Y = Z && backend.block(order, Z.cols);
    if (Y) backend.onHost(Y, Z, solveAdjoint);
    return Y;
  };
  return { operator, scale, restoreLeft };
}

/** B⁻¹A. Its residual r leaves the true residual B·r. */
export async function pencilTransform(problem: EigsProblem, source: Matrix): Promise<GeneralTransform> {
  const { session } = problem;
  const B = toSparse(source).scaled(problem.B?.scale ?? 1);
  const analysis = await analyzeLu(B, session.checkpoint);
  if (!analysis.fits) throw new RitzkitError('too-large', 'The LU factors of B would not fit in memory.');
  const factor = session.own(await factorAnalyzed(problem, analysis, B));
  if (factor.singular) {
    const message = 'B is singular, so the pencil has infinite eigenvalues. Ask for finite ones with sigma or disc.';
    throw new RitzkitError('singular', message);
  }
  const { operator, scale, restoreLeft } = await quotient(problem, factor, problem.A);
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
export async function shiftInvertTransform(
  problem: EigsProblem,
  factorizer: Factorizer,
  sigma: Complex,
): Promise<GeneralTransform> {
  const { backend, session, order, B } = problem;
  const [factor, shift] = await factorNear(problem, factorizer, sigma);
  let isOpen = true;
  const { close } = session.own({
    close() {
      if (isOpen) factor.close();
      isOpen = false;
    },
  });
  const { operator, scale, restoreLeft } = await quotient(problem, factor, B);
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
