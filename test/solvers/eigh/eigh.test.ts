import { describe, expect, test } from 'vitest';
import { cholesky, DenseMatrix, eigh, matmul, qr, SparseMatrix } from '../../../src/index.ts';
import { denseHermitianEigen } from '../../../src/linalg/device/hermitian.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  multiply,
  orthogonalityError,
  randomDense,
  randomHermitian,
  scaleColumns,
} from '../../support/algebra.ts';
import { ALL_BACKENDS, CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes, withBackend } from '../../support/backends.ts';
import { frank, realOrthogonality } from './matrices.ts';
import { expectEigenpairs } from './measures.ts';

const definite = (n, complex) => combine(1, randomHermitian(n, complex, 5), n / 2 + 2, DenseMatrix.identity(n));

describe.each([...scalarTypes([CPU]), { ...GPU_DOUBLE, complex: false }, { ...GPU_SINGLE, complex: true }])(
  '$name',
  (type) => {
    const { complex, u } = type;
    const options = { ...type.options, tuning: { hostThreshold: 2 } };

    test.each([1, 2, 3, 61])('a random matrix and a random pencil of order %i', async (n) => {
      const [A, B] = [randomHermitian(n, complex), definite(n, complex)];
      const result = await eigh(A, options);
      expectEigenpairs(A, undefined, result, 40 * u);
      expect([result.vectors.complex, result.stats.host]).toEqual([complex, []]);
      expectClose((await eigh(A, { ...options, vectors: false })).values, result.values, 100 * u);
      expectEigenpairs(A, B, await eigh(A, { ...options, B }), 40 * u);
    });

    test('zero, identity, diagonal, rank-one and graded matrices', async () => {
      const x = randomDense(30, 1, complex);
      const grading = DenseMatrix.identity(30);
      for (let i = 0; i < 30; i++) grading.data[31 * i] = 2 ** (-4 * i);
      const graded = multiply(grading, multiply(randomHermitian(30, complex), grading));
      for (const A of [grading.scaled(0), DenseMatrix.identity(30), grading, multiply(x, x.adjoint()), graded]) {
        expectEigenpairs(A, undefined, await eigh(A, options), 40 * u);
      }
    });

    test('subsets, scales and repeatability', async () => {
      const [A, B] = [randomHermitian(33, complex), definite(33, complex)];
      const all = await eigh(A, { ...options, B });
      expect((await eigh(A, { ...options, B })).vectors).toEqual(all.vectors);
      const interval = [(all.values[3] + all.values[4]) / 2, (all.values[6] + all.values[7]) / 2];
      for (const subset of [{ range: [4, 6] }, { interval }]) {
        const some = await eigh(A, { ...options, B, ...subset });
        expectEigenpairs(A, B, some, 500 * u);
        expectClose(some.values, all.values.slice(4, 7), 10 * u);
      }
      for (const [a, b] of [
        [1e150, 1e-150],
        [1e-150, 1e150],
        [1e-300, 1e-300],
        [1e300, 1e300],
      ]) {
        const { values, converged } = await eigh(A.scaled(a), { ...options, B: B.scaled(b) });
        expect(converged).toBe(true);
        expectClose(
          values.map((value) => value / (a / b)),
          all.values,
          10 * u,
        );
      }
    });

    test('a projected problem on either side of the host threshold', async () => {
      const M = randomDense(40, 40, complex);
      const A = combine(0.5, M, 0.5, M.adjoint());
      for (const hostThreshold of [8, 200]) {
        const pairs = await withBackend(type, (_, session) => denseHermitianEigen(session, M), { hostThreshold });
        expectEigenpairs(A, undefined, { ...pairs, converged: true }, 40 * (hostThreshold > 40 ? CPU.u : u));
      }
    });

    test('matmul', async () => {
      const [A, B] = [randomDense(9, 5, complex), randomDense(5, 3)];
      const { product } = await matmul(A.scaled(1e250), B.scaled(1e-100), options);
      expect(distance(product.scaled(1e-150), multiply(A, B))).toBeLessThan(10 * u);
    });

    test('qr and cholesky', async () => {
      const scales = [1, 1e-200, 0, 1e200, 1];
      const A = scaleColumns(randomDense(9, 5, complex), scales);
      for (const [mode, inner] of [
        ['economic', 5],
        ['full', 9],
      ]) {
        const { q, r } = await qr(A, { ...options, mode });
        expect([q.rows, q.cols, r.rows, r.cols]).toEqual([9, inner, inner, 5]);
        expect(orthogonalityError(q)).toBeLessThan(10 * u);
        const error = combine(1, multiply(q, r), -1, A);
        for (const [j, scale] of scales.entries()) expect(norm2(error.column(j))).toBeLessThanOrEqual(20 * u * scale);
        expect(r.toRows().every((row, i) => row.slice(0, i).every((entry) => entry === 0))).toBe(true);
      }
      const B = definite(20, complex).scaled(1e-200);
      const { l } = await cholesky(B, options);
      expect(distance(multiply(l, l.adjoint()), B)).toBeLessThan(100 * u * 1e-200);
    });
  },
);

test('a complex matrix in double-float', async () => {
  const A = randomHermitian(27, true);
  expectEigenpairs(A, undefined, await eigh(A, GPU_DOUBLE.options), 40 * GPU_DOUBLE.u);
});

