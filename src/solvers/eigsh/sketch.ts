// The shape of a matrix's graph from one breadth-first search, which costs a few products. Its levels say how far a
// polynomial in A must reach, and how large the separators of a factor may be. George and Liu, Computer Solution of
// Large Sparse Positive Definite Systems (1981), chapter 4.

import type { HostSteps } from '../../core/steps.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import type { OperatorSource } from '../../runtime/operator.ts';

/** One less than a power of two: the vertices between two chances to pause. */
const RUN = 2 ** 16 - 1;

export interface GraphSketch {
  /** The most levels in a component, which is at least half its diameter. */
  readonly depth: number;
  /** The most vertices in a level. Each level is a separator, though there may be far smaller ones. */
  readonly width: number;
}

/** Queues the new neighbours of the vertices from `head` to `stop`, and gives the queue's new length. */
function visit(
  { indptr, indices }: AnySparse,
  isSeen: Uint8Array,
  queue: Int32Array,
  head: number,
  stop: number,
  length: number,
): number {
  let tail = length;
  for (let place = head; place < stop; place++) {
    for (let at = indptr[queue[place]], last = indptr[queue[place] + 1]; at < last; at++) {
      const neighbour = indices[at];
      if (isSeen[neighbour]) continue;
      isSeen[neighbour] = 1;
      queue[tail++] = neighbour;
    }
  }
  return tail;
}

export function* sketchGraph(A: OperatorSource): HostSteps<GraphSketch> {
  if (!(A instanceof SparseMatrix)) return { depth: 1, width: A.rows };
  const { rows } = A;
  const [isSeen, queue] = [new Uint8Array(rows), new Int32Array(rows)];
  let [depth, width, head, tail] = [0, 0, 0, 0];
  for (let root = 0; root < rows; root++) {
    if (isSeen[root]) continue;
    isSeen[root] = 1;
    queue[tail++] = root;
    for (let level = 1; head < tail; level++) {
      depth = Math.max(depth, level);
      width = Math.max(width, tail - head);
      for (const end = tail; head < end; ) {
        const stop = Math.min(end, (head | RUN) + 1);
        tail = visit(A, isSeen, queue, head, stop, tail);
        head = stop;
        if ((head & RUN) === 0) yield;
      }
    }
  }
  return { depth, width };
}
