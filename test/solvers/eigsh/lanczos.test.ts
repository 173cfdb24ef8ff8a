import { describe, expect, test } from 'vitest';
import { DenseMatrix, eigsh, gallery, requestDevice, SparseMatrix, svds } from '../../../src/index.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import { MAP_READ, USAGE } from '../../../src/runtime/gpu/platform.ts';
import { expectRefusal, gridEigenvalues } from '../../support/algebra.ts';
import { ALL_BACKENDS, GPU_DOUBLE } from '../../support/backends.ts';
import { asOperator, descending, expectPairs, fluxRing, paths } from './support.ts';

const grid = gallery.laplace2d(12);
const gridValues = gridEigenvalues(12, 12);

// At this tolerance, some rounds converge to the plateau before they see the copy just above it.
test.each(['eigsh', 'svds'])('%s finds a copy just above a plateau, whatever the seed', async (call) => {
  const spectrum = [1.0005, 1.0005, 1, 1, 1, 1, ...Array.from({ length: 150 }, (_, i) => i / 500)];
  const A = SparseMatrix.fromDiagonal(spectrum);
  for (let seed = 0; seed < 400; seed++) {
    const options = { k: 2, tol: 1.5e-4, seed, basisSize: 8 };
    const result = await (call === 'svds' ? svds(A, options) : eigsh(A, { ...options, method: 'lanczos' }));
    expect(result.converged).toBe(true);
    expect((result.values ?? result.s)[1]).toBeGreaterThan(1.00025);
  }
});

test('the single largest value is told from a neighbour a few tolerances away, whatever the seed', async () => {
  const A = SparseMatrix.fromDiagonal([1 + 1e-7, 1, ...Array.from({ length: 150 }, (_, i) => i / 500)]);
  for (let seed = 0; seed < 300; seed++) {
    expect((await eigsh(A, { k: 1, seed, basisSize: 4, method: 'lanczos' })).values[0] - 1).toBeGreaterThan(7e-8);
  }
});

describe.each(ALL_BACKENDS)('Lanczos on $name', ({ options: backend }) => {
  const solve = (A, options) => eigsh(A, { method: 'lanczos', ...backend, ...options });

  test('both copies of each double eigenvalue, at either end', async () => {
    expectPairs(await solve(grid, { k: 6, which: 'smallest' }), grid, gridValues.slice(0, 6));
    expectPairs(await solve(grid, { k: 3 }), grid, descending(gridValues).slice(0, 3));
  });

  test('largest magnitude draws on both ends', async () => {
    const A = addSparse(grid, SparseMatrix.identity(144), -3.95);
    const expected = gridValues.map((value) => value - 3.95).sort((a, b) => Math.abs(b) - Math.abs(a));
    expectPairs(await solve(A, { k: 5, which: 'largest-magnitude' }), A, expected.slice(0, 5));
  });

  test('a complex Hermitian matrix', async () => {
    const { A, spectrum } = fluxRing(61, 0.3);
    expectPairs(await solve(A, { k: 4, which: 'smallest' }), A, spectrum.slice(0, 4));
  });

  test('matrices whose Krylov spaces end at once', async () => {
    for (const entry of [() => 0, () => 1, (i) => 1 + Number(i % 8 === 0)]) {
      const diagonal = Array.from({ length: 80 }, (_, i) => entry(i));
      const A = SparseMatrix.fromDiagonal(diagonal);
      expectPairs(await solve(A, { k: 12 }), A, descending(diagonal).slice(0, 12));
    }
  });

  test('every zero eigenvalue of a graph in pieces', async () => {
    const { A, spectrum } = paths(9, 9, 9, 14, 20);
    expectPairs(await solve(A, { k: 7, which: 'smallest' }), A, spectrum.slice(0, 7));
  });

  test.each([1e-150, 1e150])('entries of size %s', async (scale) => {
    const A = gallery.laplace1d(50).scaled(scale);
    expectPairs(
      await solve(A, { k: 2 }),
      A,
      descending(gridEigenvalues(50))
        .slice(0, 2)
        .map((value) => value * scale),
    );
  });

  test('a start that is the wrong eigenvector', async () => {
    const A = SparseMatrix.fromDiagonal(Array.from({ length: 60 }, (_, i) => i));
    expectPairs(await solve(A, { k: 1, start: DenseMatrix.identity(60).column(58) }), A, [59]);
  });

  test('a host operator and a dense matrix', async () => {
    const A = gallery.laplace1d(40);
    for (const form of [asOperator(A), A.toDense().toRows()])
      expectPairs(await solve(form, { k: 2 }), A, descending(gridEigenvalues(40)).slice(0, 2));
  });
});

