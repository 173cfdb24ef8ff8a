import type { Block, Scalar } from '../../backend/block.ts';
import type { Recurrence } from '../../krylov/two-sided-step.ts';

/** Step `index` of a three-term recurrence in three vectors that take turns. `vectors[2]` must start at zero. */
export function rotating(
  vectors: readonly Block[],
  index: number,
  coefficient: Scalar,
  alpha: Scalar,
): Required<Recurrence> {
  const [current, w, vector] = [0, 1, 2].map((shift) => vectors[(index + shift) % 3]);
  return { w, current, previous: { vector, coefficient }, alpha };
}
