import { describe, expect, test } from 'vitest';
import { eigsh, gallery, SparseMatrix } from '../../../src/index.ts';
import { addSparse } from '../../../src/matrix/arithmetic.ts';
import { expectClose, expectRefusal, gridEigenvalues } from '../../support/algebra.ts';
import { ALL_BACKENDS, GPU_DOUBLE } from '../../support/backends.ts';
import { asOperator, descending, expectPairs, fluxRing, nearest, paths, string } from './support.ts';

const grid = gallery.laplace2d(10);
const gridValues = gridEigenvalues(10, 10);

function expectCertified(result, ...rest) {
  expectPairs(result, ...rest);
  expect(result.certified).toBe(true);
}

describe.each(ALL_BACKENDS)('on $name', ({ options }) => {
  test('the values nearest a shift', async () => {
    expectCertified(
      await eigsh(grid, { sigma: 3, k: 5, method: 'shift-invert', ...options }),
      grid,
      nearest(gridValues, 3, 5),
    );
  });

  test('a shift that is exactly a triple eigenvalue', async () => {
    const { A, spectrum } = paths(20, 30, 41);
    expectCertified(await eigsh(A, { sigma: 0, k: 6, method: 'shift-invert', ...options }), A, spectrum.slice(0, 6));
  });

  test('both ends of a pencil', async () => {
    const { A, B, spectrum } = string(60);
    expectCertified(await eigsh(A, { B, k: 4, which: 'smallest', ...options }), A, spectrum.slice(0, 4), { B });
    expectPairs(await eigsh(A, { B, k: 2, ...options }), A, descending(spectrum).slice(0, 2), { B });
  });
});

test('a GPU solve says what ran on the host', async () => {
  const { stats } = await eigsh(grid, { sigma: 3, k: 1, method: 'shift-invert', ...GPU_DOUBLE.options });
  expect(stats.backend).toBe('gpu');
  expect(stats.host.join()).toMatch(/factorisation/);
});

test('σ = 3 gives the published value of the 10×10 grid', async () => {
  expectClose((await eigsh(grid, { sigma: 3, k: 1 })).values, [2.974908208656], 1e-12);
});

test('a tenfold eigenvalue at the shift, a shift far outside, and a complex matrix', async () => {
  expectCertified(await eigsh(grid, { sigma: 4, k: 10 }), grid, nearest(gridValues, 4, 10));
  const line = gallery.laplace1d(2000);
  expectCertified(await eigsh(line, { sigma: -1000, k: 3 }), line, gridEigenvalues(2000).slice(0, 3));
  const { A, spectrum } = fluxRing(200, 0.01);
  expectCertified(await eigsh(A, { sigma: 1, k: 4 }), A, nearest(spectrum, 1, 4));
});

test.each([-3, 1000])('the lowest modes of a spectrum moved by %i', async (offset) => {
  const A = addSparse(gallery.laplace1d(1000), SparseMatrix.identity(1000), offset);
  const expected = gridEigenvalues(1000)
    .slice(0, 4)
    .map((value) => value + offset);
  expectCertified(await eigsh(A, { k: 4, which: 'smallest', method: 'shift-invert', tol: 1e-12 }), A, expected, {
    tol: 1e-12,
  });
});

test.each([
  [2, 3],
  [4, 4],
  [0.2, 0.3],
  [-Infinity, 1],
  [7, Infinity],
  [-5, 50],
  [20, 30],
])('the interval [%s, %s]', async (a, b) => {
  const inside = gridValues.filter((value) => value >= a - 1e-14 && value <= b + 1e-14);
  expectCertified(await eigsh(grid, { interval: [a, b], method: 'shift-invert' }), grid, inside);
});

test.each([1e-10, 0.9])('one eigenvalue of −%s, near the first shift or far from it', async (size) => {
  // The block [0 s; s 0] has the eigenvalues ±s, and nothing on the diagonal gives it away.
  const rest = Array.from({ length: 200 }, (_, at) => at + 2);
  const A = SparseMatrix.fromTriplets({
    rows: 202,
    cols: 202,
    i: [0, 1, ...rest],
    j: [1, 0, ...rest],
    values: [size, size, ...rest.map((at) => at / 1000)],
  });
  const expected = [-size, size, 0.002, 0.003].sort((a, b) => a - b).slice(0, 3);
  expectCertified(await eigsh(A, { k: 3, which: 'smallest', method: 'shift-invert' }), A, expected);
});

test('a long interval is solved in slices', async () => {
  const { A, B, spectrum } = string(400);
  expectCertified(
    await eigsh(A, { B, interval: [0.5, 7] }),
    A,
    spectrum.filter((value) => value >= 0.5 && value <= 7),
    { B },
  );
});

test.each(['lanczos', 'block-lanczos', 'lobpcg', 'two-pass-lanczos', 'subspace', 'inverse-iteration', 'dense'])(
  'a badly scaled pencil by %s',
  async (method) => {
    const { A, B, spectrum } = string(70);
    const [K, M] = [A.scaled(1e60), B.scaled(1e-60)];
    const expected = spectrum.slice(0, 3).map((value) => value * 1e120);
    expectPairs(await eigsh(K, { B: M, k: 3, which: 'smallest', method }), K, expected, { B: M });
  },
);

test('a matrix-free pencil', async () => {
  const { A, B, spectrum } = string(70);
  expectPairs(await eigsh(asOperator(A), { B: asOperator(B), k: 3, which: 'smallest' }), A, spectrum.slice(0, 3), {
    B,
  });
});

describe('masses on every other node, so that B is semidefinite', () => {
  // Eliminating the massless nodes leaves half the Laplacian of the 40 others.
  const A = gallery.laplace1d(81);
  const B = SparseMatrix.fromDiagonal(Array.from({ length: 81 }, (_, i) => i % 2));
  const spectrum = gridEigenvalues(40).map((value) => value / 2);

  test.each([3, 20, 40])('the lowest %i', async (k) => {
    expectCertified(await eigsh(A, { B, k, which: 'smallest' }), A, spectrum.slice(0, k), { B });
  });

  test('the highest finite ones, and no more than the rank', async () => {
    expectCertified(await eigsh(A, { B, k: 3 }), A, descending(spectrum).slice(0, 3), { B });
    await expectRefusal(() => eigsh(A, { B, k: 41, which: 'smallest' }), 'invalid-option', /rank 40/);
  });
});

test('an indefinite B is refused, stored or not', async () => {
  const B = addSparse(grid, SparseMatrix.identity(100), -3);
  await expectRefusal(() => eigsh(grid, { B }), 'not-definite', /eigenvalues are negative/);
  await expectRefusal(() => eigsh(grid, { B: grid.scaled(-1) }), 'not-definite', /diagonal entry 0/);
  await expectRefusal(() => eigsh(grid, { B: asOperator(B) }), 'not-definite');
  await expectRefusal(() => eigsh(grid, { B: SparseMatrix.identity(3) }), 'size-mismatch');
});
