// Scale-free tests for the two breakdowns of Lanczos-type methods. In a healthy run the left and right vectors can
// become orthogonal to working precision, little by little. So a breakdown is a collapse within one step.
import type { Scalar } from '../../../../runtime/block.ts';
import { abs, atMost, type Expression, mul, ratio } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';

/** The fall that counts as a collapse. It leaves room for the rounding that some steps have gathered in a true zero. */
export const collapse = ({ backend }: LinearSystem): number => backend.unitRoundoff ** (2 / 3);

/** What is left of a difference is noise if it is under this share of its terms. */
export const noiseLevel = ({ backend }: LinearSystem): number => 64 * backend.unitRoundoff;

export class Guard {
  private readonly system: LinearSystem;
  /** |ρ|/‖r‖ as last checked. */
  private readonly overlap: Scalar;
  private readonly noise: Expression;

  constructor(system: LinearSystem) {
    this.system = system;
    [this.overlap] = system.scalars(1);
    this.noise = mul(collapse(system), this.overlap);
  }

  reset(): void {
    this.system.backend.set(this.overlap, 1);
  }

  /** The Lanczos breakdown: ρ, the product of a left vector with a right one of this length, vanishes. */
  lanczos(rho: Expression, length: Expression): void {
    this.pivot(rho, length);
    this.system.backend.set(this.overlap, ratio(abs(rho), length));
  }

  /** The pivot breakdown: σ, the product of a left vector with an A·p of this length, vanishes, so the step is infinite. */
  pivot(sigma: Expression, length: Expression): void {
    this.system.breakIf(atMost(abs(sigma), mul(this.noise, length)));
  }
}
