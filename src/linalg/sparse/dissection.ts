// Nested dissection: George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal. 10 (1973).
// Separators are eliminated after the parts that they divide. Minimum degree orders the small parts, and sees the
// separators around them.

import { randomStream } from '../../core/random.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { WeightedGraph } from './coarsening.ts';
import { readInts } from './memory.ts';
import { denseDegree, minimumDegree, type NodeOrder, type StoredGraph } from './ordering.ts';
import { SEPARATOR, separate } from './separator.ts';

/** Parts are left whole below this size, or this share of the graph: the flops are in the large separators. */
const SMALLEST_PART = 120;
const SMALLEST_SHARE = 1 / 64;
/** If more than this share of the nodes are equally far from one, the graph is a small world, with no small separator. */
const WIDEST_LEVEL = 0.35;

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

/** The graph less its dense nodes, and those. */
function sparsePart(graph: StoredGraph): [GraphPart, number[]] {
  const { workspace, nodes, entries } = graph;
  const starts = readInts(workspace, graph.starts, nodes + 1);
  const [labels, sides, dense] = [new Int32Array(nodes), new Uint8Array(nodes), [] as number[]];
  for (let v = 0, most = denseDegree(graph); v < nodes; v++) {
    labels[v] = v;
    if (starts[v + 1] - starts[v] <= most) continue;
    sides[v] = SEPARATOR;
    dense.push(v);
  }
  const whole = { starts, neighbours: readInts(workspace, graph.neighbours, entries), labels };
  return [dense.length > 0 ? halfOf(whole, sides, 0) : whole, dense];
}

/** The most nodes in one level of a breadth-first search. */
function widestLevel({ starts, neighbours, labels }: GraphPart): number {
  const [queue, seen] = [new Int32Array(labels.length), new Uint8Array(labels.length)];
  let widest = 0;
  for (let root = 0, head = 0, tail = 0; root < labels.length; root++) {
    if (!seen[root]) queue[tail++] = root;
    seen[root] = 1;
    while (head < tail) {
      widest = Math.max(widest, tail - head);
      for (const end = tail; head < end; head++) {
        for (let at = starts[queue[head]], last = starts[queue[head] + 1]; at < last; at++) {
          if (!seen[neighbours[at]]) queue[tail++] = neighbours[at];
          seen[neighbours[at]] = 1;
        }
      }
    }
  }
  return widest;
}

/** Gives null as soon as it is clear that the factor would take more than `maxFlops`. */
export async function nestedDissection(
  graph: StoredGraph,
  maxFlops: number,
  checkpoint?: Checkpoint,
): Promise<NodeOrder | null> {
  const { workspace, nodes, entries } = graph;
  const random = randomStream(0);
  const ones = new Int32Array(entries).fill(1);
  const weightOf = readInts(workspace, graph.weights, nodes);
  const [whole, separators] = sparsePart(graph);
  await checkpoint?.();
  if (maxFlops < Infinity && widestLevel(whole) > WIDEST_LEVEL * nodes) return null;
  // Each part comes with the weight of the separator that made it. Its own separator is taken to touch half of that.
  const parts: [GraphPart, number][] = [[whole, 0]];
  for (let flops = 0; parts.length > 0; ) {
    const [part, border] = parts.shift() as [GraphPart, number];
    const { starts, neighbours, labels } = part;
    const n = labels.length;
    if (n <= Math.max(SMALLEST_PART, SMALLEST_SHARE * nodes)) continue;
    const weighted: WeightedGraph = { starts, neighbours, edgeWeights: ones, weights: labels.map((v) => weightOf[v]) };
    const sides = await separate(weighted, n > nodes / 3 ? 3 : 1, random, checkpoint);
    await checkpoint?.();
    const halves = [halfOf(part, sides, 0), halfOf(part, sides, 1)];
    // A part that is nearly a clique has no cut worth making.
    if (halves.some((half) => half.labels.length < n / 50)) continue;
    let size = 0;
    for (let v = 0; v < n; v++) {
      if (sides[v] !== SEPARATOR) continue;
      separators.push(labels[v]);
      size += weighted.weights[v];
    }
    flops += ((size + border / 2) ** 3 - (border / 2) ** 3) / 3;
    if (flops > maxFlops) return null;
    for (const half of halves) parts.push([half, size]);
  }
  return minimumDegree(graph, Int32Array.from(separators).reverse(), Infinity, checkpoint);
}
