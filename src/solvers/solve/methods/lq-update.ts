// The iterates of SYMMLQ and BiLQ, from an LQ factorisation of a tridiagonal T with A·V = V·T.
//
// After k steps the LQ iterate is V·y for the shortest y that meets the first k − 1 equations of T·y = β₁·e₁. It always
// exists. The Galerkin iterate of CG or BiCG, which meets all k, lies one step along the last direction, if it exists.

import type { Block, Scalar } from '../../../runtime/block.ts';
import {
  abs,
  add,
  and,
  conj,
  hypot,
  less,
  mul,
  neg,
  not,
  ratio,
  select,
  sqrt,
  sub,
} from '../../../runtime/expression.ts';
import type { LinearSystem } from '../method.ts';
import { clear } from './lanczos-type/companion.ts';
import { noiseLevel } from './lanczos-type/guard.ts';

export interface LqOptions {
  /** Whether 'symmlq' and 'bilq' take the Galerkin iterate when its residual is the smaller. The default is true. */
  transfer?: boolean;
}

/** Step k of the process: A·input = β·v₋ + α·current + w, in the column of T, where w is not yet scaled. */
export interface LqStep {
  readonly input: Block;
  readonly current: Block;
  readonly w: Block;
  readonly alpha: Scalar;
}

export class LqUpdate {
  private readonly system: LinearSystem;
  private readonly transfers: boolean;
  private readonly vectors: Block[];
  /** The last two rotations and entries of the solution of L·ζ = β₁·e₁, the next right-hand side, and T(k, k − 1). */
  private readonly state: Record<'c' | 's' | 'oldC' | 'oldS' | 'zeta' | 'oldZeta' | 'eta' | 'below' | 'pivot', Scalar>;
  private readonly work: Scalar[];

  constructor(system: LinearSystem, { transfer = true }: LqOptions) {
    const [c, s, oldC, oldS, zeta, oldZeta, eta, below, pivot, ...work] = system.scalars(13);
    this.system = system;
    this.transfers = transfer;
    this.vectors = system.vectors(2);
    this.state = { c, s, oldC, oldS, zeta, oldZeta, eta, below, pivot };
    this.work = work;
  }

  /** r = length·v₁ */
  begin(length: Scalar): void {
    const { system, state } = this;
    clear(system, ...this.vectors);
    for (const scalar of Object.values(state)) system.backend.set(scalar, 0);
    system.backend.set(state.c, 1);
    system.backend.set(state.eta, length);
  }

  /** Moves x and reports its residual. */
  move({ input, current, w, alpha }: LqStep): void {
    const {
      system,
      vectors: [x, direction],
      work: [along, last, ofLq, ofGalerkin],
    } = this;
    const { c, s, oldC, oldS, zeta, oldZeta, eta, below, pivot } = this.state;
    const { backend, r, active } = system;
    // Row k of T, after the two rotations before it.
    const turned = mul(oldC, below);
    backend.set(pivot, sub(mul(c, alpha), mul(s, turned)));
    backend.set(
      eta,
      sub(eta, add(mul(conj(oldS), below, oldZeta), mul(add(mul(conj(c), turned), mul(conj(s), alpha)), zeta))),
    );
    backend.set(along, mul(active, conj(c), zeta));
    backend.set(last, mul(active, conj(s), zeta));
    backend.combine(x, [1, x], [along, direction], [last, input]);
    backend.combine(direction, [neg(s), direction], [c, input]);
    backend.combine(r, [eta, current], [neg(last), w]);
    backend.dot(ofLq, r, r);
    backend.dot(ofGalerkin, w, w);
    backend.set(along, ratio(eta, pivot));
    backend.set(ofLq, sqrt(ofLq));
    backend.set(ofGalerkin, mul(abs(add(last, mul(c, along))), sqrt(ofGalerkin)));
    // At an invariant subspace the process ends, and only the Galerkin iterate is the solution.
    const share = this.transfers ? 1 : noiseLevel(system);
    backend.set(last, and(less(0, abs(along)), less(ofGalerkin, mul(share, ofLq))));
    backend.set(along, mul(last, along));
    backend.combine(r, [1, x], [along, direction]);
    // Lanes that have ended keep their answer.
    backend.set(along, not(active));
    backend.combine(system.x, [active, r], [along, system.x]);
    system.monitor(select(last, ofGalerkin, ofLq));
  }

  /** Takes in T(k + 1, k) and T(k, k + 1), and makes the rotation that clears the second. */
  turn(under: Scalar, above: Scalar): void {
    const {
      system,
      work: [inverse],
    } = this;
    const { c, s, oldC, oldS, zeta, oldZeta, eta, below, pivot } = this.state;
    system.divide(inverse, 1, hypot(pivot, above));
    const updates = [
      [oldC, c],
      [oldS, s],
      [oldZeta, zeta],
      [c, mul(pivot, inverse)],
      [s, mul(above, inverse)],
      [zeta, mul(eta, inverse)],
      [eta, 0],
      [below, under],
    ] as const;
    for (const [scalar, value] of updates) system.backend.set(scalar, value);
  }
}
