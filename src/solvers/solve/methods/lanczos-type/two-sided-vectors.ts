// The two-sided Lanczos process with wᴴv = 1, for 'lanczos' and 'bilq'.

import type { TwoSidedRecurrence } from '../../../../krylov/two-sided-step.ts';
import { balancePair, twoSidedLanczosStep } from '../../../../krylov/two-sided-step.ts';
import type { Block, Scalar } from '../../../../runtime/block.ts';
import { abs, atMost, mul, ratio, sqrt } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';
import { clear } from './companion.ts';
import { collapse } from './guard.ts';
import { rotating } from './rotating.ts';
import type { ShadowOptions } from './shadow.ts';
import { shadowVectors } from './shadow.ts';

export class TwoSidedVectors {
  readonly alpha: Scalar;
  /** T(k + 1, k) and T(k, k + 1), as of the last `begin` or `finish`. */
  readonly beta: Scalar;
  readonly gamma: Scalar;
  /** ‖q‖² for the new right vector q before it is scaled, and ‖v‖ for the current one. */
  readonly squares: Scalar;
  readonly length: Scalar;
  private readonly system: LinearSystem;
  private readonly fillShadow: (target: Block) => void;
  private readonly V: Block[];
  private readonly W: Block[];
  private readonly work: Scalar[];

  constructor(system: LinearSystem, options: ShadowOptions) {
    this.system = system;
    this.fillShadow = shadowVectors(system, options);
    [this.V, this.W] = [system.vectors(3), system.vectors(3)];
    [this.alpha, this.beta, this.gamma, this.squares, this.length, ...this.work] = system.scalars(9);
  }

  /** r = β·v₁. The roles of the vectors repeat after three steps. */
  begin(): void {
    const {
      system,
      V,
      W,
      beta,
      gamma,
      work: [omega, , ...inverses],
    } = this;
    const { backend, r } = system;
    this.fillShadow(W[0]);
    backend.copy(V[0], r);
    clear(system, V[2], W[2]);
    backend.dot(omega, W[0], r);
    system.breakIf(atMost(abs(omega), collapse(system)));
    balancePair(backend, { q: V[0], p: W[0], omega, beta, gamma, inverses });
    backend.set(this.length, inverses[0]);
  }

  /** Finds α, and the new vectors unscaled. It gives the right side. */
  step(index: number): TwoSidedRecurrence {
    const {
      system,
      alpha,
      work: [omega, alphaBar],
    } = this;
    const { backend, A } = system;
    const [right, left] = [rotating(this.V, index, this.gamma, alpha), rotating(this.W, index, this.beta, alphaBar)];
    twoSidedLanczosStep(backend, A, { right, left });
    backend.dot(omega, left.w, right.w);
    backend.dot(this.squares, right.w, right.w);
    return right;
  }

  /** Tests for a Lanczos breakdown, and scales the new vectors. */
  finish(index: number): void {
    const {
      system,
      beta,
      gamma,
      squares,
      length,
      work: [omega, , ...inverses],
    } = this;
    const { backend } = system;
    // ‖q‖/‖v‖ stands for the size of A. Since wᴴv = 1, ω is measured against the square of it.
    backend.set(length, ratio(sqrt(squares), length));
    system.breakIf(atMost(abs(omega), mul(collapse(system), length, length)));
    balancePair(backend, { q: this.V[(index + 1) % 3], p: this.W[(index + 1) % 3], omega, beta, gamma, inverses });
    backend.set(length, ratio(sqrt(squares), beta));
  }
}
