import { describe, expect, test } from 'vitest';
import { DenseMatrix, eighBatched } from '../../../src/index.ts';
import { expectClose, expectRefusal, multiply, randomDense, randomHermitian } from '../../support/algebra.ts';
import { ALL_BACKENDS, CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes } from '../../support/backends.ts';
import { expectEigenpairs } from './measures.ts';

const TYPES = [
  ...scalarTypes([CPU, GPU_SINGLE]),
  { ...GPU_DOUBLE, complex: false },
  { ...CPU, name: 'cpu, by Jacobi', options: { ...CPU.options, method: 'jacobi' }, complex: false },
];

describe.each(TYPES)('$name', ({ options, complex, u }) => {
  test.each([1, 2, 3, 4, 7, 32])('order %i: random, degenerate and badly scaled matrices', async (order) => {
    const x = randomDense(order, 1, complex);
    const A = randomHermitian(order, complex);
    const members = [A, A.scaled(0), A.scaled(1e-250), A.scaled(1e250), DenseMatrix.identity(order)];
    const graded = new Float64Array(order).map((_, i) => 10 ** (-9 * ((7 * i) % order)));
    members.push(multiply(x, x.adjoint()), A.scaledBy({ rows: graded, cols: graded }).hermitianPart());
    const columns = members.flatMap((M) => Array.from({ length: order }, (_, j) => M.column(j)));
    const { values, vectors, converged } = await eighBatched(DenseMatrix.fromColumns(columns).data, order, options);
    members.forEach((M, m) => {
      const own = values.slice(m * order, (m + 1) * order);
      const pairs = { values: own, vectors: vectors.submatrix(0, m * order, order, order), converged };
      expectEigenpairs(M, undefined, pairs, (20 + 2 * order) * u);
    });
  });
});

test.each(ALL_BACKENDS)('$name: the normals of 10,000 planes, in one dispatch', async ({ name, options, u }) => {
  const normals = Array.from({ length: 10_000 }, (_, m) => [Math.cos(m) * 0.6, Math.sin(m) * 0.6, 0.8]);
  const data = normals.flatMap((v) => v.flatMap((a, i) => v.map((b, j) => (i === j ? 1 : 0) - a * b)));
  // The first call on a device also runs its self-test.
  expect((await eighBatched([], 3, options)).values.length).toBe(0);
  const { values, vectors, converged, stats } = await eighBatched(data, 3, options);
  expect([converged, stats.dispatches]).toEqual([true, name === 'cpu' ? 0 : 1]);
  expectClose(
    values,
    normals.flatMap(() => [0, 1, 1]),
    20 * u,
  );
  const cosines = normals.map((v, m) => Math.abs(v.reduce((sum, a, i) => sum + a * vectors.column(3 * m)[i], 0)));
  expectClose(cosines, Array(10_000).fill(1), 20 * u);
});

test('values alone, and bad input', async () => {
  const { values, vectors } = await eighBatched(Float32Array.of(2, 1, 1, 2, 5, 0, 0, 4), 2, { vectors: false });
  expectClose(values, [1, 3, 4, 5], 1e-14);
  expect(vectors.cols).toBe(0);
  await expectRefusal(() => eighBatched([1, 0, 0, 1, 1, 2, 3, 4], 2), 'not-hermitian', /Matrix 1 of the batch/);
  await expectRefusal(() => eighBatched([1, NaN], 1), 'not-finite', /Matrix 1 of the batch/);
  await expectRefusal(() => eighBatched([1, 2, 3], 2), 'size-mismatch');
  await expectRefusal(() => eighBatched({ re: [1], im: [0] }, 1, { method: 'ql' }), 'invalid-option', /real/);
  await expectRefusal(() => eighBatched([], 33), 'invalid-argument', /Use eigh/);
});
