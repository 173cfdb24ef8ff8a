// Nested dissection: George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal. 10 (1973).
// Separators are eliminated after the parts that they divide. Minimum degree orders the small parts, and sees the
// separators around them.

import { randomStream } from '../../core/random.ts';
import { runWithPauses } from '../../core/steps.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { allocateInts, readInts } from './memory.ts';
import { denseDegree, minimumDegree, type NodeOrder, type StoredGraph } from './ordering.ts';
import { HeldGraph, SEPARATOR, separate } from './separator.ts';
import { sketchGraph } from './sketch.ts';

/** Parts are left whole below this size, or this share of the graph: the flops are in the large separators. */
const SMALLEST_PART = 120;
const SMALLEST_SHARE = 1 / 64;
/** If more than this share of the nodes are equally far from one, the graph is a small world, with no small separator. */
const WIDEST_LEVEL = 0.35;

/** The graph of the vertices on one side. */
function sideOf(graph: HeldGraph, sides: number, side: number): HeldGraph {
  const [{ workspace }, half] = [graph, graph.blank()];
  workspace.kernels.takeSide(
    graph.address,
    sides,
    side,
    half.address,
    workspace.scratch('cuts', 4 * graph.get('order')),
  );
  return half;
}

/** The graph less its dense nodes, and those. */
function sparsePart(graph: StoredGraph): [HeldGraph, number[]] {
  const { workspace, nodes, entries } = graph;
  const [whole, sides, dense] = [
    new HeldGraph(workspace, nodes, entries),
    allocateInts(workspace, nodes),
    [] as number[],
  ];
  const { i32 } = workspace;
  const counts = { starts: nodes + 1, weights: nodes, neighbours: entries };
  for (const name of ['starts', 'weights', 'neighbours'] as const)
    i32.copyWithin(whole.get(name) / 4, graph[name] / 4, graph[name] / 4 + counts[name]);
  for (let v = 0, most = denseDegree(graph), labels = whole.get('labels') / 4; v < nodes; v++) {
    i32[labels + v] = v;
    const isDense = i32[graph.starts / 4 + v + 1] - i32[graph.starts / 4 + v] > most;
    i32[sides / 4 + v] = isDense ? SEPARATOR : 0;
    if (isDense) dense.push(v);
  }
  const rest = sideOf(whole, sides, 0);
  for (const address of [whole.address, sides]) workspace.free(address);
  return [rest, dense];
}

/** The most nodes in one level of a breadth-first search. */
async function widestLevel(graph: HeldGraph, checkpoint?: Checkpoint): Promise<number> {
  const [{ workspace }, n] = [graph, graph.get('order')];
  const starts = readInts(workspace, graph.get('starts'), n + 1);
  const pattern = new SparseMatrix(
    n,
    n,
    starts,
    readInts(workspace, graph.get('neighbours'), starts[n]),
    new Float64Array(0),
  );
  return (await runWithPauses(sketchGraph(pattern), checkpoint)).width;
}

/** Gives null as soon as it is clear that the factor would take more than `maxFlops`. */
export async function nestedDissection(
  graph: StoredGraph,
  maxFlops: number,
  checkpoint?: Checkpoint,
): Promise<NodeOrder | null> {
  const { workspace, nodes } = graph;
  const random = randomStream(0);
  const [whole, separators] = sparsePart(graph);
  if (maxFlops < Infinity && (await widestLevel(whole, checkpoint)) > WIDEST_LEVEL * nodes) return null;
  let flops = 0;
  /** `border` is the weight of the separator that made the part. Its own separator is taken to touch half of that. */
  const dissect = async (part: HeldGraph, border: number): Promise<[HeldGraph, number][]> => {
    const n = part.get('order');
    if (n <= Math.max(SMALLEST_PART, SMALLEST_SHARE * nodes)) return [];
    const sides = await separate(part, n > nodes / 3 ? 3 : 1, random, checkpoint);
    await checkpoint?.();
    const halves = [0, 1].map((side) => sideOf(part, sides, side));
    const [marks, labels, weights] = [readInts(workspace, sides, n), part.read('labels'), part.read('weights')];
    workspace.free(sides);
    // A part that is nearly a clique has no cut worth making.
    if (halves.some((half) => half.get('order') < n / 50)) return [];
    let size = 0;
    for (let v = marks.indexOf(SEPARATOR); v >= 0; v = marks.indexOf(SEPARATOR, v + 1)) {
      separators.push(labels[v]);
      size += weights[v];
    }
    flops += ((size + border / 2) ** 3 - (border / 2) ** 3) / 3;
    return halves.map((half) => [half, size]);
  };
  const parts: [HeldGraph, number][] = [[whole, 0]];
  for (const [part, border] of parts) {
    parts.push(...(await dissect(part, border)));
    workspace.free(part.address);
    if (flops > maxFlops) return null;
  }
  return minimumDegree(graph, Int32Array.from(separators).reverse(), Infinity, checkpoint);
}
