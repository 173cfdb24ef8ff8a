// The graph of a matrix, and its ordering by approximate minimum degree (wasm/minimum-degree.ts).

import type { AnySparse } from '../../matrix/sparse.ts';
import type { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { allocateInts, storeInts } from './memory.ts';

const PIVOTS_BETWEEN_CHECKPOINTS = 256;

/** The graph of A + Aᵀ in a workspace, as compressed rows with no diagonal. */
export interface StoredGraph {
  readonly workspace: Workspace;
  readonly order: number;
  readonly entries: number;
  readonly starts: number;
  readonly neighbours: number;
}

export function storeGraph(workspace: Workspace, pattern: AnySparse): StoredGraph {
  const { rows: order, nnz } = pattern;
  const [starts, neighbours] = [allocateInts(workspace, order + 1), allocateInts(workspace, 2 * nnz)];
  const [indptr, indices] = [storeInts(workspace, pattern.indptr), storeInts(workspace, pattern.indices)];
  const work = allocateInts(workspace, order + 2 + nnz);
  workspace.kernels.symmetricGraph(order, indptr, indices, starts, neighbours, work);
  for (const address of [indptr, indices, work]) workspace.free(address);
  return { workspace, order, entries: workspace.i32[starts / 4 + order], starts, neighbours };
}

/** The address of an elimination order. The vertices in `last` end it, as they are given. */
export async function minimumDegree(graph: StoredGraph, last: Int32Array, checkpoint?: Checkpoint): Promise<number> {
  const { workspace, order, entries, starts, neighbours } = graph;
  const { kernels } = workspace;
  const words = 14 * order + Math.ceil(1.25 * entries) + 1;
  const [result, held, work] = [order, order, words].map((count) => allocateInts(workspace, count));
  workspace.i32.fill(0, held / 4, held / 4 + order);
  for (const vertex of last) workspace.i32[held / 4 + vertex] = 1;
  workspace.i32.set(last, result / 4 + order - last.length);
  // A vertex with this many neighbours would be scanned at almost every step.
  const denseDegree = Math.max(16, Math.floor(10 * Math.sqrt(order)));
  kernels.startMinimumDegree(order, starts, neighbours, held, denseDegree, result, work, words);
  while (kernels.continueMinimumDegree(PIVOTS_BETWEEN_CHECKPOINTS)) await checkpoint?.();
  workspace.free(work);
  workspace.free(held);
  return result;
}
