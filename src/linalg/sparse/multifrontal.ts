// The multifrontal method, for LDLᴴ and LU: Liu, "The multifrontal method for sparse matrix solution: theory and
// practice", SIAM Review 34 (1992). A column with no stable pivot in its front is put off to the parent. The loop over
// fronts is wasm/multifrontal.ts; parts.ts gives it memory and threads, runs its large products, and yields.

import { RitzkitError } from '../../core/errors.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { unitScale } from '../../matrix/values.ts';
import { CpuContext } from '../../runtime/cpu/context.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { type FrontTree, MAX_FACTOR_BYTES, memoryNeeded } from './analysis.ts';
import { allocateInts, reserve, storeInts } from './memory.ts';
import { runStage, slotsOf, startParts } from './parts.ts';
import { StoredFactors } from './stored-factors.ts';

/** How many eigenvalues of a Hermitian matrix have each sign. */
export interface Inertia {
  readonly negative: number;
  readonly zero: number;
  readonly positive: number;
}

export interface Elimination {
  readonly tree: FrontTree;
  readonly matrix: AnySparse;
  readonly hermitian: boolean;
  readonly keepsFactor: boolean;
  /** For each row of `matrix`, the row of the right-hand side that goes with it. The default is the same row. */
  readonly rowOrigins?: Int32Array | null;
  /** Powers of two for the rows and the columns, from which equilibration starts. */
  readonly scales?: readonly [Float64Array, Float64Array];
}

/** The addresses of a matrix's row starts, column indices and values. */
function storeRows(context: CpuContext, matrix: AnySparse): [number, number, number] {
  const { workspace, entryBytes } = context;
  const values = workspace.allocate(matrix.nnz * entryBytes);
  context.store(values, matrix, 0, matrix.nnz, 1);
  return [storeInts(workspace, matrix.indptr), storeInts(workspace, matrix.indices), values];
}

/** Equilibrates the matrix and hands it to the kernels. Its row and column scales go to `target`, in this order. */
async function loadMatrix(
  context: CpuContext,
  { matrix, hermitian, scales }: Elimination,
  order: number,
  target: number,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { workspace, complex, width, entryBytes } = context;
  const { kernels } = workspace;
  const n = matrix.rows;
  const stored = storeRows(context, matrix);
  const rows = workspace.allocate(8 * n);
  const cols = hermitian ? rows : workspace.allocate(8 * n);
  // An empty row keeps this scale, so the pivot it is given is in proportion to the matrix.
  const uniform = unitScale(Math.sqrt(kernels.largestReal(matrix.nnz * width, stored[2])));
  [rows, cols].forEach((address, side) => {
    if (scales) workspace.f64.set(scales[side], address / 8);
    else workspace.f64.fill(uniform, address / 8, address / 8 + n);
  });
  const work = workspace.allocate(16 * n);
  await checkpoint?.();
  if (!kernels.equilibrateRows(n, complex, ...stored, rows, cols, work)) {
    throw new RitzkitError(
      'not-finite',
      'The matrix to factor holds NaN or Infinity. Check its entries and the shift.',
    );
  }
  kernels.gatherReals(n, target, rows, order);
  kernels.gatherReals(n, target + 8 * n, cols, order);
  for (const address of new Set([rows, cols, work])) workspace.free(address);
  const hand = (adjoint: boolean, arrays: [number, number, number]): void => {
    const kept = workspace.allocate(4 * (n + 3) + (matrix.nnz + 1) * (4 + entryBytes));
    kernels.setFrontMatrix(adjoint, ...arrays, target, kept);
    for (const address of arrays) workspace.free(address);
  };
  await checkpoint?.();
  hand(hermitian, stored);
  await checkpoint?.();
  if (hermitian) return;
  const adjoint = matrix.adjoint();
  await checkpoint?.();
  hand(true, storeRows(context, adjoint));
}

function checkFit({ tree, matrix }: Elimination, bytes: number): void {
  const n = tree.order.length;
  if (matrix.rows !== n || matrix.cols !== n) {
    const message = `The analysis is for order ${n}, but the matrix is ${matrix.rows}×${matrix.cols}.`;
    throw new RitzkitError('size-mismatch', message);
  }
  if (bytes <= MAX_FACTOR_BYTES) return;
  const [needed, limit] = [bytes, MAX_FACTOR_BYTES].map((size) => Math.ceil(size / 2 ** 20));
  const message = `The sparse factor would take ${needed} MiB, and the limit is ${limit}. Use an iterative method.`;
  throw new RitzkitError('too-large', message);
}

/** For LU, `inertia.zero` counts the negligible pivots. With `keepsFactor` false, `factors` can only be closed. */
export async function eliminate(
  problem: Elimination,
  checkpoint?: Checkpoint,
): Promise<{ inertia: Inertia; factors: StoredFactors }> {
  const { tree, matrix, hermitian, keepsFactor, rowOrigins } = problem;
  const { rows: n, complex, nnz } = matrix;
  const kind = { hermitian, complex };
  checkFit(problem, memoryNeeded(tree, kind, nnz));
  const workspace = await Workspace.open({ isNested: true });
  try {
    const { kernels } = workspace;
    const context = new CpuContext(workspace, complex);
    reserve(workspace, memoryNeeded(tree, kind, nnz, keepsFactor));
    const [maps, scales] = [8 * n, 16 * n].map((bytes) => workspace.allocate(bytes));
    const order = maps + 4 * n;
    workspace.i32.set(rowOrigins ? tree.order.map((row) => rowOrigins[row]) : tree.order, maps / 4);
    workspace.i32.set(tree.order, order / 4);
    const slots = slotsOf(tree);
    kernels.startFronts(n, complex, hermitian, keepsFactor, order, allocateInts(workspace, 2 * n + slots.length));
    const [firstPivot, below, children, listed] = [tree.firstPivot, tree.below, tree.children, slots].map((array) =>
      storeInts(workspace, array),
    );
    kernels.setFrontTree(firstPivot, below, children, listed, slots.length);
    await checkpoint?.();
    await loadMatrix(context, problem, order, scales, checkpoint);
    const stages = startParts(context, tree, kind, keepsFactor);
    const reports: number[][] = [];
    const total = (at: number): number => reports.reduce((sum, report) => sum + report[at], 0);
    for (const parts of stages) {
      reports.push(...(await runStage(context, parts, hermitian, checkpoint)));
      if (total(3) === 0) continue;
      const message = 'The matrix has an entry outside the pattern that was analysed. Analyse the whole pattern.';
      throw new RitzkitError('invalid-argument', message);
    }
    const [negative, zero, positive] = [0, 1, 2].map(total);
    if (negative + zero + positive !== n) {
      throw new RitzkitError('unstable', 'The entries of the sparse factor overflowed. Use an iterative method.');
    }
    const inverses = reports.map((report) => report.slice(4));
    const layout = { order: n, slots: slots.length, entries: tree.storedEntries, maps, scales, stages, inverses };
    return { inertia: { negative, zero, positive }, factors: new StoredFactors(context, layout) };
  } catch (error) {
    workspace.close();
    throw error;
  }
}
