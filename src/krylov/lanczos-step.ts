// The three-term recurrence of Lanczos (J. Res. Nat. Bur. Standards 45, 1950), in the order that Paige showed to be
// stable (J. Inst. Maths Applics 10, 1972). Every Hermitian Lanczos method is built on this step.
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { neg, real } from '../runtime/expression.ts';
import type { Operator } from '../runtime/operator.ts';

export interface LanczosStep {
  /** Receives the next vector, not yet normalised. */
  readonly w: Block;
  readonly current: Block;
  /** The vector before `current`, and the coefficient between the two. Absent in the first step. */
  readonly previous?: { readonly vector: Block; readonly beta: Scalar };
  /** Receives the diagonal coefficient. */
  readonly alpha: Scalar;
  /** What A multiplies, if not `current`: M⁻¹·current in a preconditioned process. */
  readonly input?: Block;
  /** What α is taken against, if not `input`: B·current in the inner product of B. */
  readonly dual?: Block;
}

/** w ← A·v − β·v₋, α ← vᴴw, w ← w − α·v. A dot product of w that follows is fused with the last update. */
export function lanczosStep(backend: Backend, A: Pick<Operator, 'apply'>, step: LanczosStep): void {
  const { w, current, previous, alpha, input = current, dual = input } = step;
  A.apply(w, input);
  if (previous) backend.axpy(w, neg(previous.beta), previous.vector);
  backend.dot(alpha, dual, w);
  backend.set(alpha, real(alpha));
  backend.axpy(w, neg(alpha), current);
}
