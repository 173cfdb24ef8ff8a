// The pair of three-term recurrences, one in A and one in Aᴴ, behind two processes: the biorthogonalisation of
// Lanczos (1950), and the orthogonal tridiagonalisation of Saunders, Simon and Yip ("Two conjugate-gradient-type
// methods for unsymmetric linear equations", 1988). They differ in which vector each product takes, and in the scaling.
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { abs, conj, div, neg, sqrt } from '../runtime/expression.ts';
import type { Operator } from '../runtime/operator.ts';
import { adjointOf } from './golub-kahan-step.ts';

export interface TwoSidedRecurrence {
  /** Receives the next vector, not yet scaled. */
  readonly w: Block;
  readonly current: Block;
  /** The vector before `current`, and how much of it is subtracted. Absent in the first step. */
  readonly previous?: { readonly vector: Block; readonly coefficient: Scalar };
  /** Receives how much of `current` is subtracted: α in the recurrence with A, and ᾱ in that with Aᴴ. */
  readonly alpha: Scalar;
}

export interface TwoSidedStep {
  /** The recurrence with A, whose vectors are v. */
  readonly right: TwoSidedRecurrence;
  /** The recurrence with Aᴴ, whose vectors are u. */
  readonly left: TwoSidedRecurrence;
  /** uᴴv for the current pair of the Lanczos process, where its scaling does not make that 1. */
  readonly delta?: Scalar;
}

/** Each product takes its input, and α is taken against the input of the left one. */
function coupledStep(backend: Backend, A: Operator, step: TwoSidedStep, rightInput: Block, leftInput: Block): void {
  const { right, left, delta } = step;
  const multiply = (operator: Operator, { w, previous }: TwoSidedRecurrence, input: Block): void => {
    operator.apply(w, input);
    if (previous) backend.axpy(w, neg(previous.coefficient), previous.vector);
  };
  multiply(adjointOf(A), left, leftInput);
  multiply(A, right, rightInput);
  backend.dot(right.alpha, leftInput, right.w);
  if (delta) backend.set(right.alpha, div(right.alpha, delta));
  backend.set(left.alpha, conj(right.alpha));
  for (const { w, alpha, current } of [right, left]) backend.axpy(w, neg(alpha), current);
}

/** q ← A·v − γ·v₋ − α·v and p ← Aᴴ·u − β̄·u₋ − ᾱ·u, with α = uᴴ(A·v − γ·v₋)/δ. The caller scales q and p. */
export function twoSidedLanczosStep(backend: Backend, A: Operator, step: TwoSidedStep): void {
  coupledStep(backend, A, step, step.right.current, step.left.current);
}

/** q ← A·u − γ·v₋ − α·v and p ← Aᴴ·v − β·u₋ − ᾱ·u, with α = vᴴ(A·u − γ·v₋). The next β and γ are ‖q‖ and ‖p‖. */
export function saundersSimonYipStep(backend: Backend, A: Operator, step: Omit<TwoSidedStep, 'delta'>): void {
  coupledStep(backend, A, step, step.left.current, step.right.current);
}

export interface Pair {
  readonly q: Block;
  readonly p: Block;
  /** Holds ω = pᴴq, which the caller has tested for a breakdown. */
  readonly omega: Scalar;
  /** Receive β = √|ω| and γ = ω/β. They are the next step's left and right coefficients. */
  readonly beta: Scalar;
  readonly gamma: Scalar;
  /** Two scalars of work space. */
  readonly inverses: readonly Scalar[];
}

/** q ← q/β and p ← p/γ̄, so that pᴴq = 1. */
export function balancePair(backend: Backend, { q, p, omega, beta, gamma, inverses }: Pair): void {
  backend.set(beta, sqrt(abs(omega)));
  backend.set(gamma, div(omega, beta));
  backend.set(inverses[0], div(1, beta));
  backend.set(inverses[1], div(1, conj(gamma)));
  backend.combine(q, [inverses[0], q]);
  backend.combine(p, [inverses[1], p]);
}
