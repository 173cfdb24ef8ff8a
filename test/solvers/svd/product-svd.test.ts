import { expect, test } from 'vitest';
import { DenseMatrix, gallery, productSvd } from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { expectRefusal, gridEigenvalues, multiply, randomDense } from '../../support/algebra.ts';
import { GPU_DOUBLE } from '../../support/backends.ts';
import { expectRelativelyClose, expectTriplets } from './support.ts';

test.each([
  [10, 8],
  [10, 16],
  [20, 16],
])('the Laplacian of order %i to the power %i, to high relative accuracy', async (n, power) => {
  const { s } = await productSvd(Array(power).fill(gallery.laplace1d(n)), { vectors: false });
  expectRelativelyClose(
    s,
    gridEigenvalues(n)
      .reverse()
      .map((value) => value ** power),
    1e-13,
  );
});

test.each(
  [
    [6, 6, 6, 6],
    [9, 4, 7, 5],
    [3, 8, 2, 6],
    [5, 1, 5],
    [4, 0, 3],
    [1, 1],
  ].map((sizes) => [sizes]),
)('factors of sizes %j', async (sizes) => {
  for (const complex of [false, true]) {
    const factors = sizes.slice(1).map((cols, j) => randomDense(sizes[j], cols, complex && j === 0, j));
    const result = await productSvd(factors);
    expectTriplets(
      factors.reduce((A, B) => multiply(A, B)),
      result,
      16 * Number.EPSILON,
      factors.reduce((size, F) => size * norm2(F.data), 1),
    );
    expect(result.v.complex).toBe(complex);
  }
});

test('partial products may leave the range of binary64', async () => {
  const [up, down] = [1e200, 1e-200].map((size) =>
    DenseMatrix.fromRows([
      [0, 2 * size],
      [size, 0],
    ]),
  );
  expectRelativelyClose((await productSvd([up, up, up, down, down, down])).s, [8, 8], 1e-14);
  const turn = DenseMatrix.fromRows([
    [0.6, -0.8],
    [0.8, 0.6],
  ]);
  expectRelativelyClose((await productSvd(Array(3000).fill(turn))).s, [1, 1], 1e-12);
  await expectRefusal(() => productSvd([up, up]), 'not-finite', /too large/);
});

test('declares its host work on the GPU', async () => {
  expect((await productSvd([[[2]]], GPU_DOUBLE.options)).stats.host).toEqual(['the product SVD']);
});

test('refuses bad input', async () => {
  await expectRefusal(() => productSvd([]), 'invalid-argument', /one or more/);
  await expectRefusal(
    () => productSvd([randomDense(2, 3), randomDense(2, 3)]),
    'size-mismatch',
    /factors\[0\] has 3 columns/,
  );
});
