// The update of QMR (Freund and Nachtigal, "QMR: a quasi-minimal residual method for non-Hermitian linear systems",
// 1991). For A·V = V·H with unit columns in V, it minimises ‖e₁ − H·z‖ by rotations, a column of the banded H at a time.

import { newRotation, type Rotation, setRotation } from '../../../../krylov/rotation.ts';
import type { Block, Scalar } from '../../../../runtime/block.ts';
import { add, conj, type Expression, mul, neg, sqrt, sub } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';

export class QuasiMinimizer {
  private readonly system: LinearSystem;
  /** The rotation and the direction of step n are in slot n modulo their number. */
  private readonly rotations: Rotation[];
  private readonly directions: Block[];
  private readonly weights: Scalar[];
  /** The last entry of the rotated right-hand side, whose modulus is the quasi-residual τ. */
  private readonly g: Scalar;
  private readonly work: Scalar[];

  /** `height` is the most entries of a column of H, with the subdiagonal one. */
  constructor(system: LinearSystem, height: number) {
    this.system = system;
    this.rotations = Array.from({ length: height }, () => newRotation(system.backend));
    this.directions = system.vectors(height);
    this.weights = system.scalars(height);
    [this.g, ...this.work] = system.scalars(7);
  }

  /** `length` is that of r. */
  begin(length: Expression): void {
    const { backend } = this.system;
    for (const direction of this.directions) backend.combine(direction);
    for (const { c, s } of this.rotations) {
      backend.set(c, 1);
      backend.set(s, 0);
    }
    backend.set(this.g, length);
  }

  /** Takes over before step n, whose column must reach only one row above the diagonal. */
  continueFrom(other: QuasiMinimizer, n: number): void {
    const { backend } = this.system;
    backend.set(this.g, other.g);
    for (const step of [n - 2, n - 1]) {
      const [to, from] = [this.slot(step), other.slot(step)];
      for (const part of ['c', 's'] as const) backend.set(this.rotations[to][part], other.rotations[from][part]);
      backend.copy(this.directions[to], other.directions[from]);
    }
  }

  /** Takes in column n of H, which ends at the subdiagonal. This queues scalar work only. */
  rotate(n: number, column: readonly Expression[]): void {
    const { system, weights, g } = this;
    const { backend } = system;
    const [running, inverse, length, oldShare, newShare] = this.work;
    const above = column.length - 1;
    backend.set(running, 0);
    for (let at = 0; at < above; at++) {
      const { c, s } = this.rotations[this.slot(n - above + at)];
      backend.set(weights[at], add(mul(conj(c), running), mul(s, column[at])));
      backend.set(running, sub(mul(c, column[at]), mul(s, running)));
    }
    const rotation = this.rotations[this.slot(n)];
    setRotation(backend, rotation, running, column[above]);
    system.divide(inverse, 1, rotation.length);
    for (const weight of weights.slice(0, above)) backend.set(weight, mul(weight, inverse));
    backend.set(length, mul(conj(rotation.c), g));
    backend.set(g, neg(mul(rotation.s, g)));
    backend.set(oldShare, mul(rotation.s, rotation.s));
    backend.set(newShare, mul(conj(rotation.c), g));
  }

  /** Then moves x, for a column of `height` entries. A multiplied `input`, and `next` is the new unit vector. */
  move(n: number, height: number, input: Block, next: Block): void {
    const { system, weights, directions } = this;
    const { backend, x, r } = system;
    const [, inverse, length, oldShare, newShare, squares] = this.work;
    const p = directions[this.slot(n)];
    const earlier = weights
      .slice(0, height - 1)
      .map((weight, at) => [neg(weight), directions[this.slot(n - height + 1 + at)]] as const);
    backend.combine(p, [inverse, input], ...earlier.slice(0, 2));
    for (const [weight, direction] of earlier.slice(2)) backend.axpy(p, weight, direction);
    backend.axpy(x, length, p);
    // τ only bounds the residual within a factor √n, so the residual itself is recurred.
    backend.combine(r, [oldShare, r], [newShare, next]);
    backend.dot(squares, r, r);
    system.monitor(sqrt(squares));
  }

  private slot(n: number): number {
    const { length } = this.directions;
    return ((n % length) + length) % length;
  }
}
