// Smaller graphs for nested dissection: one half of a cut graph, and the graph with the ends of heavy edges merged.
// Karypis and Kumar, "A fast and high quality multilevel scheme for partitioning irregular graphs", SISC 20 (1998).
import { Graph } from './dissect/part';
import { Ints, ints } from './factor/arrays';

/** Vertices are visited in a random order within runs of this length, which keeps memory accesses near each other. */
const SHUFFLED_RUN = 256;

function shuffle(n: i32, seed: u32, visits: Ints): void {
  for (let v = 0; v < n; v++) {
    seed = seed * 1664525 + 1013904223;
    const other = v - <i32>(((seed >> 16) * <u32>(v % SHUFFLED_RUN)) >> 16);
    visits[v] = visits[other];
    visits[other] = v;
  }
}

/** Gives each vertex a mate, which may be itself. No pair weighs more than `heaviest`. */
function matchHeavyEdges(graph: Graph, visits: Ints, heaviest: i32, mates: Ints): void {
  const weights = graph.weights;
  for (let k = 0; k < graph.order; k++) {
    const v = visits[k];
    if (mates[v] >= 0) continue;
    let mate = v;
    for (let at = graph.starts[v], end = graph.starts[v + 1], best = 0; at < end; at++) {
      const u = graph.neighbours[at];
      if (graph.edgeWeights[at] <= best || mates[u] >= 0 || weights[u] + weights[v] > heaviest) continue;
      best = graph.edgeWeights[at];
      mate = u;
    }
    mates[v] = mate;
    mates[mate] = v;
  }
}

function mergeEdges(graph: Graph, mates: Ints, coarse: Graph, places: Ints): void {
  const holder = coarse.labels;
  const neighbours = coarse.neighbours;
  const edgeWeights = coarse.edgeWeights;
  // Edges within a pair go to a spare place at the end.
  const spare = graph.starts[graph.order];
  coarse.starts[0] = 0;
  for (let v = 0, end = 0; v < graph.order; v++) {
    if (mates[v] < v) continue;
    const own = holder[v];
    const first = end;
    places[own] = spare;
    coarse.weights[own] = 0;
    for (let member = v, left = mates[v] === v ? 1 : 2; left > 0; left--, member = mates[v]) {
      coarse.weights[own] += graph.weights[member];
      for (let at = graph.starts[member], last = graph.starts[member + 1]; at < last; at++) {
        const other = holder[graph.neighbours[at]];
        // No branch could be predicted here.
        const isNew = places[other] < first;
        const place = select<i32>(end, places[other], isNew);
        end += <i32>isNew;
        places[other] = place;
        neighbours[place] = other;
        edgeWeights[place] = select<i32>(0, edgeWeights[place], isNew) + graph.edgeWeights[at];
      }
    }
    places[own] = -1;
    coarse.starts[own + 1] = end;
  }
}

/** Fills in the coarse graph, which has as much room as the fine one. `work` has 2n integers. */
export function coarsenGraph(fineAt: usize, coarseAt: usize, heaviest: i32, seed: u32, work: usize): void {
  const fine = changetype<Graph>(fineAt);
  const coarse = changetype<Graph>(coarseAt);
  const n = fine.order;
  const mates = ints(work).reset(n, -1);
  shuffle(n, seed, mates.from(n));
  matchHeavyEdges(fine, mates.from(n), heaviest, mates);
  let count = 0;
  for (let v = 0; v < n; v++) coarse.labels[v] = mates[v] < v ? coarse.labels[mates[v]] : count++;
  coarse.order = count;
  mergeEdges(fine, mates, coarse, mates.from(n).reset(count, -1));
}

/** Fills in the graph of the vertices on one side, whose edges weigh 1. `work` has n integers. */
export function takeSide(wholeAt: usize, sidesAt: usize, side: i32, halfAt: usize, work: usize): void {
  const whole = changetype<Graph>(wholeAt);
  const half = changetype<Graph>(halfAt);
  const sides = ints(sidesAt);
  const numbers = ints(work);
  let count = 0;
  for (let v = 0; v < whole.order; v++) numbers[v] = sides[v] === side ? count++ : -1;
  half.order = count;
  half.starts[0] = 0;
  for (let v = 0, end = 0; v < whole.order; v++) {
    if (numbers[v] < 0) continue;
    for (let at = whole.starts[v], last = whole.starts[v + 1]; at < last; at++) {
      const u = numbers[whole.neighbours[at]];
      half.neighbours[end] = u;
      half.edgeWeights[end] = 1;
      end += <i32>(u >= 0);
    }
    half.starts[numbers[v] + 1] = end;
    half.labels[numbers[v]] = whole.labels[v];
    half.weights[numbers[v]] = whole.weights[v];
  }
}
