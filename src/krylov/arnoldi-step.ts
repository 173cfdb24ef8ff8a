// One step of Arnoldi's process ("The principle of minimized iterations in the solution of the matrix eigenvalue
// problem", 1951). Gram-Schmidt is classical, so a pass is two matrix products however long the basis is.
import type { Backend } from '../runtime/backend.ts';
import type { Block, Scalar } from '../runtime/block.ts';
import { atMost, type Expression, ratio, select, sqrt } from '../runtime/expression.ts';
import type { Operator } from '../runtime/operator.ts';
import { projectOut } from './basis.ts';

export interface Normalization {
  /** Receives the norm of the new vector before it is scaled to 1. */
  readonly norm: Scalar;
  /** Work space. */
  readonly inverse: Scalar;
  /** A norm up to this is rounding: it becomes 0, and so does the vector. By default only an exact zero counts. */
  readonly floor?: Expression;
}

export interface Orthogonalization {
  /** Orthonormal columns: all the earlier vectors, or the last few in an incomplete process. */
  readonly basis: Block;
  /** A small block of one column, with a row for each column of `basis`. It receives the coefficients. */
  readonly h: Block;
  /** Work space at least as tall as `h`. Pass it for a second pass, which keeps the basis orthonormal to rounding. */
  readonly correction?: Block;
}

export interface ArnoldiStep extends Normalization, Orthogonalization {
  /** Receives the next vector, of unit length or zero. It must not be `input` or a column of `basis`. */
  readonly w: Block;
  /** What A multiplies: the last vector of the basis, or M⁻¹ times it. */
  readonly input: Block;
}

/** Given ‖w‖² in `norm`, leaves ‖w‖ there and its reciprocal in `inverse`; both are 0 at or under the floor. */
export function finishNorm(backend: Backend, { norm, inverse, floor }: Normalization): void {
  backend.set(norm, sqrt(norm));
  if (floor !== undefined) backend.set(norm, select(atMost(norm, floor), 0, norm));
  backend.set(inverse, ratio(1, norm));
}

/** next ← w/‖w‖ */
export function normalizeInto(backend: Backend, next: Block, w: Block, normalization: Normalization): void {
  backend.dot(normalization.norm, w, w);
  finishNorm(backend, normalization);
  backend.combine(next, [normalization.inverse, w]);
}

/** h ← Vᴴw, w ← w − V·h. The coefficients of a second pass are added to h. */
export function orthogonalize(backend: Backend, w: Block, { basis, h, correction }: Orthogonalization): void {
  projectOut(backend, w, basis, h);
  if (!correction || basis.cols === 0) return;
  const second = correction.rowRange(0, basis.cols);
  projectOut(backend, w, basis, second);
  backend.axpy(h, 1, second);
}

/** norm·w ← A·input − V·h, with h = Vᴴ·A·input. */
export function arnoldiStep(backend: Backend, A: Pick<Operator, 'apply'>, step: ArnoldiStep): void {
  A.apply(step.w, step.input);
  orthogonalize(backend, step.w, step);
  normalizeInto(backend, step.w, step.w, step);
}

/** Step j of a stored factorisation A·V = V·H: it writes column j + 1 of V, and rows 0 to j + 1 of column j of H. */
export function arnoldiColumn(V: Block, H: Block, j: number): Omit<ArnoldiStep, 'inverse'> {
  return {
    w: V.column(j + 1),
    input: V.column(j),
    basis: V.columns(0, j + 1),
    h: H.view(0, j, j + 1, 1),
    norm: H.at(j + 1, j),
  };
}
