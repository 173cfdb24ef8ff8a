// A weighted graph, as nested dissection cuts and coarsens it. src/linalg/sparse/separator.ts lays it out.
import { Ints } from '../factor/arrays';

/** The two halves are sides 0 and 1. */
export const SEPARATOR = 2;

/** Compressed rows with no diagonal. A weight counts the vertices or edges of the original that were merged. */
@unmanaged
export class Graph {
  order: i32;
  starts: Ints;
  weights: Ints;
  /** The original number of each vertex. In a coarse graph, the vertex here that holds each one of the finer. */
  labels: Ints;
  neighbours: Ints;
  edgeWeights: Ints;
}
