import type { TwoSidedRecurrence } from '../../../../krylov/two-sided-step.ts';
import type { Block, Scalar } from '../../../../runtime/block.ts';

/** Step `index` of a three-term recurrence in three vectors that take turns. `vectors[2]` must start at zero. */
export function rotating(
  vectors: readonly Block[],
  index: number,
  coefficient: Scalar,
  alpha: Scalar,
): Required<TwoSidedRecurrence> {
  const [current, w, vector] = [0, 1, 2].map((shift) => vectors[(index + shift) % 3]);
  return { w, current, previous: { vector, coefficient }, alpha };
}
