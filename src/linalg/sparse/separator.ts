// A small set of vertices that cuts a graph in two. It is found on a coarse graph and improved on each finer one by
// moves that may climb out of a local minimum: Hendrickson and Rothberg, "Improving the run time and quality of nested
// dissection ordering", SIAM J. Sci. Comput. 20 (1998).
import type { Checkpoint } from '../../runtime/operations.ts';
import { coarsen, type WeightedGraph } from './coarsening.ts';
import { MinHeap } from './min-heap.ts';

/** The two halves are sides 0 and 1. */
export const SEPARATOR = 2;

const COARSEST = 60;
const STARTS = 4;
/** The most that one half may weigh, as a share of the whole. */
const LARGEST_SHARE = 0.62;
const MOST_PASSES = 10;
/** A pass ends after this many moves that bring no gain. */
const PATIENCE = 300;

class Cut {
  readonly sides: Uint8Array;
  /** The weights of the two halves and the separator. */
  readonly totals = new Int32Array(3);

  private readonly graph: WeightedGraph;
  private readonly heap: MinHeap;
  /** For a vertex of the separator, how much the separator grows if it moves. */
  private readonly losses: Int32Array;
  private members: number[] = [];

  constructor(graph: WeightedGraph, sides: Uint8Array, heap: MinHeap) {
    this.graph = graph;
    this.sides = sides;
    this.heap = heap;
    this.losses = new Int32Array(sides.length);
    for (let v = 0; v < sides.length; v++) {
      this.totals[sides[v]] += graph.weights[v];
      if (sides[v] === SEPARATOR) this.members.push(v);
    }
  }

  /** |S|·(1/|A| + 1/|B|), which favours balance a little. */
  get cost(): number {
    const { totals } = this;
    return (totals[SEPARATOR] + 0.5) * (1 / (totals[0] + 0.5) + 1 / (totals[1] + 0.5));
  }

  improve(): this {
    const lighter = this.totals[0] < this.totals[1] ? 0 : 1;
    for (let pass = 0, idle = 0; pass < MOST_PASSES && idle < 2; pass++) {
      idle = this.pushInto((lighter + pass) & 1) ? 0 : idle + 1;
    }
    return this;
  }

  private place(v: number, side: number): void {
    this.totals[this.sides[v]] -= this.graph.weights[v];
    this.totals[side] += this.graph.weights[v];
    this.sides[v] = side;
  }

  /** Queues a vertex of the separator. If it has just left the far side, its neighbours there become cheaper to move. */
  private enqueue(v: number, far: number, isNew: boolean): void {
    const { sides, losses, heap } = this;
    const { starts, neighbours, weights } = this.graph;
    let loss = -weights[v];
    for (let at = starts[v], end = starts[v + 1]; at < end; at++) {
      const u = neighbours[at];
      if (sides[u] === far) loss += weights[u];
      else if (isNew && sides[u] === SEPARATOR) {
        losses[u] -= weights[v];
        heap.set(u, losses[u]);
      }
    }
    losses[v] = loss;
    heap.set(v, loss);
  }

  /** Moves vertices from the separator to one half, which draws their neighbours out of the other. Keeps the best. */
  private pushInto(near: number): boolean {
    const { sides, totals, heap, members } = this;
    const { starts, neighbours, weights } = this.graph;
    const far = 1 - near;
    const limit = LARGEST_SHARE * (totals[0] + totals[1] + totals[SEPARATOR]);
    const patience = Math.min(PATIENCE, 3 * members.length);
    const changed: number[] = [];
    for (const v of members) this.enqueue(v, far, false);
    let kept = 0;
    for (let idle = 0, best = this.cost; heap.size > 0 && idle < patience; idle++) {
      const v = heap.first;
      if (totals[near] + weights[v] > limit) break;
      heap.remove(v);
      this.place(v, near);
      changed.push(v);
      for (let at = starts[v], end = starts[v + 1]; at < end; at++) {
        const u = neighbours[at];
        if (sides[u] !== far) continue;
        this.place(u, SEPARATOR);
        changed.push(u);
        members.push(u);
        this.enqueue(u, far, true);
      }
      if (this.cost >= best) continue;
      best = this.cost;
      kept = changed.length;
      idle = 0;
    }
    heap.clear();
    for (let k = changed.length - 1; k >= kept; k--)
      this.place(changed[k], sides[changed[k]] === near ? SEPARATOR : far);
    this.members = members.filter((v) => sides[v] === SEPARATOR);
    return kept > 0;
  }
}

/** Grows half 0 breadth first from a vertex. Its frontier is the separator. */
function grow({ starts, neighbours, weights }: WeightedGraph, total: number, seed: number): Uint8Array {
  const sides = new Uint8Array(weights.length).fill(1);
  const queue: number[] = [];
  for (let head = 0, inside = 0, outside = total, unseen = seed; inside < outside; head++) {
    if (head === queue.length) {
      while (sides[unseen] !== 1) unseen = (unseen + 1) % sides.length;
      queue.push(unseen);
      outside -= weights[unseen];
    }
    const v = queue[head];
    sides[v] = 0;
    inside += weights[v];
    for (let at = starts[v]; at < starts[v + 1]; at++) {
      const u = neighbours[at];
      if (sides[u] !== 1) continue;
      sides[u] = SEPARATOR;
      outside -= weights[u];
      queue.push(u);
    }
  }
  return sides;
}

/** The side of each vertex of a graph. The best of `attempts` coarse cuts is carried up. */
export async function separate(
  finest: WeightedGraph,
  attempts: number,
  random: () => number,
  checkpoint?: Checkpoint,
): Promise<Uint8Array> {
  const total = finest.weights.reduce((sum, weight) => sum + weight, 0);
  const heap = new MinHeap(finest.weights.length);
  const cheapest = (a: Cut, b: Cut): Cut => (b.cost < a.cost ? b : a);
  const cut = async (graph: WeightedGraph, tries: number): Promise<Cut> => {
    const n = graph.weights.length;
    await checkpoint?.();
    if (tries > 1 && n < finest.weights.length / 8) {
      let best = await cut(graph, 1);
      for (let k = 1; k < tries; k++) best = cheapest(best, await cut(graph, 1));
      return best;
    }
    const [coarse, holder] = n > COARSEST ? coarsen(graph, (2 * total) / COARSEST, random) : [graph, null];
    if (!holder || coarse.weights.length > 0.9 * n) {
      const seeds = Array.from({ length: STARTS }, () => Math.floor(Math.abs(random()) * (n - 1)));
      return seeds.map((seed) => new Cut(graph, grow(graph, total, seed), heap).improve()).reduce(cheapest);
    }
    const coarseSides = (await cut(coarse, tries)).sides;
    const sides = new Uint8Array(n);
    for (let v = 0; v < n; v++) sides[v] = coarseSides[holder[v]];
    return new Cut(graph, sides, heap).improve();
  };
  return (await cut(finest, attempts)).sides;
}
