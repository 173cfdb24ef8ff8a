// Lanczos with one reduction a step: A is applied before the vector is normalised, so both sums travel together.
// Kim and Chronopoulos, "A class of Lanczos-like algorithms implemented on parallel computers", Parallel Computing 17
// (1991), Algorithm 2. β is still a true norm, so nothing cancels.
import type { Block, Scalar } from '../runtime/block.ts';
import { neg, ratio, real, sqrt } from '../runtime/expression.ts';
import { deflate, type VectorVisitor } from './recurrence.ts';
import { ThreeTermLanczos } from './three-term.ts';

/** It needs four work columns, and takes no metric. */
export class OneReductionLanczos extends ThreeTermLanczos {
  private readonly startNorm: Scalar = this.session.backend.scalar();

  override begin(start: Block): void {
    super.begin(start);
    this.look(0, this.startNorm);
  }

  /** w ← A·r for the unnormalised vector j, and in one reduction its norm and α_j. */
  private look(j: number, norm: Scalar): void {
    const { backend } = this.session;
    const [r, alpha] = [this.vector(j), this.alphaAt(j)];
    this.space.operator.apply(this.work.column(3), r);
    backend.dot(norm, r, r);
    backend.dot(alpha, r, this.work.column(3));
    backend.set(alpha, ratio(real(alpha), norm));
    backend.set(norm, sqrt(norm));
    backend.set(this.inverse, ratio(1, norm));
  }

  protected override step(j: number, visit?: VectorVisitor): void {
    const { backend } = this.session;
    const { inverse, work } = this;
    const [current, next] = [this.vector(j), this.vector(j + 1)];
    // q_j = r/β and r′ = w/β − β·q_{j−1} − α·q_j are one pass over memory, with the product and the sums after them.
    backend.combine(current, [inverse, current]);
    backend.combine(
      next,
      [inverse, work.column(3)],
      [neg(this.betaAt(j - 1)), this.vector(j - 1)],
      [neg(this.alphaAt(j)), current],
    );
    visit?.(j, current);
    deflate(backend, this.space, next, this.overlaps, work);
    this.look(j + 1, this.betaAt(j));
    this.stopIfInvariant(j);
  }
}
