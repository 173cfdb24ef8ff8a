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

/** Gives each vertex a mate, which may be itself. No pair weighs more than `heaviest`. */
function matchHeavyEdges(graph: WeightedGraph, heaviest: number, random: () => number): Int32Array {
  const { starts, neighbours, edgeWeights, weights } = graph;
  const n = weights.length;
  const visits = new Int32Array(n);
  for (let v = 0; v < n; v++) {
    const other = v - Math.floor(Math.abs(random()) * (v % SHUFFLED_RUN));
    visits[v] = visits[other];
    visits[other] = v;
  }
  const mates = new Int32Array(n).fill(-1);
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
  return mates;
}

/** The coarser graph, and the vertex of it that holds each vertex of `graph`. */
export function coarsen(graph: WeightedGraph, heaviest: number, random: () => number): [WeightedGraph, Int32Array] {
  const { starts, neighbours, edgeWeights, weights } = graph;
  const mates = matchHeavyEdges(graph, heaviest, random);
  const holder = new Int32Array(mates.length);
  let count = 0;
  for (let v = 0; v < mates.length; v++) holder[v] = mates[v] < v ? holder[mates[v]] : count++;
  const [newStarts, newWeights] = [new Int32Array(count + 1), new Int32Array(count)];
  const [newNeighbours, newEdgeWeights] = [new Int32Array(starts[mates.length]), new Int32Array(starts[mates.length])];
  const places = new Int32Array(count).fill(-1);
  for (let v = 0, end = 0; v < mates.length; v++) {
    if (mates[v] < v) continue;
    const own = holder[v];
    const first = end;
    for (let member = v, left = mates[v] === v ? 1 : 2; left > 0; left--, member = mates[v]) {
      newWeights[own] += weights[member];
      for (let at = starts[member], last = starts[member + 1]; at < last; at++) {
        const other = holder[neighbours[at]];
        if (other === own) continue;
        if (places[other] < first) {
          places[other] = end;
          newNeighbours[end++] = other;
        }
        newEdgeWeights[places[other]] += edgeWeights[at];
      }
    }
    newStarts[own + 1] = end;
  }
  return [{ starts: newStarts, neighbours: newNeighbours, edgeWeights: newEdgeWeights, weights: newWeights }, holder];
}
