import { describe, expect, test } from 'vitest';
import { gallery, laplacian, SparseMatrix } from '../../../src/index.ts';
import { analyzeLdl, factorLdl } from '../../../src/linalg/sparse/ldl.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import { expectRefusal, randomDense, randomSparse } from '../../support/algebra.ts';
import { backwardError, shifted } from './support.ts';

/** A definite matrix whose graph has these edges. */
function onGraph(order, edges) {
  const [i, j] = [0, 1].map((end) => edges.map((edge) => edge[end]));
  const half = SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values: i.map(() => 1) });
  return shifted(laplacian(addSparse(half, half.transpose(), 1)), -1);
}

const edgesOf = (count, edge) => Array.from({ length: count }, (_, k) => edge(k));

function randomGraph(order, degree, seed) {
  const half = randomSparse(order, order, () => degree, false, seed);
  return shifted(laplacian(addSparse(half, half.transpose(), 1)), -1);
}

/** The same graph with `size(v)` unknowns at each vertex, numbered far apart. */
function withTwins(A, size) {
  const members = edgesOf(A.rows, () => []);
  let order = 0;
  for (let k = 0; k < 4; k++) for (let v = 0; v < A.rows; v++) if (k < size(v)) members[v].push(order++);
  const rows = A.rowIndices();
  const pairs = [...A.indices].flatMap((j, at) => members[rows[at]].flatMap((u) => members[j].map((v) => [u, v])));
  return onGraph(
    order,
    pairs.filter(([u, v]) => u < v),
  );
}

/** The entries of L, by eliminating one vertex at a time. */
function entriesByElimination(A, order) {
  const neighbours = Array.from(
    { length: A.rows },
    (_, i) => new Set(A.indices.subarray(A.indptr[i], A.indptr[i + 1])),
  );
  let entries = 0;
  for (const v of order) {
    entries += neighbours[v].size;
    neighbours[v].delete(v);
    for (const u of neighbours[v]) {
      neighbours[u].delete(v);
      for (const w of neighbours[v]) neighbours[u].add(w);
    }
  }
  return entries;
}

describe.each(['minimum-degree', 'nested-dissection'])('%s', (ordering) => {
  const graphs = {
    grid: gallery.laplace2d(23, 19),
    random: randomGraph(300, 2, 1),
    star: onGraph(
      400,
      edgesOf(399, (k) => [0, k + 1]),
    ),
    'no edges': onGraph(500, []),
    'many pieces': onGraph(
      600,
      edgesOf(500, (k) => [k + Math.floor(k / 5), k + Math.floor(k / 5) + 1]),
    ),
    'nodes of three unknowns': withTwins(gallery.laplace2d(13, 14), () => 3),
    'nodes of uneven size': withTwins(randomGraph(150, 2, 5), (v) => 1 + (v % 4)),
    'near clique': randomGraph(130, 100, 2),
  };

  test.each(Object.keys(graphs))('gives a permutation whose fill is as predicted: %s', async (name) => {
    const A = graphs[name];
    const analysis = await analyzeLdl(A, undefined, { ordering });
    expect([...analysis.tree.order.toSorted()]).toEqual(edgesOf(A.rows, (k) => k));
    expect(entriesByElimination(A, analysis.tree.order)).toBe(analysis.entries);
    const B = randomDense(A.rows, 1);
    expect(backwardError(A, (await factorLdl(analysis, A)).solve(B), B)).toBeLessThan(1e-14);
  });
});

describe('the choice of ordering', () => {
  test('leaves a tree with no fill', async () => {
    const tree = onGraph(
      5000,
      edgesOf(4999, (k) => [k + 1, Math.floor(k / 3)]),
    );
    expect((await analyzeLdl(tree)).entries).toBe(9999);
  });

  test("keeps a k×k grid under George's 7.75·k²·log₂k entries, by half", async () => {
    expect((await analyzeLdl(gallery.laplace2d(128))).entries).toBeLessThan(0.5 * 7.75 * 128 ** 2 * 7);
  });

  test('dissects a cube when that repays, and not for a caller who could not use it', async () => {
    const A = gallery.laplace3d(32);
    const [free, limited] = [await analyzeLdl(A), await analyzeLdl(A, undefined, { maxFlops: 1e8 })];
    expect([free.ordering, limited.ordering]).toEqual(['nested-dissection', 'minimum-degree']);
    expect([free.isRough, limited.isRough]).toEqual([false, true]);
    expect(free.flops).toBeLessThan(0.7 * (await analyzeLdl(A, undefined, { ordering: 'minimum-degree' })).flops);
  });

  test('dissects within a budget that minimum degree overruns', async () => {
    const A = withTwins(gallery.laplace3d(20), () => 3);
    const greedy = await analyzeLdl(A, undefined, { ordering: 'minimum-degree' });
    const { ordering, isRough, flops } = await analyzeLdl(A, undefined, { maxFlops: 0.8 * greedy.flops });
    expect([ordering, isRough, flops < 0.8 * greedy.flops]).toEqual(['nested-dissection', false, true]);
  });

  test('puts a dense row last, and dissects the rest as if it were not there', async () => {
    const grid = gallery.laplace3d(12);
    const [n, rows] = [grid.rows, grid.rowIndices()];
    const edges = [...grid.indices].map((j, at) => [rows[at], j]).filter(([i, j]) => i < j);
    const options = { ordering: 'nested-dissection' };
    const withHub = await analyzeLdl(onGraph(n + 1, [...edges, ...edgesOf(n, (k) => [k, n])]), undefined, options);
    expect(withHub.tree.order.at(-1)).toBe(n);
    expect(withHub.entries).toBeLessThan(1.05 * ((await analyzeLdl(grid, undefined, options)).entries + n));
  });

  test('gives up early on a graph with no separators, and orders it again if it is factored after all', async () => {
    const A = randomGraph(2000, 4, 3);
    const rough = await analyzeLdl(A, undefined, { maxFlops: 1e5 });
    expect(rough.isRough).toBe(true);
    expect(rough.flops).toBeGreaterThan((await analyzeLdl(A)).flops);
    const B = randomDense(A.rows, 7);
    expect(backwardError(A, (await factorLdl(rough, A)).solve(B), B)).toBeLessThan(1e-14);
  });

  test('never starts a factor that will not fit', async () => {
    const A = randomGraph(45_000, 4, 3);
    const analysis = await analyzeLdl(A, undefined, { ordering: 'minimum-degree' });
    expect(analysis.fits).toBe(false);
    await expectRefusal(() => factorLdl(analysis, A), 'too-large', /MiB/);
  });
});
