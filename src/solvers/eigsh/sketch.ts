// The shape of a matrix's graph from one breadth-first search, which costs a few products. Its levels say how far a
// polynomial in A must reach, and how large the separators of a factor may be. George and Liu, Computer Solution of
// Large Sparse Positive Definite Systems (1981), chapter 4.

import { SparseMatrix } from '../../matrix/sparse.ts';
import type { OperatorSource } from '../../runtime/operator.ts';

export interface GraphSketch {
  /** The most levels in a component, which is at least half its diameter. */
  readonly depth: number;
  /** The most vertices in a level. Each level is a separator, though there may be far smaller ones. */
  readonly width: number;
}

export function sketchGraph(A: OperatorSource): GraphSketch {
  if (!(A instanceof SparseMatrix)) return { depth: 1, width: A.rows };
  const { rows, indptr, indices } = A;
  const [isSeen, queue] = [new Uint8Array(rows), new Int32Array(rows)];
  let [depth, width, head, tail] = [0, 0, 0, 0];
  for (let root = 0; root < rows; root++) {
    if (isSeen[root]) continue;
    isSeen[root] = 1;
    queue[tail++] = root;
    for (let level = 1; head < tail; level++) {
      depth = Math.max(depth, level);
      width = Math.max(width, tail - head);
      for (const end = tail; head < end; head++) {
        for (let at = indptr[queue[head]], last = indptr[queue[head] + 1]; at < last; at++) {
          const neighbour = indices[at];
          if (isSeen[neighbour]) continue;
          isSeen[neighbour] = 1;
          queue[tail++] = neighbour;
        }
      }
    }
  }
  return { depth, width };
}
