// One level of smoothed aggregation (Vaněk, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for
// second and fourth order elliptic problems", 1996). The prolongator is real, and made from the real part of A.

import { readInts } from '../../linalg/sparse/memory.ts';
import { ones } from '../../matrix/equilibration.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { fromParts, moduli, partsOf } from '../../matrix/values.ts';
import type { SmoothSpace } from './smooth-space.ts';
import { tentativeProlongator } from './tentative.ts';
import type { HeldRows, Workbench } from './workbench.ts';

/** A row with this many times the mean count of couplings is a hub. Smoothing it would fill the coarse matrix. */
const HUB = { least: 16, times: 3 };
/** If smoothing makes A·P or the coarse matrix this many times as full as A, the level goes without it. */
const MOST_FILL = { half: 5, coarse: 1.5 };
/** A coarse diagonal entry this far under the entries that were summed into it is rounding error. */
const CANCELLED = 1e-13;

export interface FineLevel {
  /** The level's matrix is scale·matrix. */
  readonly matrix: AnySparse;
  readonly scale: number;
  readonly space: SmoothSpace;
  /** The real part of its inverse diagonal. */
  readonly inverse: Float64Array;
  /** The sum of each row of |D⁻¹A|, and the spectral radius of D⁻¹A. */
  readonly rowSums: Float64Array;
  readonly radius: number;
  /** Under the finest level, the size that each diagonal entry would have without cancellation. */
  readonly sizes?: Float64Array;
}

export interface Coarsening {
  readonly prolongator: SparseMatrix;
  readonly restrictor: SparseMatrix;
  readonly coarse: AnySparse;
  readonly space: SmoothSpace;
  readonly sizes: Float64Array;
}

/** The graph of the nodes: an entry is the squared Frobenius norm of a block of A, once A has a unit diagonal. */
async function nodeGraph(bench: Workbench, A: HeldRows, weights: Float64Array, size: number): Promise<HeldRows> {
  const [{ rows }, nodes] = [A, A.rows / size];
  const steps = new Int32Array(rows + 1).map((_, i) => i);
  const [firsts, nodeOf] = [steps.slice(0, nodes + 1).map((node) => node * size), steps.map((i) => i / size)];
  const spread = bench.load({ rows, cols: nodes, indptr: steps, indices: nodeOf, re: weights });
  const gather = bench.load({ rows: nodes, cols: rows, indptr: firsts, indices: steps, re: weights });
  const half = (await bench.product(A, spread, { entries: 'squared' })) as HeldRows;
  const graph = (await bench.product(gather, half, {})) as HeldRows;
  bench.free(half.indices, half.values);
  return graph;
}

/** The aggregate of each node or −1, their count, and the address of a mark for each strong coupling. It frees the weights `w`. */
async function aggregate(bench: Workbench, graph: HeldRows, w: number, share: number) {
  const { rows, handle } = graph;
  const [largest, strong] = [bench.allocate(8 * rows), bench.allocate(bench.countOf(graph))];
  for (const marks of [0, strong])
    await bench.pass(graph, true, (kernels, from, to) =>
      kernels.weighCouplings(from, to, handle, w, largest, share, marks),
    );
  const [founded, owners] = [bench.allocate(4 * rows, -1), bench.allocate(4 * rows)];
  let count = 0;
  await bench.pass(graph, false, (kernels, from, to) => {
    count = kernels.foundAggregates(from, to, handle, strong, founded, count);
  });
  await bench.pass(graph, true, (kernels, from, to) => kernels.joinAggregates(from, to, handle, founded, owners));
  const result = { owners: readInts(bench.workspace, owners, rows), count, strong };
  bench.free(w, largest, founded, owners);
  return result;
}

/** An aggregate that covers a whole floating component has a row of rounding errors. Those become exact zeros. */
function dropCancelledRows(coarse: AnySparse, sizes: Float64Array): void {
  const { rows, indptr, re, im } = coarse;
  for (let i = 0; i < rows; i++) {
    const at = coarse.find(i, i);
    if (at >= 0 && Math.abs(re[at]) + Math.abs(im?.[at] ?? 0) > CANCELLED * sizes[i]) continue;
    for (const part of partsOf(coarse.values)) part.fill(0, indptr[i], indptr[i + 1]);
  }
}

