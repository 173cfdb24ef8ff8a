// The shape of a matrix's graph from one breadth-first search, which costs a few products. Its levels say how far a
// polynomial in A must reach, and how large the separators of a factor may be. George and Liu, Computer Solution of
// Large Sparse Positive Definite Systems (1981), chapter 4.

import type { HostSteps } from '../../core/steps.ts';
import { learnFact } from '../../matrix/facts.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import type { OperatorSource } from '../../runtime/operator.ts';

/** One less than a power of two: the vertices between two chances to pause. */
const RUN = 2 ** 16 - 1;

/** A dissected grid takes about this many times the cube of its widest level, in two dimensions and in three. */
const DISSECTED = 25;

export interface GraphSketch {
  /** The most levels in a component, which is at least half its diameter. */
  readonly depth: number;
  /** The most vertices in a level. Each level is a separator, though there may be far smaller ones. */
  readonly width: number;
  /** A guess at the operations of a real Cholesky factor. It is far too high for graphs with hubs. */
  readonly flops: number;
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

function* searchLevels(A: AnySparse): HostSteps<GraphSketch> {
  const { rows, nnz } = A;
  const [isSeen, queue] = [new Uint8Array(rows), new Int32Array(rows)];
  let [depth, width, flops, head, tail] = [0, 0, 0, 0, 0];
  for (let root = isSeen.indexOf(0); root >= 0; root = isSeen.indexOf(0, root)) {
    isSeen[root] = 1;
    queue[tail++] = root;
    let levels = 0;
    let widest = 0;
    let cubes = 0;
    for (; head < tail; levels++) {
      widest = Math.max(widest, tail - head);
      cubes += (tail - head) ** 3;
      for (const end = tail; head < end; ) {
        const stop = Math.min(end, (head | RUN) + 1);
        tail = visit(A, isSeen, queue, head, stop, tail);
        head = stop;
        if ((head & RUN) === 0) yield;
      }
    }
    depth = Math.max(depth, levels);
    width = Math.max(width, widest);
    flops += Math.min(cubes, DISSECTED * widest * widest * Math.max(widest, levels));
  }
  // Eliminating leaves and chains fills nothing, and leaves at most two vertices for each edge more than a tree has.
  const surplus = Math.abs(nnz - 3 * rows) / 2;
  return { depth, width, flops: Math.min(flops, (2 * surplus) ** 3 / 3) };
}

/** A dense matrix or an operator counts as a clique. */
export function* sketchGraph(A: OperatorSource): HostSteps<GraphSketch> {
  if (A instanceof SparseMatrix) return yield* learnFact(A, 'sketch', searchLevels(A));
  return { depth: 1, width: A.rows, flops: A.rows ** 3 / 3 };
}
