import { describe, expect, test, vi } from 'vitest';
import { DenseMatrix, svd } from '../../../src/index.ts';
import { bidiagonalQr } from '../../../src/linalg/host/bidiagonal-qr.ts';
import { hostSvd } from '../../../src/linalg/host/product-svd.ts';
import { decompose, wholeSvd } from '../../../src/solvers/svd/decompose.ts';
import { divideAndConquer } from '../../../src/solvers/svd/methods/divide-conquer.ts';
import { reduceOneSided } from '../../../src/solvers/svd/methods/one-sided.ts';
import { verifyDecomposition } from '../../../src/solvers/svd/verify.ts';
import { lossOfOrthogonality } from '../../../src/solvers/svds/triplets.ts';
import { expectClose, expectRefusal, randomDense, randomSparse } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes, withBackend } from '../../support/backends.ts';
import {
  bidiagonalMatrix,
  expectRelativelyClose,
  expectTriplets,
  graded,
  hardBidiagonals,
  withSingularValues,
} from './support.ts';

const STABLE = ['golub-kahan', 'barlow', 'modified-barlow'];
const eps = Number.EPSILON;

async function expectSvd(A, options, tolerance) {
  const [result, { s }] = [await svd(A, options), await hostSvd(A)];
  expect(result.converged).toBe(true);
  expectClose(result.s, s, tolerance * (s[0] ?? 0));
  expectTriplets(A, result, tolerance);
  return result;
}

describe.each([...scalarTypes([CPU]), scalarTypes([GPU_DOUBLE])[0], scalarTypes([GPU_SINGLE])[1]])(
  'svd on $name',
  ({ options, u, complex }) => {
    test.each([
      [37, 35],
      [20, 50],
    ])('%i×%i', async (m, n) => {
      const { stats } = await expectSvd(randomDense(m, n, complex), options, 40 * u);
      expect(stats.readbacks).toBeLessThanOrEqual(4);
    });
  },
);

describe.each([...scalarTypes([CPU]), scalarTypes([GPU_DOUBLE])[0]])('svd on $name', ({ options, u, complex }) => {
  test.each([...STABLE, 'ralha'])('%s', async (method) => {
    await expectSvd(randomDense(30, 18, complex), { ...options, method }, 40 * u);
  });

  test.each(STABLE)('%s on a graded matrix of low rank, at any size', async (method) => {
    for (const size of [1e-150, 1e150])
      await expectSvd(
        withSingularValues(16, 12, graded(8, 1e12), complex).scaled(size),
        { ...options, method },
        20 * u,
      );
  });

  test('in shards and with the smallest leaves', async () => {
    await expectSvd(
      randomDense(40, 19, complex),
      { ...options, tuning: { shardBytes: 4096, hostThreshold: 0 } },
      40 * u,
    );
  });

  test.each(['dqds', 'qr', 'bisection'])('values by %s', async (bidiagonal) => {
    const values = graded(20, 1e9);
    const A = withSingularValues(20, 24, values, complex);
    const all = await svd(A, { ...options, bidiagonal, vectors: false });
    expectClose(all.s, values, 20 * u);
    expect([all.u.rows, all.u.cols, all.v.rows, all.v.cols]).toEqual([20, 0, 24, 0]);
    expectClose(
      (await svd(A, { ...options, bidiagonal, vectors: false, range: [2, 4] })).s,
      values.slice(2, 5),
      20 * u,
    );
  });
});

