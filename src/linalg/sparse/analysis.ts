// The symbolic phase that LDLᴴ and LU share: an ordering, the tree of fronts, and what the factor will cost.

import { checkSquare } from '../../matrix/input.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type Branch, findBranches } from './branches.ts';
import { nestedDissection } from './dissection.ts';
import { allocateInts, readInts, readReals, reserve } from './memory.ts';
import { minimumDegree, type NodeOrder, type StoredGraph, storeGraph } from './ordering.ts';

/** WebAssembly has 4 GiB, and a quarter is left for pivots that are put off. */
export const MAX_FACTOR_BYTES = 3 * 2 ** 30;
/** Dissection takes about as long as half this many flops for each entry of the graph of nodes, and saves about half. */
const DISSECTION_FLOPS = 20_000;
const DENSE_SHARE = 0.1;
/** As in wasm/factor/limits.ts. */
const PACKING_BYTES = 140_000;

export interface AnalysisOptions {
  /** The default is minimum degree, or nested dissection where that is worth trying and does better. */
  readonly ordering?: 'minimum-degree' | 'nested-dissection';
  /** The caller will not factor at a cost above this, so the ordering is given up once it cannot get under it. */
  readonly maxFlops?: number;
}

/** The memory that a run of fronts needs. */
export interface FrontSizes {
  /** For one triangle: the entries stored, the bytes of their indices, and the most entries on the stack. */
  readonly storedEntries: number;
  readonly indexBytes: number;
  readonly stackEntries: number;
  readonly largestFront: number;
}

/**
 * Variable k is row and column `order[k]`. Front f eliminates variables `firstPivot[f]` to `firstPivot[f + 1] − 1`.
 * Any before the first front are singletons.
 */
export interface FrontTree extends FrontSizes {
  readonly order: Int32Array;
  readonly firstPivot: Int32Array;
  /** For each front, the number of its other variables, which `rows` lists, and of its children. */
  readonly below: Int32Array;
  readonly children: Int32Array;
  /** Empty if the factor does not fit, or the ordering is rough. */
  readonly rows: Int32Array;
  readonly branches: readonly (Branch & FrontSizes)[];
  /** The share of `storedEntries` that singletons make. */
  readonly singletonEntries?: number;
}

/** Predictions hold when no pivot is put off, and are for the scalar type of the matrix analysed. */
export interface Analysis {
  /** The entries of the triangular factors, with the diagonal once. A solve reads each of L and of U, or L twice. */
  readonly entries: number;
  /** Real operations in one factorisation. */
  readonly flops: number;
  /** The memory of one factorisation, with its work areas. */
  readonly bytes: number;
  /** Whether that memory can be had. If not, the factorisation refuses to start. */
  readonly fits: boolean;
  /** The ordering was given up, so these figures are too high. A factorisation would first order its matrix again. */
  readonly isRough: boolean;
  readonly ordering: 'minimum-degree' | 'nested-dissection';
  readonly tree: FrontTree;
}

export interface Kind {
  readonly hermitian: boolean;
  readonly complex: boolean;
}

/** The bytes of the front, of the stack, and of each triangle. */
export function regionSizes(sizes: FrontSizes, { hermitian, complex }: Kind, keepsFactor = true): number[] {
  const entryBytes = complex ? 16 : 8;
  const panel = (sizes.largestFront + 12) * 68 * entryBytes;
  const front = (sizes.largestFront + 12) ** 2 * entryBytes + 2 * panel + PACKING_BYTES;
  const stack = (hermitian ? 1 : 2) * sizes.stackEntries * entryBytes + 1024;
  const triangle = keepsFactor ? sizes.storedEntries * entryBytes + sizes.indexBytes + panel : 0;
  return [front, stack, triangle, hermitian ? 0 : triangle];
}

/** The bytes of a factorisation of a matrix with `nnz` entries. */
export function memoryNeeded(tree: FrontTree, kind: Kind, nnz: number, keepsFactor = true): number {
  const [entryBytes, triangles] = [kind.complex ? 16 : 8, kind.hermitian ? 1 : 2];
  const regions = [regionSizes(tree, kind, keepsFactor), ...tree.branches.map((own) => regionSizes(own, kind, false))];
  const rest = triangles * nnz * (entryBytes + 4) + tree.order.length * (170 + 7 * entryBytes) + 4 * tree.rows.length;
  return regions.flat().reduce((sum, bytes) => sum + bytes, rest);
}

/** An order with its elimination tree, and the entries and flops of a real Cholesky factor. */
interface CandidateOrdering extends NodeOrder {
  readonly ordering: Analysis['ordering'];
  readonly parent: number;
  readonly below: number;
  readonly entries: number;
  readonly flops: number;
}

async function evaluate(
  graph: StoredGraph,
  ordering: Analysis['ordering'],
  found: NodeOrder,
  checkpoint?: Checkpoint,
): Promise<CandidateOrdering> {
  await checkpoint?.();
  const { workspace, nodes: n, starts, neighbours, weights } = graph;
  const [parent, below, totals, work] = [n, n, 4, 5 * n].map((count) => allocateInts(workspace, count));
  workspace.kernels.countColumns(n, starts, neighbours, weights, found.order, parent, below, totals, work);
  workspace.free(work);
  const [entries, flops] = readReals(workspace, totals, 2);
  await checkpoint?.();
  return { ...found, ordering, parent, below, entries, flops };
}

