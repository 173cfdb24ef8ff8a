// A companion is a product method: its residual is U(A)·P(A)·r, for the polynomial P of BiCG and some U of the same
// degree. Its inner products with the shadow vector give the coefficients of P, without Aᴴ.
import type { Block, Scalar } from '../../../../runtime/block.ts';
import { type Expression, ratio, real } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';
import type { Guard } from './guard.ts';

export interface CompanionSetting {
  readonly system: LinearSystem;
  readonly guard: Guard;
  readonly shadow: Block;
  /** The companion's residual and iterate, and ‖R‖², which `move` keeps up to date. */
  readonly R: Block;
  readonly X: Block;
  readonly squares: Scalar;
  /** The paper's name for one of several ways to the same vectors. */
  readonly variant?: string;
}

export interface Companion {
  /** For the `Recurrence` of the same form. `move` and `turn` each leave those that their namesake needs. */
  readonly coefficients: readonly Scalar[];
  /** Call it when R and the shadow vector have been set, and X is zero. */
  begin(): void;
  move(): void;
  turn(): void;
}

export function clear({ backend }: LinearSystem, ...blocks: Block[]): void {
  for (const block of blocks) backend.combine(block);
}

/** Gives a function that evaluates expressions into scalars, which serve as coefficients until its next call. */
export function evaluator(system: LinearSystem, most: number): (...values: Expression[]) => Scalar[] {
  const scalars = system.scalars(most);
  return (...values) =>
    values.map((value, at) => {
      system.backend.set(scalars[at], value);
      return scalars[at];
    });
}

/** Gives a function that sets `image` to A·s, and ω to the minimiser of ‖s − ω·A·s‖, which is 0 if s is. */
export function stabilizer(system: LinearSystem, omega: Scalar): (image: Block, s: Block) => void {
  const { backend, A } = system;
  const [squares] = system.scalars(1);
  return (image, s) => {
    A.apply(image, s);
    backend.dot(omega, image, s);
    backend.dot(squares, image, image);
    backend.set(omega, ratio(omega, real(squares)));
  };
}
