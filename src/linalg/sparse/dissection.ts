// Nested dissection: George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal. 10 (1973).
// Separators are eliminated after the parts that they divide. Minimum degree orders the small parts, and sees the
// separators around them.

import { randomStream } from '../../core/random.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { WeightedGraph } from './coarsening.ts';
import { readInts } from './memory.ts';
import { minimumDegree, type StoredGraph } from './ordering.ts';
import { SEPARATOR, separate } from './separator.ts';

/** Parts are left whole below this size, or this share of the graph: the flops are in the large separators. */
const SMALLEST_PART = 120;
const SMALLEST_SHARE = 1 / 256;

/** A subgraph, with the original number of each vertex. */
interface GraphPart {
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
  readonly labels: Int32Array;
}

function halfOf({ starts, neighbours, labels }: GraphPart, sides: Uint8Array, side: number): GraphPart {
  const numbers = new Int32Array(sides.length);
  let [count, edges] = [0, 0];
  for (let v = 0; v < sides.length; v++) {
    if (sides[v] !== side) continue;
    numbers[v] = count++;
    edges += starts[v + 1] - starts[v];
  }
  const half = { starts: new Int32Array(count + 1), neighbours: new Int32Array(edges), labels: new Int32Array(count) };
  for (let v = 0, end = 0; v < sides.length; v++) {
    if (sides[v] !== side) continue;
    for (let at = starts[v]; at < starts[v + 1]; at++) {
      if (sides[neighbours[at]] === side) half.neighbours[end++] = numbers[neighbours[at]];
    }
    half.starts[numbers[v] + 1] = end;
    half.labels[numbers[v]] = labels[v];
  }
  return half;
}

/** The address of an elimination order. */
export async function nestedDissection(graph: StoredGraph, checkpoint?: Checkpoint): Promise<number> {
  const { workspace, order, entries } = graph;
  const random = randomStream(0);
  const ones = new Int32Array(Math.max(order, entries)).fill(1);
  const separators: number[] = [];
  const parts: GraphPart[] = [
    {
      starts: readInts(workspace, graph.starts, order + 1),
      neighbours: readInts(workspace, graph.neighbours, entries),
      labels: new Int32Array(order).map((_, v) => v),
    },
  ];
  for (let part = parts.pop(); part; part = parts.pop()) {
    const { starts, neighbours, labels } = part;
    const n = labels.length;
    if (n <= Math.max(SMALLEST_PART, SMALLEST_SHARE * order)) continue;
    const weighted: WeightedGraph = { starts, neighbours, edgeWeights: ones, weights: ones.subarray(0, n) };
    const sides = await separate(weighted, n > order / 12 ? 4 : 1, random, checkpoint);
    const halves = [halfOf(part, sides, 0), halfOf(part, sides, 1)];
    // A part that is nearly a clique has no cut worth making.
    if (halves.some((half) => half.labels.length < n / 50)) continue;
    for (let v = 0; v < n; v++) if (sides[v] === SEPARATOR) separators.push(labels[v]);
    parts.push(...halves);
  }
  return minimumDegree(graph, Int32Array.from(separators).reverse(), checkpoint);
}
