// What the Lanczos recurrences without restarts share: the space they act in, and the tridiagonal matrix they give.
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator } from '../runtime/operator.ts';
import { projectOut } from './basis.ts';

/** An operator that is self-adjoint in the inner product of `metric`, on the complement of some vectors. */
export interface HermitianSpace {
  readonly operator: Pick<Operator, 'apply'>;
  /** B, for the inner product xᴴBy. */
  readonly metric?: Pick<Operator, 'apply'>;
  /** Orthonormal columns to stay orthogonal to. There may be none. */
  readonly locked: Block;
}

/** B·x, left in `work`; or x itself if there is no B. */
export function weigh(metric: HermitianSpace['metric'], x: Block, work: Block): Block {
  if (!metric) return x;
  const weighted = work.columns(0, x.cols);
  metric.apply(weighted, x);
  return weighted;
}

/** One pass of Gram-Schmidt against the locked vectors. `h` has a row for each. */
export function deflate(backend: Backend, { metric, locked }: HermitianSpace, w: Block, h: Block, work: Block): void {
  if (locked.cols > 0) projectOut(backend, w, locked, h, weigh(metric, w, work));
}

/** Queues work on the Lanczos vectors from number `first`, while they exist. */
export type VectorVisitor = (first: number, vectors: Block) => void;

export interface Recurrence {
  /** The diagonal of T. It may run ahead of `beta`. */
  readonly alpha: number[];
  /** β_j couples vectors j and j + 1. The usable order of T is the length of this list. */
  readonly beta: number[];
  /** Why the recurrence cannot go on, or null. */
  readonly end: 'invariant' | 'unstable' | 'full' | null;
  /** Starts afresh. The same start gives the same bits, so a second pass can regenerate the vectors. */
  begin(start: Block): void;
  /** Adds at least `steps` to the order of T, unless the recurrence ends. */
  extend(steps: number, visit?: VectorVisitor): Promise<void>;
  /** Whether rounding can push Ritz values outside the spectrum. */
  readonly fragile?: boolean;
  /** All the vectors, if the recurrence keeps them. */
  readonly basis?: Block;
}
