// Coarsens a graph by merging the ends of heavy edges: Karypis and Kumar, "A fast and high quality multilevel scheme for
// partitioning irregular graphs", SIAM J. Sci. Comput. 20 (1998).

/** Compressed rows with no diagonal. A weight counts the vertices or edges of the original that were merged. */
export interface WeightedGraph {
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
  readonly edgeWeights: Int32Array;
  readonly weights: Int32Array;
}

/** Vertices are visited in a random order within runs of this length, which keeps memory accesses near each other. */
const SHUFFLED_RUN = 256;

function shuffled(n: number, random: () => number): Int32Array {
  const visits = new Int32Array(n);
  for (let v = 0; v < n; v++) {
    const other = v - Math.floor(Math.abs(random()) * (v % SHUFFLED_RUN));
    visits[v] = visits[other];
    visits[other] = v;
  }
  return visits;
}

/** Gives each vertex a mate, which may be itself. No pair weighs more than `heaviest`. */
function matchHeavyEdges(graph: WeightedGraph, visits: Int32Array, heaviest: number, mates: Int32Array): void {
  const { starts, neighbours, edgeWeights, weights } = graph;
  const n = weights.length;
  for (let k = 0; k < n; k++) {
    const v = visits[k];
    if (mates[v] >= 0) continue;
    let mate = v;
    for (let at = starts[v], best = 0; at < starts[v + 1]; at++) {
      const u = neighbours[at];
      if (edgeWeights[at] <= best || mates[u] >= 0 || weights[u] + weights[v] > heaviest) continue;
      best = edgeWeights[at];
      mate = u;
    }
    mates[v] = mate;
    mates[mate] = v;
  }
}

/** Gives the number of pairs. */
function numberPairs(mates: Int32Array, holder: Int32Array): number {
  let count = 0;
  for (let v = 0; v < mates.length; v++) holder[v] = mates[v] < v ? holder[mates[v]] : count++;
  return count;
}

/** Fills in the coarse graph. Each long loop here is a function of its own, or V8 would compile it anew at every call. */
function mergeEdges(graph: WeightedGraph, mates: Int32Array, holder: Int32Array, coarse: WeightedGraph): void {
  const { starts, neighbours, edgeWeights, weights } = graph;
  const { starts: newStarts, neighbours: newNeighbours, edgeWeights: newEdgeWeights, weights: newWeights } = coarse;
  const places = new Int32Array(newWeights.length).fill(-1);
  // Edges within a pair go to a spare place at the end.
  const spare = newNeighbours.length - 1;
  for (let v = 0, end = 0; v < mates.length; v++) {
    if (mates[v] < v) continue;
    const own = holder[v];
    const first = end;
    places[own] = spare;
    for (let member = v, left = mates[v] === v ? 1 : 2; left > 0; left--, member = mates[v]) {
      newWeights[own] += weights[member];
      for (let at = starts[member], last = starts[member + 1]; at < last; at++) {
        const other = holder[neighbours[at]];
        // No branch could be predicted here, so the choice of place is arithmetic: the mask is −1 for a new neighbour.
        const known = places[other];
        const mask = (known - first) >> 31;
        const place = known ^ ((known ^ end) & mask);
        end -= mask;
        places[other] = place;
        newNeighbours[place] = other;
        newEdgeWeights[place] += edgeWeights[at];
      }
    }
    places[own] = -1;
    newStarts[own + 1] = end;
  }
}

/** The coarser graph, and the vertex of it that holds each vertex of `graph`. */
export function coarsen(graph: WeightedGraph, heaviest: number, random: () => number): [WeightedGraph, Int32Array] {
  const n = graph.weights.length;
  const [mates, holder] = [new Int32Array(n).fill(-1), new Int32Array(n)];
  matchHeavyEdges(graph, shuffled(n, random), heaviest, mates);
  const count = numberPairs(mates, holder);
  const [starts, neighbours, edgeWeights, weights] = [count + 1, graph.starts[n] + 1, graph.starts[n] + 1, count].map(
    (length) => new Int32Array(length),
  );
  const coarse = { starts, neighbours, edgeWeights, weights };
  mergeEdges(graph, mates, holder, coarse);
  return [coarse, holder];
}
