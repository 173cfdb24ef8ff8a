// A visitor's file as a graph, with the names that the file gives its vertices. This runs in the worker.
import { readSparse, type Upload } from '../worker/read.ts';
import type { EdgeList } from './generators.ts';

export interface NamedGraph extends EdgeList {
  names: string[];
  notes: string[];
}

const mentions = (notes: string[], option: string): boolean => notes.some((note) => note.includes(`option ${option}`));

/** The reader must guess what a table means. Here it is known to be a graph, which settles two of its doubts. */
async function readAdjacency({ file, reading }: Upload, signal: AbortSignal): ReturnType<typeof readSparse> {
  const read = (assumed: Upload['reading']) => readSparse({ file, reading: { ...assumed, ...reading } }, signal);
  const first = read({});
  const guessed = await first.catch(() => null);
  // What is no square matrix can only be a list of edges, however short it is.
  const listed: Upload['reading'] = guessed && guessed.A.rows === guessed.A.cols ? {} : { layout: 'edges' };
  const found = await (listed.layout ? read(listed).catch(() => first) : first);
  // The reader names this option when a list skips numbers. Those are not vertices.
  return mentions(found.notes, 'vertices') ? read({ ...listed, vertices: 'names' }) : found;
}

/** Every nonzero entry off the diagonal is an edge, whatever its size or its direction. */
export async function readGraph(upload: Upload, signal: AbortSignal): Promise<NamedGraph> {
  const { A, format, labels, notes } = await readAdjacency(upload, signal);
  if (A.rows !== A.cols) throw new Error(`An adjacency matrix is square, but this one is ${A.rows}×${A.cols}.`);
  const isEdge = (at: number): boolean => at >= 0 && Boolean(A.re[at] || A.im?.[at]);
  const edges: EdgeList['edges'] = [];
  A.rowIndices().forEach((i, at) => {
    const j = A.indices[at];
    if (isEdge(at) && (j < i || (j > i && !isEdge(A.find(j, i))))) edges.push([i, j]);
  });
  // Only a list can count from 0, and the reader says so if it does not.
  const base = upload.reading.indexBase ?? Number(!/(edges|triplets)$/.test(format) || mentions(notes, 'indexBase'));
  return {
    order: A.rows,
    edges,
    names: Array.from({ length: A.rows }, (_, at) => labels?.[at] ?? String(at + base)),
    notes,
  };
}