test('the Frank matrix of order 1000 matches its closed form', async () => {
  const { matrix, values: exact } = frank(1000);
  const { values, vectors, converged } = await eigh(matrix, CPU.options);
  expect(converged).toBe(true);
  expectClose(values, exact, 1e-14 * exact[999]);
  expect(realOrthogonality(vectors)).toBeLessThan(1e-13);
  const residuals = values.map((value, j) => {
    const x = vectors.column(j);
    // The matrix is U·Uᵀ, where U is the upper triangle of ones, so two running sums apply it.
    const y = x.slice();
    for (let i = 1; i < 1000; i++) y[i] += y[i - 1];
    for (let i = 998; i >= 0; i--) y[i] += y[i + 1];
    return norm2(y.map((entry, i) => entry - value * x[i]));
  });
  expect(norm2(residuals)).toBeLessThan(1e-13 * norm2(matrix.data));
});

test('order 600 on the GPU takes at most 40 readbacks', async () => {
  const { matrix, values: exact } = frank(600);
  const { values, converged, stats } = await eigh(matrix, GPU_SINGLE.options);
  expect(converged).toBe(true);
  expect(stats.readbacks).toBeLessThanOrEqual(40);
  expectClose(values, exact, 20 * GPU_SINGLE.u * exact[599]);
}, 120_000);

test('matrices split into shards', async () => {
  const [A, B] = [randomHermitian(50), definite(50)];
  const options = { ...GPU_SINGLE.options, B, tuning: { shardBytes: 4096, hostThreshold: 4 } };
  expectEigenpairs(A, B, await eigh(A, options), 40 * GPU_SINGLE.u);
  expectEigenpairs(A, B, await eigh(A, { ...options, method: 'bisection' }), 500 * GPU_SINGLE.u);
});

test('plain arrays, sparse matrices, mixed types and order 0', async () => {
  expectClose(
    (
      await eigh([
        [2, 1],
        [1, 2],
      ])
    ).values,
    [1, 3],
    1e-15,
  );
  expectClose((await eigh(SparseMatrix.fromDiagonal([3, 1, 2]), { interval: [1, 2] })).values, [1, 2], 1e-15);
  const [A, B] = [randomHermitian(9), definite(9, true)];
  const before = A.data.slice();
  expectEigenpairs(A, B, await eigh(A, { B }), 1e-14);
  expect(A.data).toEqual(before);
  expect((await eigh([])).values.length).toBe(0);
  expect((await qr(new DenseMatrix(3, 0), { mode: 'full' })).q).toEqual(DenseMatrix.identity(3));
  expect((await qr(new DenseMatrix(0, 3))).r.cols).toBe(3);
  expect((await cholesky([])).l.rows).toBe(0);
});

test('a B with badly scaled rows loses no accuracy in the large eigenvalues', async () => {
  const B = SparseMatrix.fromDiagonal([1, 1e-40, 1e40]);
  const { values } = await eigh(SparseMatrix.fromDiagonal([2, 3e-40, 1e40]), { ...GPU_DOUBLE.options, B });
  expectClose(values, [1, 2, 3], 1e-12);
});

test('a nearly singular B does not ruin the small values, with or without vectors', async () => {
  const A = definite(30);
  const B = SparseMatrix.fromDiagonal(Array.from({ length: 30 }, (_, i) => 10 ** -i));
  // Their reciprocals are the large values of (B, A), which any stable method gets right.
  const exact = (await eigh(B, { B: A })).values.slice(-4).reverse();
  for (const vectors of [true, false]) {
    const result = await eigh(A, { B, vectors });
    expect([result.converged, result.vectors.cols]).toEqual([true, vectors ? 30 : 0]);
    expectClose(
      exact.map((inverse, j) => inverse * result.values[j]),
      [1, 1, 1, 1],
      1e-10,
    );
  }
});

test.each(ALL_BACKENDS)('$name: progress rises to 1, and an abort stops the work', async ({ options }) => {
  const A = randomHermitian(60);
  const fractions = [];
  await eigh(A, { ...options, onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions.length).toBeGreaterThan(4);
  expect(fractions).toEqual([...fractions].sort((a, b) => a - b));
  expect(fractions.at(-1)).toBe(1);
  const controller = new AbortController();
  const onProgress = () => controller.abort();
  await expectRefusal(() => eigh(A, { ...options, signal: controller.signal, onProgress }), 'aborted');
});

test('bad input is refused', async () => {
  const I = DenseMatrix.identity(2);
  await expectRefusal(
    () =>
      eigh([
        [1, 2],
        [3, 4],
      ]),
    'not-hermitian',
    /Use eig/,
  );
  await expectRefusal(() => eigh([[1, 2]]), 'not-square');
  await expectRefusal(() => eigh([[NaN]]), 'not-finite');
  await expectRefusal(() => eigh(I, { B: [[1]] }), 'size-mismatch');
  await expectRefusal(
    () =>
      eigh(I, {
        B: [
          [1, 0],
          [0, 0],
        ],
      }),
    'not-definite',
    /order 2/,
  );
  await expectRefusal(() => eigh(I, { k: 1 }), 'invalid-option');
  await expectRefusal(() => eigh(SparseMatrix.identity(1e5)), 'too-large', /eigsh/);
  await expectRefusal(() => eigh(SparseMatrix.identity(20_000), CPU.options), 'too-large', /GiB/);
  await expectRefusal(() => matmul(I, [[1]]), 'size-mismatch');
  await expectRefusal(() => matmul([[1e200]], [[1e200]]), 'not-finite');
  await expectRefusal(() => qr(I, { mode: 'thin' }), 'invalid-option');
  for (const { options } of ALL_BACKENDS) {
    for (const entry of [1, 2, 1e200]) {
      await expectRefusal(
        () =>
          eigh(I, {
            ...options,
            B: [
              [1, entry],
              [entry, 1],
            ],
          }),
        'not-definite',
        /^B is not/,
      );
    }
    await expectRefusal(
      () =>
        cholesky(
          [
            [1, 2],
            [2, 1],
          ],
          options,
        ),
      'not-definite',
      /^A is not/,
    );
  }
});
