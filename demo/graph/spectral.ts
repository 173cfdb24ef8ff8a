// Spectral layout (Koren, "Drawing graphs by eigenvectors: theory and practice") and clustering (Ng, Jordan and Weiss,
// "On spectral clustering: analysis and an algorithm"). This runs in the worker.
import { eigsh, laplacian, type SharedOptions, type SharedResult, SparseMatrix } from 'ritzkit';
import type { Upload } from '../worker/read.ts';
import type { Control } from '../worker/tasks.ts';
import { type EdgeList, GENERATORS } from './generators.ts';
import { kMeans } from './k-means.ts';
import { type NamedGraph, readGraph } from './read.ts';

export interface Embedding extends SharedResult {
  values: Float64Array;
  /** Three coordinates of each vertex, within the unit ball. */
  axes: Float64Array[];
  /** The two ends of each edge, one after the other. */
  ends: Int32Array;
  labels: Uint8Array;
  names: string[];
  /** The names of the vertices outside the largest connected part. */
  omitted: string[];
  /** What the reader assumed about the file. */
  notes: string[];
}

function unitWeights({ order, edges }: EdgeList): SparseMatrix {
  const [from, to] = [0, 1].map((end) => edges.map((edge) => edge[end]));
  const values = new Float64Array(2 * edges.length).fill(1);
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i: from.concat(to), j: to.concat(from), values });
}

function generate(kind: string): NamedGraph {
  const graph = GENERATORS[kind]();
  return { ...graph, names: Array.from({ length: graph.order }, (_, at) => String(at + 1)), notes: [] };
}

/** The layout of a graph in several pieces would shrink each of them to a point. */
function largestPart(graph: NamedGraph): EdgeList & Pick<Embedding, 'names' | 'omitted'> {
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
  return {
    order: largest.length,
    edges: kept.map(([i, j]) => [renamed[i], renamed[j]]),
    names: largest.map((vertex) => graph.names[vertex]),
    omitted: graph.names.filter((_, vertex) => renamed[vertex] < 0),
  };
}

export async function embedGraph(
  { source, clusters, backend }: { source: string | Upload; clusters: number; backend: SharedOptions['backend'] },
  control: Control,
): Promise<Embedding> {
  const whole = typeof source === 'string' ? generate(source) : await readGraph(source, control.signal);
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
    names: graph.names,
    omitted: graph.omitted,
    notes: whole.notes,
    converged,
    status,
    stats,
  };
}
