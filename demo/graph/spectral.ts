// Spectral layout (Koren, "Drawing graphs by eigenvectors: theory and practice") and clustering (Ng, Jordan and Weiss,
// "On spectral clustering: analysis and an algorithm"). This runs in the worker.
import { eigsh, laplacian, type SharedOptions, type SharedResult, SparseMatrix } from 'ritzkit';
import { readSparse } from '../worker/read.ts';
import type { Control } from '../worker/tasks.ts';
import { type EdgeList, GENERATORS } from './generators.ts';
import { kMeans } from './k-means.ts';

export interface Embedding extends SharedResult {
  values: Float64Array;
  /** Three coordinates of each vertex, within the unit ball. */
  axes: Float64Array[];
  /** The two ends of each edge, one after the other. */
  ends: Int32Array;
  labels: Uint8Array;
  /** Vertices outside the largest connected part. */
  omitted: number;
}

function unitWeights({ order, edges }: EdgeList): SparseMatrix {
  const [from, to] = [0, 1].map((end) => edges.map((edge) => edge[end]));
  const values = new Float64Array(2 * edges.length).fill(1);
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i: from.concat(to), j: to.concat(from), values });
}

/** Every nonzero entry off the diagonal is an edge, whatever its size or its direction. */
async function readEdges(file: File, signal: AbortSignal): Promise<EdgeList> {
  const { A } = await readSparse(file, { signal });
  if (A.rows !== A.cols) throw new Error(`An adjacency matrix is square, but this one is ${A.rows}×${A.cols}.`);
  const isEdge = (at: number): boolean => at >= 0 && Boolean(A.re[at] || A.im?.[at]);
  const edges: EdgeList['edges'] = [];
  A.rowIndices().forEach((i, at) => {
    const j = A.indices[at];
    if (isEdge(at) && (j < i || (j > i && !isEdge(A.find(j, i))))) edges.push([i, j]);
  });
  return { order: A.rows, edges };
}

/** The layout of a graph in several pieces would shrink each of them to a point. */
function largestPart(graph: EdgeList): EdgeList {
  const { indptr, indices } = unitWeights(graph);
  const seen = new Uint8Array(graph.order);
  let largest: number[] = [];
  for (let start = 0; start < graph.order; start++) {
    const part = seen[start] ? [] : [start];
    seen[start] = 1;
    for (const vertex of part) {
      for (const next of indices.subarray(indptr[vertex], indptr[vertex + 1])) {
        if (!seen[next]) part.push(next);
        seen[next] = 1;
      }
    }
    if (part.length > largest.length) largest = part;
  }
  const renamed = new Int32Array(graph.order).fill(-1);
  for (const [at, vertex] of largest.sort((a, b) => a - b).entries()) renamed[vertex] = at;
  const kept = graph.edges.filter(([i]) => renamed[i] >= 0);
  return { order: largest.length, edges: kept.map(([i, j]) => [renamed[i], renamed[j]]) };
}

export async function embedGraph(
  { source, clusters, backend }: { source: string | File; clusters: number; backend: SharedOptions['backend'] },
  control: Control,
): Promise<Embedding> {
  const whole = typeof source === 'string' ? GENERATORS[source]() : await readEdges(source, control.signal);
  const graph = largestPart(whole);
  const needed = Math.max(4, clusters);
  if (graph.order < needed) {
    throw new Error(`This needs ${needed} connected vertices, and the graph's largest part has ${graph.order}.`);
  }
  const W = unitWeights(graph);
  const k = Math.min(graph.order, Math.max(8, clusters + 2));
  const { values, vectors, converged, status, stats } = await eigsh(laplacian(W, { normalized: true }), {
    k,
    which: 'smallest',
    backend,
    ...control,
  });
  const degree = (vertex: number): number => W.indptr[vertex + 1] - W.indptr[vertex];
  const axes = [1, 2, 3].map((j) => vectors.column(j).map((entry, vertex) => entry / Math.sqrt(degree(vertex))));
  const radius = axes[0].reduce((most, x, at) => Math.max(most, Math.hypot(x, axes[1][at], axes[2][at])), 0);
  const directions = vectors
    .submatrix(0, 0, graph.order, clusters)
    .toRows()
    .map((row) => row.map((entry) => entry / Math.hypot(...row)));
  return {
    values,
    axes: axes.map((axis) => axis.map((entry) => entry / radius)),
    ends: Int32Array.from(graph.edges.flat()),
    labels: kMeans(directions, clusters),
    omitted: whole.order - graph.order,
    converged,
    status,
    stats,
  };
}