describe('the reductions', () => {
  const hilbert = DenseMatrix.fromRows(
    Array.from({ length: 11 }, (_, i) => Array.from({ length: 11 }, (_, j) => 1 / (i + j + 1))),
  );
  const matrices = {
    random: randomDense(120, 60),
    'graded 1e4': withSingularValues(120, 60, graded(60, 1e4)),
    'graded 1e12': withSingularValues(120, 60, graded(60, 1e12)),
    Hilbert: hilbert,
    'two clusters': withSingularValues(60, 30, [...Array(15).fill(1), ...Array(15).fill(1e-10)]),
  };

  describe.each(STABLE)('%s', (method) => {
    test.each(Object.entries(matrices))('is accurate to nε: %s', async (_, A) => {
      await expectSvd(A, { method }, A.cols * eps);
    });

    test('takes degenerate matrices', async () => {
      const shapes = [
        [0, 0],
        [0, 3],
        [1, 1],
        [4, 1],
        [1, 4],
        [2, 2],
        [3, 3],
      ];
      const zeroColumns = randomDense(9, 6).selectColumns([0, 1, 2, 0, 3, 4]);
      for (const j of [0, 2]) zeroColumns.column(j).fill(0);
      const ones = new DenseMatrix(40, 40, Array(1600).fill(1));
      const cases = [
        new DenseMatrix(5, 4),
        zeroColumns,
        ones,
        DenseMatrix.identity(30),
        ...shapes.map(([m, n]) => randomDense(m, n, true)),
      ];
      for (const A of cases) await expectSvd(A, { method }, 20 * eps);
    });

    test('gives a range of triplets', async () => {
      const A = matrices['graded 1e12'];
      const result = await svd(A, { method, range: [40, 44] });
      expectClose(result.s, graded(60, 1e12).slice(40, 45), 10 * eps);
      expectTriplets(A, result, 60 * eps, 1);
    });
  });

  test("Ralha's fails on a graded matrix, and says so", async () => {
    const { s, status, stats } = await svd(matrices['graded 1e12'], { method: 'ralha', vectors: false });
    expect(Math.max(...graded(60, 1e12).map((value, j) => Math.abs(value - s[j])))).toBeGreaterThan(1e-12);
    expect([status, stats.notes]).toEqual(['breakdown', [expect.stringMatching(/ill conditioned/)]]);
  });

  test.each([
    ['barlow', 119],
    ['modified-barlow', 60],
  ])('%s keeps Q orthogonal to nεκ, with %i reductions', (method, expected) =>
    withBackend(CPU, async (backend) => {
      const A = backend.upload(matrices['graded 1e4']);
      const [dot, gemm] = [vi.spyOn(backend, 'dot'), vi.spyOn(backend, 'gemm')];
      await reduceOneSided(backend, A, async () => {}, method);
      expect(dot.mock.calls.length + gemm.mock.calls.filter((call) => call[3]?.adjointA).length).toBe(expected);
      expect(await lossOfOrthogonality(backend, A)).toBeLessThan(60 * eps * 1e4);
    }),
  );
});

describe.each([
  [3, 0],
  [26, 0],
  [130, 200],
])('divide and conquer at order %i', (n, hostThreshold) => {
  test.each(Object.entries(hardBidiagonals(n)))('%s', (_, B) =>
    withBackend(
      CPU,
      async (backend, session) => {
        const [U, V] = [backend.block(n, n), backend.block(n, n)];
        const s = await divideAndConquer(session, B, U, V, () => {});
        const [u, v] = await backend.read(U, V);
        expectTriplets(bidiagonalMatrix(B), { u, s, v }, (n + 16) * eps);
        expectClose(s, bidiagonalQr(B).s, (n + 16) * eps * s[0]);
      },
      { hostThreshold },
    ),
  );
});

describe('svd', () => {
  test('keeps a value that AᴴA would lose', async () => {
    const { s } = await svd([
      [1, 1],
      [1e-9, 0],
      [0, 1e-9],
    ]);
    expectRelativelyClose(s, [Math.SQRT2, 1e-9], 1e-14);
  });

  test('its check sees one wrong value among many', () =>
    withBackend(CPU, async (_, session) => {
      const A = randomDense(110, 100);
      const found = await decompose(session, A, wholeSvd(100));
      expect(await verifyDecomposition(session, A, found)).toBe(true);
      found.s[77] *= 1 + 3e-8;
      expect(await verifyDecomposition(session, A, found)).toBe(false);
    }));

  test('gives vectors by the QR iteration too', async () => {
    await expectSvd(randomDense(40, 30, true), { bidiagonal: 'qr' }, 40 * eps);
  });

  test('takes a sparse matrix, and leaves its input alone', async () => {
    const A = randomSparse(30, 20, () => 3);
    const dense = A.toDense();
    expect((await svd(A)).s).toEqual((await svd(dense)).s);
    expect(dense.data).toEqual(A.toDense().data);
  });

  test('reports rising progress, and can be aborted', async () => {
    const [A, fractions, controller] = [randomDense(200, 100), [], new AbortController()];
    await svd(A, { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions.at(-1)).toBe(1);
    await expectRefusal(() => svd(A, { signal: controller.signal, onProgress: () => controller.abort() }), 'aborted');
  });

  test('refuses bad input', async () => {
    await expectRefusal(() => svd([[1, Infinity]]), 'not-finite');
    await expectRefusal(() => svd([[1]], { range: [0, 1] }), 'invalid-option', /range\[1\]/);
    await expectRefusal(() => svd([[1]], { bidiagonal: 'dqds' }), 'invalid-option', /vectors: false/);
    await expectRefusal(() => svd([[1]], { method: 'barlo' }), 'invalid-option', /Did you mean 'barlow'/);
  });
});
