// The Lanczos process in the inner product of a definite M, for MINRES and SYMMLQ.

import { lanczosStep } from '../../../krylov/lanczos-step.ts';
import type { Block, Scalar } from '../../../runtime/block.ts';
import { hypot, less, max, mul, ratio, select, sqrt } from '../../../runtime/expression.ts';
import type { LinearSystem } from '../method.ts';

export class LanczosVectors {
  readonly alpha: Scalar;
  readonly beta: Scalar;
  /** The largest column of T so far. */
  readonly size: Scalar;
  private readonly system: LinearSystem;
  private readonly v: Block[];
  /** M·v, or v itself. */
  private readonly z: Block[];
  private readonly work: Scalar[];

  constructor(system: LinearSystem) {
    this.system = system;
    this.v = system.vectors(3);
    this.z = system.M ? system.vectors(2) : this.v;
    [this.alpha, this.beta, this.size, ...this.work] = system.scalars(6);
  }

  /** Leaves the M-norm of r in β. The roles of the vectors repeat after six steps. */
  begin(): void {
    const { backend, r } = this.system;
    backend.combine(this.v[2]);
    backend.set(this.size, 0);
    backend.copy(this.v[0], r);
    this.measure(0);
    this.normalize(0);
  }

  /** Finds α and the next β. `w` is β times the next vector until `normalize(k + 1)`, and A has multiplied `input`. */
  step(k: number): { w: Block; current: Block; input: Block } {
    const { system, v, z, alpha, beta, size } = this;
    const vectors = { w: v[(k + 1) % 3], current: v[k % 3], input: z[k % z.length] };
    lanczosStep(system.backend, system.A, { ...vectors, previous: { vector: v[(k + 2) % 3], beta }, alpha });
    this.measure(k + 1);
    system.backend.set(size, max(size, hypot(alpha, beta)));
    return vectors;
  }

  normalize(k: number): void {
    const {
      system,
      v,
      z,
      work: [inverse, signedInverse],
    } = this;
    system.backend.combine(v[k % 3], [inverse, v[k % 3]]);
    if (system.M) system.backend.combine(z[k % 2], [signedInverse, z[k % 2]]);
  }

  /** β ← the M-norm of v_k, whose sign of definiteness is fixed by the first vector. */
  private measure(k: number): void {
    const {
      system,
      v,
      z,
      beta,
      size,
      work: [inverse, signedInverse, sign],
    } = this;
    const { backend, M, active } = system;
    M?.apply(z[k % 2], v[k % 3]);
    backend.dot(beta, v[k % 3], z[k % z.length]);
    if (k === 0) backend.set(sign, select(less(beta, 0), -1, 1));
    if (M) system.breakIf(less(mul(sign, beta), mul(-backend.unitRoundoff, size, size)));
    backend.set(beta, sqrt(mul(sign, beta)));
    backend.set(inverse, mul(active, ratio(1, beta)));
    if (M) backend.set(signedInverse, mul(sign, inverse));
  }
}
