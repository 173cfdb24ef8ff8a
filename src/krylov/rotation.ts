// Givens rotations in device scalars. One acts on a pair as (a, b) ← (c̄·a + s·b, c·b − s·a), where s is real.
import type { Backend } from '../runtime/backend.ts';
import type { Scalar } from '../runtime/block.ts';
import { type Expression, hypot, less, ratio, select } from '../runtime/expression.ts';

export interface Rotation {
  readonly c: Scalar;
  readonly s: Scalar;
  readonly length: Scalar;
}

export function newRotation(backend: Backend, lanes = 1): Rotation {
  const [c, s, length] = backend.scalars(3, lanes);
  return { c, s, length };
}

/** (c, s)·length ← (a, b), or the identity if both are zero. Only a may depend on the old c, and neither on `length`. */
export function setRotation(backend: Backend, { c, s, length }: Rotation, a: Expression, b: Expression): void {
  backend.set(length, hypot(a, b));
  backend.set(c, select(less(0, length), ratio(a, length), 1));
  backend.set(s, ratio(b, length));
}
