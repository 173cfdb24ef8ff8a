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
    expect(free.flops).toBeLessThan(0.7 * limited.flops);
  });

  test('never starts a factor that will not fit', async () => {
    const A = randomGraph(45_000, 4, 3);
    const analysis = await analyzeLdl(A, undefined, { ordering: 'minimum-degree' });
    expect(analysis.fits).toBe(false);
    await expectRefusal(() => factorLdl(analysis, A), 'too-large', /MiB/);
  });
});
