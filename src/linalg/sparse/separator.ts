// A small set of vertices that cuts a graph in two. It is found on a coarse graph (wasm/coarsening.ts), and improved on
// each finer one (wasm/separator.ts).

import type { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { allocateInts, readInts } from './memory.ts';

/** The two halves are sides 0 and 1. */
export const SEPARATOR = 2;
const COARSEST = 60;
const STARTS = 4;

/** The words of a `Graph` in wasm/dissect/part.ts. */
const FIELDS = ['order', 'starts', 'weights', 'labels', 'neighbours', 'edgeWeights'] as const;

/** A weighted graph in one allocation of a workspace. */
export class HeldGraph {
  readonly workspace: Workspace;
  readonly address: number;

  /** It has room for so many vertices and edges, and is filled in by a kernel or by the caller. */
  constructor(workspace: Workspace, order: number, entries: number) {
    const lengths = [order + 1, order, order, entries + 1];
    this.workspace = workspace;
    this.address = allocateInts(workspace, 3 * order + 2 * entries + 3 + FIELDS.length);
    const words = [order, this.address + 4 * FIELDS.length];
    for (const length of lengths) words.push(words[words.length - 1] + 4 * length);
    workspace.i32.set(words, this.address / 4);
  }

  /** The order, or the address of an array. */
  get(field: (typeof FIELDS)[number]): number {
    return this.workspace.i32[this.address / 4 + FIELDS.indexOf(field)] >>> 0;
  }

  /** A copy of an array that has an entry for each vertex. */
  read(field: 'weights' | 'labels'): Int32Array {
    return readInts(this.workspace, this.get(field), this.get('order'));
  }

  /** An empty graph with as much room as this one takes. */
  blank(): HeldGraph {
    const order = this.get('order');
    return new HeldGraph(this.workspace, order, this.workspace.i32[this.get('starts') / 4 + order]);
  }
}

/** The address of the side of each vertex, and the cost of that cut. */
interface Cut {
  readonly sides: number;
  readonly cost: number;
}

/** The address of the side of each vertex of a graph, for the caller to free. The best of `attempts` coarse cuts is carried up. */
export async function separate(
  finest: HeldGraph,
  attempts: number,
  random: () => number,
  checkpoint?: Checkpoint,
): Promise<number> {
  const { workspace } = finest;
  const { kernels } = workspace;
  const total = finest.read('weights').reduce((sum, weight) => sum + weight, 0);
  const work = workspace.scratch('cuts', 4 * (6 * finest.get('order') + 3));
  const below = (bound: number): number => Math.floor(Math.abs(random()) * bound);
  const bestOf = async (count: number, find: () => Cut | Promise<Cut>): Promise<Cut> => {
    let best = await find();
    for (let k = 1; k < count; k++) {
      const other = await find();
      workspace.free((other.cost < best.cost ? best : other).sides);
      if (other.cost < best.cost) best = other;
    }
    return best;
  };
  const cut = async (graph: HeldGraph, tries: number): Promise<Cut> => {
    const n = graph.get('order');
    const improved = (start: (sides: number) => void): Cut => {
      const sides = allocateInts(workspace, n);
      start(sides);
      return { sides, cost: kernels.improveCut(graph.address, sides, work) };
    };
    await checkpoint?.();
    if (tries > 1 && n < finest.get('order') / 8) return bestOf(tries, () => cut(graph, 1));
    const coarse = graph.blank();
    if (n > COARSEST) kernels.coarsenGraph(graph.address, coarse.address, (2 * total) / COARSEST, below(2 ** 31), work);
    const rough = coarse.get('order') <= 0.9 * n && (await cut(coarse, tries));
    const found = rough
      ? improved((sides) => kernels.gatherInts(n, sides, rough.sides, coarse.get('labels')))
      : await bestOf(STARTS, () =>
          improved((sides) => kernels.growCut(graph.address, total, below(n - 1), sides, work)),
        );
    if (rough) workspace.free(rough.sides);
    workspace.free(coarse.address);
    return found;
  };
  return (await cut(finest, attempts)).sides;
}