/** Pᵀ·A·P from the real and imaginary parts of A, or null if it has too many entries beside `budget`. */
async function galerkinProduct(
  bench: Workbench,
  parts: readonly HeldRows[],
  P: HeldRows,
  fineSizes: number,
  budget: number,
): Promise<Omit<Coarsening, 'space'> | null> {
  const flat = bench.flattened(P);
  const [R, sizes] = await bench.transposed(flat, fineSizes);
  const results: SparseMatrix[] = [];
  for (const part of parts) {
    const half = await bench.product(part, P, { most: MOST_FILL.half * P.width * budget });
    const whole = half && (await bench.product(R, half, { sorted: true, most: MOST_FILL.coarse * P.width * budget }));
    if (!whole) return null;
    bench.free(half.indices, half.values);
    results.push(bench.read(bench.flattened(whole)));
  }
  const [re, im] = results;
  const coarse = new SparseMatrix(re.rows, re.cols, re.indptr, re.indices, fromParts(re.values, im?.values));
  dropCancelledRows(coarse, sizes);
  await bench.checkpoint();
  const prolongator = bench.read(flat);
  await bench.checkpoint();
  return { prolongator, restrictor: bench.read(R), coarse, sizes };
}

/** The next level, or null if no unknowns are coupled. Each aggregate has at least two nodes. The caller clears the bench. */
export async function coarsen(bench: Workbench, level: FineLevel, strength: number): Promise<Coarsening | null> {
  const { matrix, scale, space, inverse, radius } = level;
  const { rows, nnz, im } = matrix;
  const A = bench.load(matrix);
  const parts = im ? [A, bench.matrix({ ...A, values: bench.store(im) })] : [A];
  for (const { values } of scale === 1 ? [] : parts) bench.workspace.kernels.combine1(nnz, values, scale, values);
  await bench.checkpoint();
  const stored = bench.store(inverse);
  const { owners, count, strong } = await (space.blockSize > 1
    ? aggregate(
        bench,
        await nodeGraph(bench, A, moduli(inverse), space.blockSize),
        bench.store(ones(rows / space.blockSize)),
        strength ** 2,
      )
    : aggregate(
        bench,
        A,
        bench.store(inverse, (entry) => Math.sqrt(Math.abs(entry))),
        strength,
      ));
  if (count === 0) return null;
  const tentative = await tentativeProlongator(space, { owners, count }, level.rowSums, bench.checkpoint);
  const loadTentative = (): HeldRows => bench.load(tentative.matrix, tentative.space.blockSize);
  await bench.checkpoint();
  const T = loadTentative();
  // P = (I − ω·D⁻¹A)·T. Moving weak couplings to the diagonal keeps constants, but no other vectors.
  const S = bench.matrix({ ...A, values: bench.allocate(8 * nnz) });
  const [marks, longest] = [space.vectors ? 0 : strong, Math.max(HUB.least, Math.ceil((HUB.times * nnz) / rows))];
  await bench.pass(A, true, (kernels, from, to) =>
    kernels.smoothingRows(from, to, A.handle, stored, 4 / 3 / radius, marks, longest, S.values),
  );
  const P = (await bench.product(S, T, { entries: 'nonzero', sorted: true })) as HeldRows;
  bench.free(S.values, stored, strong, T.starts, T.indices, T.values);
  const fineSizes = level.sizes
    ? bench.store(level.sizes)
    : bench.store(inverse, (entry) => entry && 1 / Math.abs(entry));
  const next =
    (await galerkinProduct(bench, parts, P, fineSizes, nnz / space.blockSize)) ??
    (await galerkinProduct(bench, parts, loadTentative(), fineSizes, Infinity));
  return next && { ...next, space: tentative.space };
}
