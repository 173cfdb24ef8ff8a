// The graph of a matrix, and its ordering by approximate minimum degree (wasm/minimum-degree.ts).

import type { AnySparse } from '../../matrix/sparse.ts';
import type { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { allocateInts, storeInts } from './memory.ts';

/** Entries of lists that minimum degree reads between two checkpoints. */
const SCANS_IN_A_SLICE = 500_000;
/**
 * What an ordering may read on a budget of flops. A mesh needs some tens of scans for each entry, and hubs need far more.
 * A scan takes as long as about 60 flops, so the rest is a tenth of the time that the factor may take.
 */
const SCANS = { perEntry: 50, perFlop: 1 / 600 };

/** The graph of A + Aᵀ in a workspace, as compressed rows with no diagonal. Unknowns with the same neighbours are one node. */
export interface StoredGraph {
  readonly workspace: Workspace;
  readonly unknowns: number;
  readonly nodes: number;
  readonly entries: number;
  readonly starts: number;
  readonly neighbours: number;
  /** The number of unknowns in each node, and the node of each unknown. */
  readonly weights: number;
  readonly nodeOf: number;
}

export async function storeGraph(
  workspace: Workspace,
  pattern: AnySparse,
  checkpoint?: Checkpoint,
): Promise<StoredGraph> {
  const { rows: n, nnz } = pattern;
  const [starts, weights, nodeOf, neighbours] = [n + 1, n, n, 2 * nnz].map((count) => allocateInts(workspace, count));
  const [indptr, indices] = [storeInts(workspace, pattern.indptr), storeInts(workspace, pattern.indices)];
  const work = allocateInts(workspace, n + 2 + nnz);
  await checkpoint?.();
  workspace.kernels.symmetricGraph(n, indptr, indices, starts, neighbours, work);
  await checkpoint?.();
  const nodes = workspace.kernels.mergeIntoNodes(n, starts, neighbours, nodeOf, weights, work);
  for (const address of [indptr, indices, work]) workspace.free(address);
  const entries = workspace.i32[starts / 4 + nodes];
  return { workspace, unknowns: n, nodes, entries, starts, neighbours, weights, nodeOf };
}

/** A node with more neighbours than this would be scanned at almost every step, and lie in every separator. It comes last. */
export const denseDegree = ({ nodes }: StoredGraph): number => Math.max(16, Math.floor(10 * Math.sqrt(nodes)));

export interface NodeOrder {
  /** The address of the nodes, in the order of their elimination. */
  readonly order: number;
  /** Whether the ordering was given up, and finished crudely. */
  readonly isRough: boolean;
}

/** The nodes in `last` end the order, as they are given. `maxFlops` is for a real Cholesky factor. */
export async function minimumDegree(
  graph: StoredGraph,
  last: Int32Array,
  maxFlops: number,
  checkpoint?: Checkpoint,
): Promise<NodeOrder> {
  const { workspace, unknowns, nodes, entries, starts, neighbours, weights } = graph;
  const { kernels } = workspace;
  await checkpoint?.();
  const words = 12 * nodes + 2 * unknowns + Math.ceil(1.25 * entries) + 1;
  const [order, held, work] = [nodes, nodes, words].map((count) => allocateInts(workspace, count));
  workspace.i32.fill(0, held / 4, held / 4 + nodes);
  for (const node of last) workspace.i32[held / 4 + node] = 1;
  workspace.i32.set(last, order / 4 + nodes - last.length);
  kernels.startMinimumDegree(
    nodes,
    unknowns,
    starts,
    neighbours,
    weights,
    held,
    denseDegree(graph),
    order,
    work,
    words,
  );
  const maxScans = SCANS.perEntry * (entries + nodes) + SCANS.perFlop * maxFlops;
  let state = 1;
  while (state > 0) {
    await checkpoint?.();
    state = kernels.continueMinimumDegree(SCANS_IN_A_SLICE, maxFlops, maxScans);
  }
  workspace.free(work);
  workspace.free(held);
  return { order, isRough: state < 0 };
}