test.each([1, 2, 3, 9, 25, 36])('every k at order %i', async (order) => {
  const side = Math.sqrt(order);
  const sizes = Number.isInteger(side) ? [side, side] : [order, 1];
  const A = gallery.laplace2d(...sizes);
  for (let k = 1; k <= order; k++)
    expectPairs(await eigsh(A, { k, method: 'lanczos', which: 'smallest' }), A, gridEigenvalues(...sizes).slice(0, k));
});

test.each([0, 1, 2, 3, 4])('triple and sixfold eigenvalues in the smallest basis, seed %i', async (seed) => {
  const A = gallery.laplace3d(7);
  const result = await eigsh(A, {
    k: 17,
    method: 'lanczos',
    which: 'smallest',
    seed,
    basisSize: seed ? undefined : 19,
  });
  expectPairs(result, A, gridEigenvalues(7, 7, 7).slice(0, 17));
});

test('tol 0 reaches the floor', async () => {
  expectPairs(await eigsh(grid, { k: 4, method: 'lanczos', tol: 0 }), grid, descending(gridValues).slice(0, 4), {
    tol: 0,
  });
});

test('on the GPU: few readbacks, and the same bits whatever the batch length', async () => {
  const solve = (tuning) => eigsh(grid, { k: 4, method: 'lanczos', ...GPU_DOUBLE.options, tuning });
  const [first, second, stepwise] = [await solve({}), await solve({}), await solve({ batchLength: 3 })];
  expect(second.stats.readbacks).toBeLessThanOrEqual(second.stats.matvecs / 8);
  for (const other of [second, stepwise])
    expect([other.values, other.vectors.data]).toEqual([first.values, first.vectors.data]);
});

test('on the GPU: a basis and a matrix in shards', async () => {
  const result = await eigsh(grid, { k: 3, method: 'lanczos', ...GPU_DOUBLE.options, tuning: { shardBytes: 16384 } });
  expectPairs(result, grid, descending(gridValues).slice(0, 3));
});

test.each([0, 2, 30])('after %i iterations the answer is finite and not called converged', async (maxIterations) => {
  const result = await eigsh(gallery.laplace2d(30), { k: 5, method: 'lanczos', which: 'smallest', maxIterations });
  expect(result).toMatchObject({ converged: false, status: 'max-iterations', certified: false });
  expect(result.stats.iterations).toBe(maxIterations);
  expect([...result.values, ...result.residuals].filter(Number.isFinite)).toHaveLength(10);
});

test("vectors can stay in a buffer on the caller's device", async () => {
  const device = await requestDevice();
  const options = { k: 2, method: 'lanczos', precision: 'single', backend: 'gpu', device };
  const { buffer, vectors } = await eigsh(grid, { ...options, output: 'gpu' });
  const staging = device.createBuffer({ size: 4 * 288, usage: USAGE.mapRead | USAGE.copyTarget });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffer, 0, staging, 0, staging.size);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(MAP_READ);
  expect(vectors.cols).toBe(0);
  expect(Float64Array.from(new Float32Array(staging.getMappedRange()))).toEqual(
    (await eigsh(grid, options)).vectors.data,
  );
  device.destroy();
  await expectRefusal(() => eigsh(grid, { output: 'gpu' }), 'invalid-option', /your own device/);
});

test('progress ends at 1', async () => {
  const seen = [];
  await eigsh(grid, { onProgress: ({ fraction }) => seen.push(fraction) });
  expect(seen.length).toBeGreaterThan(2);
  expect(seen.at(-1)).toBe(1);
});

test.each([
  [
    [
      [1, Number.NaN],
      [Number.NaN, 1],
    ],
    {},
    'not-finite',
    /NaN at row 1, column 0/,
  ],
  [
    [
      [1, 2],
      [3, 1],
    ],
    {},
    'not-hermitian',
    /not symmetric/,
  ],
  [asOperator(gallery.convectionDiffusion2d(5)), {}, 'not-hermitian', /not Hermitian/],
  [[[1, 2, 3]], {}, 'not-square', /1×3/],
  [[[1]], { k: 2 }, 'invalid-option', /k is 2/],
  [[[1]], { which: 'smalest' }, 'invalid-option', /Did you mean 'smallest'/],
  [[[1]], { backend: 'gup' }, 'invalid-option', /Did you mean 'gpu'/],
  [[[1]], { tolerance: 1e-3 }, 'invalid-option', /no option 'tolerance'/],
  [[[1]], { sigma: 1, which: 'largest' }, 'invalid-option', /not both/],
  [[[1]], { start: [1, 2] }, 'size-mismatch', /start has 2 rows/],
  [[[1]], { method: 'lanczos', preconditioner: 'jacobi' }, 'invalid-option', /needs method 'lobpcg'/],
  ['matrix.mtx', {}, 'invalid-argument', /must be a SparseMatrix/],
])('refusal %#', (A, options, code, message) => expectRefusal(() => eigsh(A, options), code, message));
