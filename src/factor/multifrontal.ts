// The multifrontal method, for LDLᴴ and LU: Liu, "The multifrontal method for sparse matrix solution: theory and
// practice", SIAM Review 34 (1992). A column with no stable pivot in its front is put off to the parent. The loop over
// fronts is assembly/multifrontal.ts; this half gives it memory, runs its large products, and yields.
import { CpuContext } from '../backend/cpu/context.ts';
import { multiplyPanels } from '../backend/cpu/gemm.ts';
import { Workspace } from '../backend/cpu/workspace.ts';
import type { Checkpoint } from '../backend/operations.ts';
import { RitzkitError } from '../core/errors.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import { unitScale } from '../matrix/values.ts';
import { type FrontTree, MAX_FACTOR_BYTES, memoryPlan } from './analysis.ts';
import { allocateInts, readReals, reserve, storeInts } from './memory.ts';
import { StoredFactors } from './stored-factors.ts';

/** What `advanceFronts` returns. */
const FINISHED = 0;
const NEEDS_MEMORY = 2;
const NEEDS_PRODUCT = 3;
/** Regions 0 and 1 are the front and the stack. */
const FIRST_TRIANGLE = 2;
/** Columns of one product. Narrow strips waste little above the diagonal, and wide ones pack less often. */
const STRIP = 96;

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
function loadMatrix(
  context: CpuContext,
  { matrix, hermitian, scales }: Elimination,
  order: number,
  target: number,
): void {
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
  hand(hermitian, stored);
  if (!hermitian) hand(true, storeRows(context, matrix.adjoint()));
}

/** Subtracts left·rightᴴ from the rest of a front, or from its lower triangle. */
async function subtractProduct(
  context: CpuContext,
  [size, depth, stride, rest, left, right]: Float64Array,
  hermitian: boolean,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { entryBytes } = context;
  const strip = hermitian && size < 16 * STRIP ? STRIP : 2 * STRIP;
  for (let j = 0; j < size; j += strip) {
    const top = hermitian ? j : 0;
    multiplyPanels(context, {
      rows: size - top,
      cols: Math.min(strip, size - j),
      depth,
      C: { address: rest + top * entryBytes + j * stride, stride },
      A: { address: left + top * entryBytes, stride },
      B: { address: right + j * entryBytes, stride },
      alpha: -1,
      beta: 1,
      adjointB: true,
    });
    await checkpoint?.();
  }
}

/** Serves the kernels' requests until they finish. `sizes` are the predicted bytes of their regions. */
async function serve(
  context: CpuContext,
  request: number,
  sizes: number[],
  hermitian: boolean,
  checkpoint?: Checkpoint,
): Promise<void> {
  const { workspace } = context;
  const addresses: number[] = [];
  const grant = (region: number, bytes: number): void => {
    const address = workspace.allocate(bytes);
    workspace.kernels.grantRegion(region, address, bytes);
    if (region < FIRST_TRIANGLE && addresses[region]) workspace.free(addresses[region]);
    addresses[region] = address;
  };
  for (const [region, bytes] of sizes.entries()) grant(region, Math.ceil(bytes));
  for (let need = workspace.kernels.advanceFronts(); need !== FINISHED; need = workspace.kernels.advanceFronts()) {
    const details = readReals(workspace, request, 6);
    if (need === NEEDS_PRODUCT) await subtractProduct(context, details, hermitian, checkpoint);
    if (need === NEEDS_MEMORY) {
      const [region, bytes] = details;
      if (bytes > Math.max(2 * sizes[region], MAX_FACTOR_BYTES / 3)) {
        const message = `So many pivots of the sparse factor were too small that one step needs ${Math.ceil(bytes / 2 ** 20)} MiB. Move the shift away from a much repeated eigenvalue, or use an iterative method.`;
        throw new RitzkitError('too-large', message);
      }
      grant(region, Math.ceil(region < FIRST_TRIANGLE ? 1.5 * bytes : bytes + sizes[region] / 4));
    }
    await checkpoint?.();
  }
  for (const address of addresses.slice(0, FIRST_TRIANGLE)) workspace.free(address);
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
  checkFit(problem, memoryPlan(tree, { hermitian, complex }, nnz).total);
  const { front, stack, triangle, total } = memoryPlan(tree, { hermitian, complex }, nnz, keepsFactor);
  const workspace = await Workspace.open();
  try {
    const { kernels } = workspace;
    const context = new CpuContext(workspace, complex);
    reserve(workspace, total);
    const [maps, scales, request] = [8 * n, 16 * n, 48].map((bytes) => workspace.allocate(bytes));
    const order = maps + 4 * n;
    workspace.i32.set(rowOrigins ? tree.order.map((row) => rowOrigins[row]) : tree.order, maps / 4);
    workspace.i32.set(tree.order, order / 4);
    const inverses = keepsFactor ? workspace.allocate(2 * n * (8 + context.entryBytes)) : 0;
    kernels.startFronts(n, complex, hermitian, order, inverses, request, allocateInts(workspace, 5 * n));
    const [firstPivot, below, children, rows] = [tree.firstPivot, tree.below, tree.children, tree.rows].map((array) =>
      storeInts(workspace, array),
    );
    kernels.setFrontTree(tree.below.length, firstPivot, below, children, rows);
    loadMatrix(context, problem, order, scales);
    await serve(context, request, [front, stack, triangle, hermitian ? 0 : triangle], hermitian, checkpoint);
    const [negative, zero, positive, stray] = readReals(workspace, request, 4);
    if (stray) {
      const message = 'The matrix has an entry outside the pattern that was analysed. Analyse the whole pattern.';
      throw new RitzkitError('invalid-argument', message);
    }
    if (negative + zero + positive !== n) {
      throw new RitzkitError('unstable', 'The entries of the sparse factor overflowed. Use an iterative method.');
    }
    return { inertia: { negative, zero, positive }, factors: new StoredFactors(context, n, maps, scales) };
  } catch (error) {
    workspace.close();
    throw error;
  }
}
