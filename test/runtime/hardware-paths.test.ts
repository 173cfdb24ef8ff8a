// Each pipeline with the kernels and the scheduling that only a hardware GPU gets, on whatever adapter there is.
import { describe, expect, test } from 'vitest';
import {
  eigh,
  eighTridiagonal,
  eigs,
  eigsh,
  gallery,
  lstsq,
  qr,
  requestDevice,
  solve,
  svd,
  svds,
} from '../../src/index.ts';
import { norm2 } from '../../src/matrix/values.ts';
import { neg } from '../../src/runtime/expression.ts';
import { gpuOf } from '../../src/runtime/gpu/device.ts';
import { expectEigenpairs } from '../solvers/eigh/measures.ts';
import { distance, expectClose, multiply, randomDense, randomHermitian, randomSparse } from '../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, withBackend } from '../support/backends.ts';
import { gridSpectrum } from '../support/closed-forms.ts';
import { expectSolved, gridSystem, randomVector } from '../support/linear-systems.ts';

const device = await requestDevice();
Object.assign(gpuOf(device), { software: false });
const double = { backend: 'gpu', device };
const single = { ...double, precision: 'single' };

describe('sparse products', () => {
  test.each([
    ['padded slices', () => 7],
    ['jagged slices', (i) => (i * i) % 23],
    ['jagged slices beside long rows', (i) => (i % 50 === 3 ? 150 : (i * i) % 41)],
  ])('in %s', async (_, rowLength) => {
    // The tallest is packed in several runs.
    for (const [rows, complex, tuning] of [
      [203, false, {}],
      [203, true, { shardBytes: 8192 }],
      [20_003, false, {}],
    ]) {
      const [A, X] = [randomSparse(rows, 190, rowLength, complex), randomDense(190, 5, complex)];
      const product = async (backend) => {
        const y = backend.block(A.rows, X.cols);
        backend.product(y, backend.sparse(A), backend.upload(X));
        return (await backend.read(y))[0];
      };
      expect(distance(await withBackend({ options: single, complex }, product, tuning), multiply(A, X))).toBeLessThan(
        2e-5,
      );
    }
  });
});

test.each([false, true])('the general sweep agrees with the CPU, complex: %s', async (complex) => {
  const work = async (backend) => {
    const [x, y, z] = [1, 2, 3].map((seed) => backend.upload(randomDense(150, 3, complex, seed)));
    const [diagonal, [lanes, first, second]] = [backend.upload(randomDense(150, 1, complex, 4)), backend.scalars(3, 3)];
    backend.write(lanes, randomDense(1, 3, complex, 5));
    backend.product(y, backend.sparse(randomSparse(150, 150, (i) => (i % 70 ? i % 5 : 150), complex)), x);
    backend.combine(z, [neg(lanes), y], [0.3, z, diagonal], [-1, x], [0, y]);
    backend.dot(first, z, y);
    backend.dot(second, z, z, false);
    return backend.read(y, z, first, second);
  };
  const [found, expected] = [
    await withBackend({ options: complex ? single : double, complex }, work),
    await withBackend({ ...CPU, complex }, work),
  ];
  for (const [at, block] of found.entries())
    expect(distance(block, expected[at])).toBeLessThan(
      100 * (complex ? GPU_SINGLE : GPU_DOUBLE).u * norm2(expected[at].data),
    );
});

describe('eigh', () => {
  test('in complex f32, where columns are tiny or zero', async () => {
    const A = randomHermitian(270, true);
    for (const part of [A.re, A.im])
      for (let i = 0; i < A.rows; i++)
        for (const [j, factor] of [
          [0, 1e-25],
          [1, 0],
        ])
          for (const at of [i + j * A.rows, j + i * A.rows]) part[at] *= factor;
    expectEigenpairs(A, null, await eigh(A, { ...single, range: [0, 1] }), 2e-5);
  });

  test('in double-float', async () => {
    const A = randomHermitian(290);
    const { values } = await eigh(A, { ...double, range: [0, 1], vectors: false });
    expectClose(values, (await eigh(A, { backend: 'cpu', range: [0, 1] })).values, 1e-11);
  });

  test('secular roots in double-float', async () => {
    const n = 70;
    const { values, converged } = await eighTridiagonal(new Float64Array(n).fill(2), new Float64Array(n - 1).fill(-1), {
      ...double,
      method: 'divide-conquer',
    });
    expect(converged).toBe(true);
    expectClose(
      values,
      values.map((_, j) => 2 - 2 * Math.cos(((j + 1) * Math.PI) / (n + 1))),
      1e-12,
    );
  });
});

test.each([
  { method: 'cg', preconditioner: 'amg' },
  { method: 'gmres', preconditioner: 'jacobi' },
])('solve by $method', async (route) => {
  const A = gridSystem({ hermitian: route.method === 'cg', nx: 30, ny: 31 });
  const b = randomVector(A.rows);
  expectSolved(A, b, await solve(A, b, { ...single, ...route }), 1e-4);
});

test('eigsh, eigs and svds', async () => {
  const [A, largest] = [gallery.laplace2d(9, 10), gridSpectrum(9, 10).reverse().slice(0, 2)];
  expectClose((await eigsh(A, { ...single, k: 2, method: 'lanczos' })).values, largest, 1e-4);
  expectClose((await eigs(A, { ...single, k: 2, method: 'arnoldi' })).values.re, largest, 1e-3);
  expectClose((await svds(A, { ...single, k: 2 })).s, largest, 1e-4);
});

test('qr, svd and lstsq', async () => {
  const [A, x] = [randomDense(600, 26), randomVector(26)];
  const { q, r } = await qr(A, single);
  expect(distance(multiply(q, r), A)).toBeLessThan(1e-4);
  expectClose((await svd(A, single)).s, (await svd(A, { backend: 'cpu' })).s, 1e-3);
  expectClose((await lstsq(A, A.multiply(x), { ...single, method: 'lsmr', tol: 1e-5 })).x, x, 1e-3);
});
