import { describe, expect, test } from 'vitest';
import { randomStream } from '../../../src/core/random.ts';
import { DenseMatrix, eigh, eighBanded, SparseMatrix } from '../../../src/index.ts';
import { chooseSplit } from '../../../src/linalg/device/divide-conquer/banded.ts';
import { expectClose, expectRefusal, multiply, randomHermitian } from '../../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS, GPU_SINGLE } from '../../support/backends.ts';
import { expectEigenpairs } from './measures.ts';

/** `entry(distance, column)` gives the entries up to `halfWidth` from the diagonal. */
function banded(n, halfWidth, entry) {
  const M = new DenseMatrix(n, n);
  for (let j = 0; j < n; j++) {
    for (let i = j; i <= Math.min(n - 1, j + halfWidth); i++) M.data[i + j * n] = M.data[j + i * n] = entry(i - j, j);
  }
  return M;
}

const toeplitz = (n, ...entries) => banded(n, entries.length - 1, (distance) => entries[distance]);

function randomPencil(n, k) {
  const random = randomStream(k);
  const uniform = () => Math.abs(random());
  return [banded(n, k, uniform), banded(n, k, (distance) => (distance ? uniform() : 2 * k))];
}

describe.each(DOUBLE_BACKENDS)('$name', ({ name, options: shared }) => {
  const [n, limit] = name === 'cpu' ? [240, 1e-13] : [45, 1e-11];
  const options = { ...shared, method: 'divide-conquer', tuning: { hostThreshold: 8 } };
  const solve = async (A, B) => {
    const result = await eighBanded(SparseMatrix.fromDense(A), { ...options, B: B && SparseMatrix.fromDense(B) });
    expectEigenpairs(A, B, result, limit);
    return result;
  };

  test.each([1, 2, 3, 4])('a random pencil and a random matrix of half-width %i', async (k) => {
    const [A, B] = randomPencil(n, k);
    const dense = (await eigh(A, { B, vectors: false, ...CPU.options })).values;
    expectClose((await solve(A, B)).values, dense, limit * Math.max(-dense[0], dense[n - 1]));
    await solve(A);
  });

  test('linear finite elements, and their squares, which have no joint split', async () => {
    const [K, M] = [toeplitz(n, 2, -1), toeplitz(n, 4 / 6, 1 / 6)];
    const cosines = Array.from({ length: n }, (_, j) => Math.cos(((j + 1) * Math.PI) / (n + 1)));
    const exact = cosines.map((cosine) => (6 * (1 - cosine)) / (2 + cosine));
    const linear = await solve(K, M);
    expectClose(linear.values, exact, limit * 12);
    expect(linear.stats.notes[0]).toMatch(/ 0 repaired, 0 separate/);
    const squared = await solve(multiply(K, K), multiply(M, M));
    expectClose(
      squared.values,
      exact.map((value) => value ** 2),
      limit * 144,
    );
    expect(squared.stats.notes[0]).toMatch(/: 0 joint/);
  });

  test('defects at the cuts cost no accuracy', async () => {
    const [A, B] = randomPencil(n, 2);
    await solve(A, toeplitz(n, 4, 1, 0));
    await solve(A, toeplitz(n, 4, 1, 1e-13));
    await solve(
      A,
      banded(n, 0, (_, j) => 1 + j / n),
    );
    await solve(toeplitz(n, 1, 0), B);
    await solve(toeplitz(n, 0, 0), B);
    await solve(
      banded(n, 2, (distance, j) => [1, 0.3, 0.5 + 1e-6 * (j % 2)][distance]),
      toeplitz(n, 4, 1, 0.5),
    );
    // With A = 3B, every pole equals ρ.
    expectClose((await solve(B.scaled(3), B)).values, Array(n).fill(3), limit);
    await solve(
      banded(n, 1, (distance, j) => (distance ? 2 : 8 + (j % 7 === 0))),
      toeplitz(n, 4, 1),
    );
  });
});

test.each([
  ['joint', [1, 0, 0.3, -0.5], [1, 0, 0.2, 0.7]],
  ['repaired', [1, 0, 0.3, 0.5], [1, 0, 0.9, 0.5]],
  ['separate', [1, 0, 0.3, 0.5], [0, 0, 0, 0]],
])('the %s split rebuilds both coupling blocks', (expected, ...entries) => {
  const [CA, CB] = entries.map((data) => new DenseMatrix(2, 2, data));
  const { name, columns } = chooseSplit(CA, CB, [1, 4]);
  expect(name).toBe(expected);
  const rebuilt = (weight) =>
    CA.data.map((_, at) =>
      columns.reduce((sum, { rho, vector: v }) => sum + weight(rho) * v[2 + (at % 2)] * v[at >> 1], 0),
    );
  expectClose(
    rebuilt((rho) => (rho === undefined ? 1 : -rho)),
    CA.data,
    1e-14,
  );
  expectClose(
    rebuilt((rho) => (rho === undefined ? 0 : -1)),
    CB.data,
    1e-14,
  );
});

test('the method follows the bandwidth; small orders, scales and single precision', async () => {
  for (const [n, k, method] of [
    [1, 1, 'divide-conquer'],
    [3, 2, 'divide-conquer'],
    [60, 3, 'divide-conquer'],
    [60, 9, 'dense'],
  ]) {
    const [A, B] = randomPencil(n, k);
    const result = await eighBanded(A, { B });
    expect(result.stats.method).toBe(method);
    expectEigenpairs(A, B, result, 1e-13);
    const { values, vectors } = await eighBanded(A.scaled(1e150), { B: B.scaled(1e-150), vectors: false, method });
    expectClose(
      values.map((value) => value / 1e300),
      result.values,
      1e-13,
    );
    expect(vectors.cols).toBe(0);
  }
  const [A, B] = randomPencil(60, 2);
  expectEigenpairs(A, B, await eighBanded(A, { B, ...GPU_SINGLE.options }), 100 * GPU_SINGLE.u);
  const H = randomHermitian(2, true);
  expectEigenpairs(H, undefined, await eighBanded(H), 1e-14);
  expect((await eighBanded([])).values.length).toBe(0);
});

test('bad input is refused', async () => {
  // Every block of order 24 of this B is definite, so the leaves alone would not show the fault.
  await expectRefusal(
    () => eighBanded(toeplitz(200, 1, 1), { B: toeplitz(200, 1.999, 1) }),
    'not-definite',
    /order 99/,
  );
  await expectRefusal(
    () =>
      eighBanded([
        [1, 2],
        [0, 1],
      ]),
    'not-hermitian',
  );
  await expectRefusal(() => eighBanded(randomHermitian(2, true), { method: 'divide-conquer' }), 'invalid-option');
  await expectRefusal(() => eighBanded(SparseMatrix.identity(1e5)), 'too-large');
});
