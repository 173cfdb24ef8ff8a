import { describe, expect, test } from 'vitest';
import { randomStream } from '../../../src/core/random.ts';
import { eigsh, gallery, hubbard, laplacian, SparseMatrix } from '../../../src/index.ts';
import { EIGSH_METHODS } from '../../../src/solvers/eigsh/options.ts';
import { expectClose, gridEigenvalues } from '../../support/algebra.ts';
import { ALL_BACKENDS } from '../../support/backends.ts';
import { asOperator, descending, expectPairs, fluxRing, nearest, paths } from './support.ts';

const grid = gallery.laplace2d(10);
const gridValues = gridEigenvalues(10, 10);

function graphOf(order, edges) {
  const [i, j] = [0, 1].map((end) => [...edges.map((edge) => edge[end]), ...edges.map((edge) => edge[1 - end])]);
  return laplacian(SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values: i.map(() => 1) }));
}

describe.each(EIGSH_METHODS)('%s', (method) => {
  test.each(ALL_BACKENDS)('finds a double eigenvalue twice on $name', async ({ options }) => {
    const A = gallery.laplace2d(6);
    const result = await eigsh(A, { k: 3, which: 'smallest', method, ...options });
    expectPairs(result, A, gridEigenvalues(6, 6).slice(0, 3));
    expect(result.stats.method).toBe(method);
  });

  test('the top of a larger grid', async () => {
    expectPairs(await eigsh(grid, { k: 4, method }), grid, descending(gridValues).slice(0, 4));
  });

  test('a complex matrix', async () => {
    const { A, spectrum } = fluxRing(31, 0.05);
    expectPairs(await eigsh(A, { k: 3, which: 'smallest', method }), A, spectrum.slice(0, 3));
  });

  test('zero eigenvalues, the identity, the zero matrix and k = n', async () => {
    const { A, spectrum } = paths(7, 7, 8);
    expectPairs(await eigsh(A, { k: 4, which: 'smallest', method }), A, spectrum.slice(0, 4));
    for (const value of [0, 3]) {
      const multiple = SparseMatrix.identity(50).scaled(value);
      expectPairs(await eigsh(multiple, { k: 3, method }), multiple, [value, value, value]);
    }
    for (const order of [1, 4]) {
      const small = gallery.laplace1d(order);
      expectPairs(await eigsh(small, { k: order, method }), small, descending(gridEigenvalues(order)));
    }
  });

  test('a warm start that lacks a copy', async () => {
    const { vectors } = await eigsh(grid, { k: 4, which: 'smallest' });
    const result = await eigsh(grid, { k: 3, which: 'smallest', method, start: vectors.selectColumns([0, 1, 3]) });
    expectPairs(result, grid, gridValues.slice(0, 3));
  });
});

test('block Lanczos of width 2 gives the published values of the 10×10 grid', async () => {
  const result = await eigsh(grid, { k: 4, method: 'block-lanczos', blockSize: 2 });
  expect([...result.values].map((value) => value.toFixed(8))).toEqual([
    '7.83797189',
    '7.60149301',
    '7.60149301',
    '7.36501413',
  ]);
});

test('block Lanczos recovers from a block of rank one', async () => {
  const ones = Array.from({ length: 100 }, () => 1);
  const start = ones.map(() => [1, 1, 1, 1]);
  expectPairs(await eigsh(grid, { k: 6, method: 'block-lanczos', start }), grid, descending(gridValues).slice(0, 6));
});

test('a warm start saves iterations', async () => {
  const A = gallery.laplace2d(30, 31);
  const options = { k: 4, which: 'smallest', method: 'lanczos' };
  const cold = await eigsh(A, options);
  expect((await eigsh(A, { ...options, start: cold.vectors })).stats.iterations).toBeLessThan(cold.stats.iterations);
});

test.each(ALL_BACKENDS)('a preconditioner shortens LOBPCG on $name', async ({ options }) => {
  const A = gallery.laplace1d(300);
  const result = await eigsh(A, { k: 2, which: 'smallest', preconditioner: 'ic0', ...options });
  expectPairs(result, A, gridEigenvalues(300).slice(0, 2));
  expect(result.stats.iterations).toBeLessThan(20);
});

