// Half a step of the bidiagonalisation of Golub and Kahan ("Calculating the singular values and pseudo-inverse of a
// matrix", 1965). The halves β·u ← A·v − α·u and α·v ← Aᴴ·u − β·v are one recurrence, applied to A and to `adjointOf(A)`.

import { invariant } from '../core/errors.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { neg } from '../runtime/expression.ts';
import type { Operator } from '../runtime/operator.ts';
import { finishNorm, type Normalization, type Orthogonalization, orthogonalize } from './arnoldi-step.ts';

/** Aᴴ, for an operator that was bound with its adjoint. */
export function adjointOf({ rows, cols, apply, applyAdjoint }: Operator): Operator {
  invariant(applyAdjoint, 'an operator was bound without its adjoint');
  return { rows: cols, cols: rows, apply: applyAdjoint, applyAdjoint: apply };
}

export interface GolubKahanVector extends Normalization {
  /** The vector before it is normalised. */
  readonly w: Block;
  /** Receives the normalised vector, if not `w` itself. It may be `previous.vector`. */
  readonly next?: Block;
  /** Takes the norm as √(wᴴ·M·w), for a positive definite M. `product` receives M·next, the other half's input. */
  readonly weight?: { readonly M: Pick<Operator, 'apply'>; readonly product: Block };
}

export interface GolubKahanHalfStep extends GolubKahanVector {
  /** The newest vector of the other side. */
  readonly input: Block;
  /** The newest vector of this side, and the other side's last norm. Absent in the first step, or after a restart. */
  readonly previous?: { readonly vector: Block; readonly coefficient: Scalar };
  /** Earlier vectors of this side to reorthogonalise against. */
  readonly against?: Orthogonalization;
}

/** norm·next ← w. It starts the process, and ends each half step. */
export function normalizeVector(backend: Backend, vector: GolubKahanVector): void {
  const { w, next = w, weight, norm, inverse } = vector;
  weight?.M.apply(weight.product, w);
  backend.dot(norm, w, weight?.product ?? w);
  finishNorm(backend, vector);
  backend.combine(next, [inverse, w]);
  if (weight) backend.combine(weight.product, [inverse, weight.product]);
}

/** norm·next ← A·input − coefficient·previous. Where the norm is 0, so is the vector. */
export function golubKahanHalfStep(backend: Backend, A: Pick<Operator, 'apply'>, step: GolubKahanHalfStep): void {
  const { w, input, previous, against } = step;
  A.apply(w, input);
  if (previous) backend.axpy(w, neg(previous.coefficient), previous.vector);
  if (against) orthogonalize(backend, w, against);
  normalizeVector(backend, step);
}
