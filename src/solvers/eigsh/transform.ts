// A spectral transformation: an operator with the eigenvectors of the pencil, whose extreme eigenvalues θ belong to
// the wanted λ. Every Krylov method here runs on one, so each serves filters, shift-invert and pencils alike.
import type { Operator } from '../../runtime/operator.ts';
import { type EigshProblem, observeValue, residualLimit } from './problem.ts';
import type { Which } from './wanted.ts';

export interface HermitianTransform {
  /** Self-adjoint in the inner product of B. */
  readonly operator: Pick<Operator, 'apply'>;
  /** Which θ are wanted. */
  readonly which: Which;
  /** θ as a function of λ. */
  forward(value: number): number;
  /** The residual of a pair of the operator at which the pencil's own test should pass. */
  tolerance(theta: number): number;
  /** Steps between convergence tests, for an operator that costs more than a test does. */
  readonly stride?: number;
  /** Whether the operator is an inverse. Its θ can span many orders, and one more product purifies a vector. */
  readonly inverse?: boolean;
  /** The products that purify a vector, if one with `operator` will not do. */
  readonly purifiers?: readonly Pick<Operator, 'apply'>[];
  /** Told the largest |θ| seen. */
  observe?(size: number): void;
}

/** A itself, or with a B the given operator B⁻¹A. */
export function plainTransform(
  problem: EigshProblem,
  which: Which,
  operator: HermitianTransform['operator'] = problem.lumped?.operator ?? problem.A,
): HermitianTransform {
  return {
    operator,
    which,
    forward: (value) => value,
    tolerance: (theta) => residualLimit(problem, theta),
    observe: (size) => observeValue(problem, size),
  };
}