test('on a GPU, LOBPCG with multigrid keeps a pencil there, and reads about once an iteration', async () => {
  const A = gallery.laplace2d(20, 21);
  const B = SparseMatrix.identity(420).plus(A, -0.1);
  const result = await eigsh(A, { B, k: 3, which: 'smallest', preconditioner: 'amg', backend: 'gpu' });
  const expected = gridEigenvalues(20, 21).map((value) => value / (1 - 0.1 * value));
  expectPairs(result, A, expected.slice(0, 3), { B });
  expect(result.stats.host.join()).not.toMatch(/factorisation|definite/);
  expect(result.stats.readbacks).toBeLessThan(2 * result.stats.iterations);
});

test('an s too large for the monomial basis is reported', async () => {
  const result = await eigsh(gallery.laplace2d(40, 41), { k: 1, s: 14, basis: 'monomial' });
  expect(result).toMatchObject({ converged: false, status: 'breakdown' });
  expect(result.stats.notes.join()).toMatch(/smaller s/);
});

test('in the Chebyshev basis a block that collapses is cut short and reported', async () => {
  const A = SparseMatrix.fromDiagonal(Array.from({ length: 500 }, (_, i) => 1 / (i + 1)));
  const result = await eigsh(A, { k: 3, s: 16 });
  expectPairs(result, A, [1, 1 / 2, 1 / 3]);
  expect(result.stats.notes.join()).toMatch(/blocks collapsed/);
});

test('two-pass Lanczos returns no ghost of a value that converged long before the others', async () => {
  const diagonal = [...Array.from({ length: 999 }, (_, i) => (i + 1) / 1000), 2];
  const A = SparseMatrix.fromDiagonal(diagonal);
  expectPairs(await eigsh(A, { k: 4, method: 'two-pass-lanczos' }), A, [2, 0.999, 0.998, 0.997]);
});

describe('filters for the interior', () => {
  test.each(ALL_BACKENDS)('an interval on $name', async ({ options }) => {
    const result = await eigsh(grid, { interval: [1, 1.7], method: 'chebyshev', ...options });
    expectPairs(
      result,
      grid,
      gridValues.filter((value) => value >= 1 && value <= 1.7),
    );
  });

  test('a matrix-free operator: sigma, a tenfold value, an empty interval and a half-line', async () => {
    const A = asOperator(grid);
    expectPairs(await eigsh(A, { sigma: 2.5, k: 4 }), grid, nearest(gridValues, 2.5, 4));
    for (const [a, b] of [
      [3.95, 4.05],
      [0.2, 0.3],
      [9, 10],
      [-Infinity, 0.7],
    ]) {
      expectPairs(
        await eigsh(A, { interval: [a, b] }),
        grid,
        gridValues.filter((value) => value >= a && value <= b),
      );
    }
  });
});

