// The symbolic phase that LDLᴴ and LU share: an ordering, the tree of fronts, and what the factor will cost.
import { Workspace } from '../backend/cpu/workspace.ts';
import type { Checkpoint } from '../backend/operations.ts';
import { checkSquare } from '../matrix/input.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import { nestedDissection } from './dissection.ts';
import { allocateInts, readInts, readReals, reserve } from './memory.ts';
import { minimumDegree, type StoredGraph, storeGraph } from './ordering.ts';

/** WebAssembly has 4 GiB, and a quarter is left for pivots that are put off. */
export const MAX_FACTOR_BYTES = 3 * 2 ** 30;
/** Dissection takes about as long as half this many flops for each entry of the graph, and saves about half. */
const DISSECTION_FLOPS = 20_000;
/** Dissection seldom divides the flops by more than this. */
const BEST_GAIN = 4;
const DENSE_SHARE = 0.1;

export interface AnalysisOptions {
  /** The default is minimum degree, or nested dissection where that is worth trying and does better. */
  readonly ordering?: 'minimum-degree' | 'nested-dissection';
  /** The caller will not factor at a cost above this, so no time goes on an ordering that cannot get under it. */
  readonly maxFlops?: number;
}

/**
 * Variable k is row and column `order[k]`. Front f eliminates variables `firstPivot[f]` to `firstPivot[f + 1] − 1`.
 * Any before the first front are singletons.
 */
export interface FrontTree {
  readonly order: Int32Array;
  readonly firstPivot: Int32Array;
  /** For each front, the number of its other variables, which `rows` lists, and of its children. */
  readonly below: Int32Array;
  readonly children: Int32Array;
  /** Empty if the factor does not fit. */
  readonly rows: Int32Array;
  /** For one triangle: the entries stored, the bytes of their indices, and the most entries on the stack. */
  readonly storedEntries: number;
  readonly indexBytes: number;
  readonly stackEntries: number;
  readonly largestFront: number;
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
  readonly ordering: 'minimum-degree' | 'nested-dissection';
  readonly tree: FrontTree;
}

export interface Kind {
  readonly hermitian: boolean;
  readonly complex: boolean;
}

/** The bytes of the front, of the stack, of each triangle, and of everything, for a matrix of `nnz` entries. */
export function memoryPlan(tree: FrontTree, { hermitian, complex }: Kind, nnz: number, keepsFactor = true) {
  const [entryBytes, triangles] = [complex ? 16 : 8, hermitian ? 1 : 2];
  const { largestFront, order } = tree;
  const panel = (largestFront + 12) * 68 * entryBytes;
  const front = (largestFront + 12) ** 2 * entryBytes + 2 * panel;
  const stack = triangles * tree.stackEntries * entryBytes + 1024;
  const triangle = keepsFactor ? tree.storedEntries * entryBytes + tree.indexBytes + panel : 0;
  const rest = triangles * nnz * (entryBytes + 4) + order.length * (100 + 5 * entryBytes) + 4 * tree.rows.length;
  return { front, stack, triangle, total: front + stack + triangles * triangle + rest };
}

/** An order with its elimination tree, and the entries and flops of a real Cholesky factor. */
interface Candidate {
  readonly ordering: Analysis['ordering'];
  readonly order: number;
  readonly parent: number;
  readonly below: number;
  readonly entries: number;
  readonly flops: number;
}

function evaluate(graph: StoredGraph, ordering: Analysis['ordering'], order: number): Candidate {
  const { workspace, order: n, starts, neighbours } = graph;
  const [parent, below, totals, work] = [n, n, 4, 5 * n].map((count) => allocateInts(workspace, count));
  workspace.kernels.countColumns(n, starts, neighbours, order, parent, below, totals, work);
  workspace.free(work);
  const [entries, flops] = readReals(workspace, totals, 2);
  return { ordering, order, parent, below, entries, flops };
}

async function chooseOrder(
  graph: StoredGraph,
  ordering: AnalysisOptions['ordering'],
  maxFlops: number,
  checkpoint?: Checkpoint,
): Promise<Candidate> {
  const dissect = async () => evaluate(graph, 'nested-dissection', await nestedDissection(graph, checkpoint));
  if (ordering === 'nested-dissection') return dissect();
  const greedy = evaluate(graph, 'minimum-degree', await minimumDegree(graph, new Int32Array(0), checkpoint));
  const repays = greedy.flops > DISSECTION_FLOPS * (graph.entries + graph.order);
  // A matrix that fills up this much has no small separators.
  const isDense = greedy.entries > DENSE_SHARE * graph.order ** 2;
  if (ordering || !repays || isDense || greedy.flops > BEST_GAIN * maxFlops) return greedy;
  const dissected = await dissect();
  return dissected.flops < greedy.flops ? dissected : greedy;
}

function buildTree(graph: StoredGraph, { order, parent, below }: Candidate): FrontTree {
  const { workspace, order: n, starts, neighbours } = graph;
  const { kernels } = workspace;
  const [firstPivot, children, totals, work] = [n + 1, n, 10, 5 * n].map((count) => allocateInts(workspace, count));
  const fronts = kernels.groupFronts(n, order, parent, below, firstPivot, work);
  kernels.measureFronts(fronts, firstPivot, parent, below, children, totals, work);
  const [storedEntries, indexBytes, stackEntries, largestFront, rowCount] = readReals(workspace, totals, 5);
  const listed = 8 * storedEntries <= MAX_FACTOR_BYTES ? rowCount : 0;
  const rows = allocateInts(workspace, listed);
  if (listed > 0) kernels.listFrontRows(n, starts, neighbours, order, fronts, firstPivot, parent, below, rows, work);
  return {
    order: readInts(workspace, order, n),
    firstPivot: readInts(workspace, firstPivot, fronts + 1),
    below: readInts(workspace, below, fronts),
    children: readInts(workspace, children, fronts),
    rows: readInts(workspace, rows, listed),
    storedEntries,
    indexBytes,
    stackEntries,
    largestFront,
  };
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
  const workspace = await Workspace.open();
  try {
    reserve(workspace, 80 * n + 16 * nnz);
    const graph = storeGraph(workspace, pattern);
    const best = await chooseOrder(graph, ordering, maxFlops / flopFactor, checkpoint);
    await checkpoint?.();
    const tree = buildTree(graph, best);
    const bytes = memoryPlan(tree, { hermitian, complex }, nnz).total;
    const entries = hermitian ? best.entries : 2 * best.entries - n;
    const fits = bytes <= MAX_FACTOR_BYTES;
    return { entries, flops: flopFactor * best.flops, bytes, fits, ordering: best.ordering, tree };
  } finally {
    workspace.close();
  }
}
