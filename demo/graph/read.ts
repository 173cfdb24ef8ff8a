// A visitor's file as a graph, with the names that the file gives its vertices. This runs in the worker.
import { readSparse, type Upload } from '../worker/read.ts';
import type { EdgeList } from './generators.ts';

export interface NamedGraph extends EdgeList {
  names: string[];
  notes: string[];
}

/** A table that is no adjacency matrix can only be a list of edges here, however short it is. */
async function readSquare(upload: Upload, signal: AbortSignal): ReturnType<typeof readSparse> {
  const first = readSparse(upload, signal);
  const found = await first.catch(() => null);
  if (upload.reading.layout || (found && found.A.rows === found.A.cols)) return first;
  return readSparse({ ...upload, reading: { ...upload.reading, layout: 'edges' } }, signal).catch(() => first);
}

/** Every nonzero entry off the diagonal is an edge, whatever its size or its direction. */
export async function readGraph(upload: Upload, signal: AbortSignal): Promise<NamedGraph> {
  const { A, format, labels, notes } = await readSquare(upload, signal);
  if (A.rows !== A.cols) throw new Error(`An adjacency matrix is square, but this one is ${A.rows}×${A.cols}.`);
  const isEdge = (at: number): boolean => at >= 0 && Boolean(A.re[at] || A.im?.[at]);
  const rows = A.rowIndices();
  // A list declares no vertices, so the numbers that it skips are not vertices. A matrix declares them all.
  const isList = !labels && /(edges|triplets)$/.test(format);
  const vertices = isList
    ? [...new Set([...rows, ...A.indices])].sort((a, b) => a - b)
    : Array.from({ length: A.rows }, (_, at) => at);
  const places = new Map(vertices.map((vertex, at) => [vertex, at]));
  const edges: EdgeList['edges'] = [];
  rows.forEach((i, at) => {
    const j = A.indices[at];
    if (isEdge(at) && (j < i || (j > i && !isEdge(A.find(j, i))))) edges.push([places.get(i) ?? 0, places.get(j) ?? 0]);
  });
  const startsAtOne = !isList || notes.some((note) => note.includes('start at 1'));
  const base = upload.reading.indexBase ?? Number(startsAtOne);
  return { order: vertices.length, edges, names: vertices.map((at) => labels?.[at] ?? String(at + base)), notes };
}