describe('the automatic choice', () => {
  test.each([
    [
      'lanczos',
      SparseMatrix.fromDiagonal(Array.from({ length: 500 }, (_, i) => 1 / (i + 1))),
      { k: 3 },
      [1, 1 / 2, 1 / 3],
    ],
    ['chebyshev', gallery.laplace3d(20), { k: 5, which: 'smallest' }, gridEigenvalues(20, 20, 20).slice(0, 5)],
    ['shift-invert', gallery.laplace1d(20000), { k: 3, which: 'smallest' }, gridEigenvalues(20000).slice(0, 3)],
    ['shift-invert', gallery.laplace1d(20000), { k: 3 }, descending(gridEigenvalues(20000)).slice(0, 3)],
    ['dense', gallery.laplace2d(11), { k: 100, which: 'smallest' }, gridEigenvalues(11, 11).slice(0, 100)],
  ])('takes %s where that is cheapest', async (method, A, options, expected) => {
    const result = await eigsh(A, options);
    expectPairs(result, A, expected);
    expect(result.stats.method).toBe(method);
  });

  test('a star, whose factor puts off nearly every pivot, needs none', async () => {
    const leaves = Array.from({ length: 19_999 }, (_, i) => i + 1);
    const A = graphOf(
      20_000,
      leaves.map((leaf) => [0, leaf]),
    );
    const result = await eigsh(A);
    expect(result.status).toBe('converged');
    expectClose(result.values, [20_000, 1, 1, 1, 1, 1], 1e-8);
    expect(result.stats.method).toBe('lanczos');
  });

  test('a graph with hubs is preconditioned by its degrees, and is not factored', async () => {
    const [random, edges] = [randomStream(1), [[0, 1]]];
    for (let v = 2; v < 15_000; v++) {
      const known = edges.length;
      for (let e = 0; e < 4; e++) edges.push([v, edges[Math.floor(Math.abs(random()) * known)][e % 2]]);
    }
    const A = graphOf(15_000, edges);
    const options = { k: 2, which: 'smallest' };
    const { values } = await eigsh(A, { ...options, method: 'chebyshev' });
    // A coupling that is lost in rounding keeps B from being diagonal.
    const coupling = SparseMatrix.fromTriplets({
      rows: 15_000,
      cols: 15_000,
      i: [0, 1],
      j: [1, 0],
      values: [1e-20, 1e-20],
    });
    const result = await eigsh(A, { ...options, B: SparseMatrix.identity(15_000).plus(coupling) });
    expectPairs(result, A, values);
    expect(result.stats.method).toBe('lobpcg');
    const nearZero = await eigsh(A, { k: 2, sigma: 0 });
    expectPairs(nearZero, A, values);
    const fromAbove = await eigsh(A.scaled(-1), { k: 2, sigma: 1 });
    expectPairs(
      fromAbove,
      A.scaled(-1),
      values.map((value) => -value),
    );
    expect([...nearZero.stats.host, ...fromAbove.stats.host]).toEqual([]);
    for (const { stats } of [nearZero, fromAbove]) expect(['chebyshev', 'lobpcg']).toContain(stats.method);
  });

  test('a shift just over the foot of the spectrum gets the nearest value, not the smallest', async () => {
    const path = graphOf(3, [
      [0, 1],
      [1, 2],
    ]).scaled(1e-6);
    const A = SparseMatrix.fromBlocks([
      [gallery.laplace3d(14, 15, 16), null],
      [null, path],
    ]);
    const { values, converged } = await eigsh(A, { k: 1, sigma: 2.9e-6 });
    expect(converged).toBe(true);
    expectClose(values, [3e-6], 1e-12);
  });

  test('a request that cannot fit is refused before any product', async () => {
    const A = { rows: 2e6, cols: 2e6, apply: () => expect.unreachable() };
    await expect(eigsh(A, { k: 300 })).rejects.toMatchObject({
      code: 'out-of-memory',
      message: expect.stringMatching(/606 vectors/),
    });
  });

  test('a survey that has found the end twice over does not cut there', async () => {
    const { values, stats } = await eigsh(hubbard({ sites: 8, up: 2, down: 2, t: 1, U: 0 }), {
      k: 1,
      which: 'smallest',
    });
    expectClose(values, [-4 - 2 * Math.SQRT2], 1e-9);
    expect(stats.matvecs).toBeLessThan(500);
  });

  test('a large projected problem goes to the GPU pipelines', async () => {
    const A = gallery.laplace2d(6);
    const solve = (hostThreshold) =>
      eigsh(A, { k: 30, which: 'smallest', method: 'dense', backend: 'gpu', tuning: { hostThreshold } });
    const [onHost, onDevice] = [await solve(36), await solve(8)];
    expectPairs(onDevice, A, gridEigenvalues(6, 6).slice(0, 30));
    // The reduction to tridiagonal form takes at least a dispatch for each column.
    expect(onDevice.stats.dispatches - onHost.stats.dispatches).toBeGreaterThanOrEqual(A.rows - 1);
  });

  test('a hard matrix-free problem moves its filter until it converges', async () => {
    const A = gallery.laplace1d(1500);
    expectPairs(await eigsh(asOperator(A), { k: 3, which: 'smallest' }), A, gridEigenvalues(1500).slice(0, 3));
  });
});