async function chooseOrder(
  graph: StoredGraph,
  ordering: AnalysisOptions['ordering'],
  maxFlops: number,
  checkpoint?: Checkpoint,
): Promise<CandidateOrdering> {
  const dissect = async (limit: number): Promise<CandidateOrdering | null> => {
    const found = await nestedDissection(graph, limit, checkpoint);
    return found && evaluate(graph, 'nested-dissection', found, checkpoint);
  };
  if (ordering === 'nested-dissection') return (await dissect(Infinity)) as CandidateOrdering;
  const byDegree = await minimumDegree(graph, new Int32Array(0), maxFlops, checkpoint);
  const greedy = await evaluate(graph, 'minimum-degree', byDegree, checkpoint);
  // A budget must pay for the dissection as well as for the factor.
  const repays = Math.min(greedy.flops, 2 * maxFlops) > DISSECTION_FLOPS * (graph.entries + graph.nodes);
  // A matrix that fills up this much has no small separators.
  const isDense = !greedy.isRough && greedy.entries > DENSE_SHARE * graph.unknowns ** 2;
  const dissected = !ordering && repays && !isDense && (await dissect(Math.min(greedy.flops, maxFlops)));
  const best = dissected && dissected.flops < greedy.flops ? dissected : greedy;
  // A crude order that is within the budget after all will do.
  return { ...best, isRough: best.isRough && best.flops > maxFlops };
}

async function buildTree(graph: StoredGraph, best: CandidateOrdering, checkpoint?: Checkpoint): Promise<FrontTree> {
  const { workspace, unknowns: n, nodes, starts, neighbours, weights, nodeOf } = graph;
  const { parent, below } = best;
  const { kernels } = workspace;
  const counts = [n, nodes + 1, nodes, 10, 5 * nodes];
  const [order, firstPivot, children, totals, work] = counts.map((count) => allocateInts(workspace, count));
  const fronts = kernels.groupFronts(nodes, weights, best.order, parent, below, firstPivot, work);
  kernels.orderUnknowns(n, nodeOf, best.order, order);
  const measure = (first: number, end: number): FrontSizes & { rowCount: number } => {
    kernels.measureFronts(first, end, firstPivot, parent, below, children, totals, work);
    const [storedEntries, indexBytes, stackEntries, largestFront, rowCount] = readReals(workspace, totals, 5);
    return { storedEntries, indexBytes, stackEntries, largestFront, rowCount };
  };
  const sizes = measure(0, fronts);
  await checkpoint?.();
  const fits = !best.isRough && 8 * sizes.storedEntries <= MAX_FACTOR_BYTES;
  const rows = allocateInts(workspace, fits ? sizes.rowCount : 0);
  if (fits)
    kernels.listFrontRows(
      nodes,
      starts,
      neighbours,
      weights,
      nodeOf,
      order,
      fronts,
      firstPivot,
      parent,
      below,
      rows,
      work,
    );
  await checkpoint?.();
  const tree = {
    ...sizes,
    order: readInts(workspace, order, n),
    firstPivot: readInts(workspace, firstPivot, fronts + 1),
    below: readInts(workspace, below, fronts),
    children: readInts(workspace, children, fronts),
    rows: readInts(workspace, rows, fits ? sizes.rowCount : 0),
  };
  await checkpoint?.();
  const branches = fits ? findBranches({ ...tree, parent: readInts(workspace, parent, fronts) }) : [];
  return { ...tree, branches: branches.map((branch) => ({ ...branch, ...measure(branch.first, branch.end) })) };
}

export async function analyze(
  pattern: AnySparse,
  hermitian: boolean,
  checkpoint?: Checkpoint,
  { ordering, maxFlops = Infinity }: AnalysisOptions = {},
): Promise<Analysis> {
  checkSquare(pattern, 'The matrix');
  const { rows: n, complex, nnz } = pattern;
  const flopFactor = (complex ? 4 : 1) * (hermitian ? 1 : 2);
  const workspace = await Workspace.open({ isNested: true });
  try {
    reserve(workspace, 90 * n + 16 * nnz);
    const graph = await storeGraph(workspace, pattern, checkpoint);
    const best = await chooseOrder(graph, ordering, maxFlops / flopFactor, checkpoint);
    const tree = await buildTree(graph, best, checkpoint);
    const bytes = memoryNeeded(tree, { hermitian, complex }, nnz);
    const entries = hermitian ? best.entries : 2 * best.entries - n;
    const fits = bytes <= MAX_FACTOR_BYTES;
    return {
      entries,
      flops: flopFactor * best.flops,
      bytes,
      fits,
      isRough: best.isRough,
      ordering: best.ordering,
      tree,
    };
  } finally {
    workspace.close();
  }
}
