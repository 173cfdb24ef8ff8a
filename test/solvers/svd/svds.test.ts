import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix, svds } from '../../../src/index.ts';
import { hostSvd } from '../../../src/linalg/host/product-svd.ts';
import { norm2, partsOf } from '../../../src/matrix/values.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  gridEigenvalues,
  multiply,
  orthogonalityError,
  randomDense,
  randomSparse,
  scaleColumns,
} from '../../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS, GPU_DOUBLE, GPU_SINGLE, scalarTypes } from '../../support/backends.ts';
import { graded, withSingularValues } from './support.ts';

/** Runs svds and checks its promise against the full list of singular values, descending. */
async function expectSvds(A, all, options, { u: roundoff, options: backend } = CPU, input = A) {
  const result = await svds(input, { ...backend, ...options });
  const { u, s, v } = result;
  expect(result.status).toBe('converged');
  const tol = options.tol ?? (roundoff > 1e-10 ? 1e-4 : 1e-8);
  const wanted = (options.which === 'smallest' ? [...all].reverse() : [...all]).slice(0, options.k);
  expect(s.length).toBe(options.k);
  const errors = [
    combine(1, multiply(A, v), -1, scaleColumns(u, s)),
    combine(1, multiply(A.adjoint(), u), -1, scaleColumns(v, s)),
  ];
  wanted.forEach((value, j) => {
    const limit = Math.max(tol * value, 100 * roundoff * all[0]);
    expect(Math.abs(s[j] - value), `value ${j}: ${s[j]} for ${value}`).toBeLessThanOrEqual(limit);
    const residual = Math.max(...errors.map((R) => norm2(R.column(j))));
    expect(residual, `residual ${j}`).toBeLessThanOrEqual(limit);
    expect(Math.abs(result.residuals[j] - residual)).toBeLessThanOrEqual(20 * roundoff * all[0]);
  });
  for (const side of [u, v]) expect(orthogonalityError(side)).toBeLessThanOrEqual(roundoff ** (2 / 3));
  return result;
}

const valuesOf = async (A) => (await hostSvd(A.toDense())).s;
const descending = (values) => [...values].sort((a, b) => b - a);
const operatorOf = (A) => {
  const product = (M) => (x, y) => partsOf(M.multiply(x)).map((part, p) => partsOf(y)[p].set(part));
  return { rows: A.rows, cols: A.cols, complex: A.complex, apply: product(A), applyAdjoint: product(A.adjoint()) };
};
const lanczos = { method: 'golub-kahan' };

// Each scalar type compiles its own kernels, so the GPU takes one real and one complex type.
const TYPES = [...scalarTypes([CPU]), scalarTypes([GPU_DOUBLE])[0], scalarTypes([GPU_SINGLE])[1]];

describe.each(TYPES)('svds on $name', (backend) => {
  const A = randomSparse(150, 70, () => 4, backend.complex);

  test('finds the largest triplets', async () => {
    const { stats } = await expectSvds(A, await valuesOf(A), { k: 4, ...lanczos }, backend);
    expect(stats).toMatchObject({ method: 'golub-kahan', backend: backend.options.backend, host: [] });
    expect(stats.readbacks).toBeLessThan(stats.matvecs / 8);
  });

  test('finds the largest triplets by the randomized method', async () => {
    const values = [1, 1, 1, ...graded(37, 1e6)];
    await expectSvds(
      withSingularValues(50, 40, values, backend.complex),
      values,
      { k: 5, method: 'randomized', basisSize: 12 },
      backend,
    );
  });

  test('stays orthonormal past the rank', async () => {
    const values = [3, 2, 1];
    await expectSvds(
      withSingularValues(40, 60, values, backend.complex),
      [...values, 0, 0],
      { k: 5, basisSize: 10, ...lanczos },
      backend,
    );
  });
});

describe.each(DOUBLE_BACKENDS)('svds on $name', (backend) => {
  test('finds the smallest triplets', async () => {
    const A = randomSparse(120, 30, () => 4);
    await expectSvds(A, await valuesOf(A), { k: 2, which: 'smallest', basisSize: 20, ...lanczos }, backend);
  });

  test.each(backend === CPU ? [false, true] : [false])(
    'finds them by inverse iteration, complex %s',
    async (complex) => {
      for (const A of [randomSparse(30, 30, () => 3, complex), randomSparse(18, 40, () => 5, complex)])
        await expectSvds(A, await valuesOf(A), { k: 3, which: 'smallest', method: 'inverse-iteration' }, backend);
    },
  );

  test('finds every copy on a square grid', async () => {
    await expectSvds(gallery.laplace2d(9), gridEigenvalues(9, 9).reverse(), { k: 4, ...lanczos }, backend);
  });

  test.each([1e-150, 1e150])('works at size %d', async (size) => {
    const A = randomSparse(60, 90, () => 4).scaled(size);
    await expectSvds(A, await valuesOf(A), { k: 2, ...lanczos }, backend);
  });
});

describe.each([false, true])('hard spectra, complex %s', (complex) => {
  const tail = (n, top) => Array.from({ length: n }, (_, i) => top * (1 - i / (n + 10)));
  const spectra = {
    'five copies above a dense tail': [2, 1.01, 1.01, 1.01, 1.01, 1.01, ...tail(94, 1)],
    'copies across the cut': [...Array(12).fill(1.05), ...tail(88, 1)],
    'near copies': [1 + 1e-6, 1 + 1e-7, 1 + 1e-9, 1, ...tail(96, 0.99)],
    'all equal': Array(100).fill(3),
    'two values': [...Array(4).fill(2), ...Array(96).fill(1)],
    'one huge value': [1e10, ...tail(99, 1)],
    'a steep fall': graded(100, 1e250),
    zero: Array(100).fill(0),
  };
  test.each(Object.entries(spectra))('largest: %s', async (_, values) => {
    await expectSvds(withSingularValues(130, 100, values, complex), values, { k: 7, ...lanczos });
  });

  test.each(['copies across the cut', 'all equal', 'two values', 'one huge value', 'a steep fall', 'zero'])(
    'randomized and dense: %s',
    async (name) => {
      const values = spectra[name];
      for (const method of ['randomized', 'dense'])
        await expectSvds(withSingularValues(100, 130, values, complex), values, { k: 7, method });
    },
  );

  const low = {
    'three zeros': [...tail(97, 1), 0, 0, 0],
    'copies at the bottom': [...tail(96, 1), 0.1, 0.1, 0.1, 0.1],
    'tiny values': [...tail(96, 1), 1e-6, 1e-9, 1e-9, 1e-12],
  };
  test.each(Object.entries(low).flatMap(([name, values]) => [100, 140].map((rows) => [name, rows, values])))(
    'smallest: %s, %i rows',
    async (_, rows, values) => {
      await expectSvds(withSingularValues(rows, 100, values, complex), values, { k: 5, which: 'smallest', ...lanczos });
    },
  );
});

describe('svds', () => {
  const A = randomSparse(300, 120, () => 5);

  test('finds copies that exact structure hides from rounding errors', async () => {
    const values = Array.from({ length: 600 }, (_, i) => 1 + (i % 150) / 150);
    for (let seed = 0; seed < 5; seed++)
      await expectSvds(SparseMatrix.fromDiagonal(values), descending(values), { k: 9, seed });
  });

  test.each([
    [1, 1],
    [1, 5],
    [2, 2],
    [7, 3],
    [30, 30],
  ])('takes all triplets of a %i×%i matrix', async (m, n) => {
    const M = randomDense(m, n);
    for (const which of ['largest', 'smallest'])
      await expectSvds(M, await valuesOf(M), { k: Math.min(m, n), which, ...lanczos });
  });

  test.each([false, true])('takes a matrix-free operator, complex %s', async (complex) => {
    const M = randomSparse(70, 110, () => 5, complex);
    await expectSvds(M, await valuesOf(M), { k: 3 }, CPU, operatorOf(M));
  });

  test.each([1e-3, 1e-13, 0])('meets tol %d', async (tol) => {
    await expectSvds(A, await valuesOf(A), { k: 5, tol, ...lanczos });
  });

  test.each(['golub-kahan', 'randomized'])('%s sees one value above a plateau at a loose tolerance', async (method) => {
    const values = Array.from({ length: 20_000 }, (_, i) => (i === 7 ? 1.2 : 1));
    await expectSvds(SparseMatrix.fromDiagonal(values), descending(values), { k: 1, tol: 0.02, method });
  });

  test('turns to the dense SVD for most of a spectrum, and where the iteration is slow', async () => {
    expect((await expectSvds(A, await valuesOf(A), { k: 100 })).stats).toMatchObject({
      method: 'dense',
      iterations: 0,
    });
    const values = graded(400, 1e9);
    const { stats } = await expectSvds(SparseMatrix.fromDiagonal(values), values, { k: 2, which: 'smallest' });
    expect(stats.method).toMatch(/dense|inverse-iteration/);
  });

  test.each(['randomized', 'dense'])('centres with method %s', async (method) => {
    const options = { k: 3, center: true };
    expectClose((await svds(A, { ...options, method })).s, (await svds(A.toDense(), options)).s, 1e-10);
  });

  test('factors a large ill-conditioned matrix for its smallest values, and finds their copies', async () => {
    const { stats } = await expectSvds(gallery.laplace2d(70), gridEigenvalues(70, 70).reverse(), {
      k: 4,
      which: 'smallest',
    });
    expect(stats.method).toBe('inverse-iteration');
  });

  test('does so for a rectangular one', async () => {
    const n = 5000;
    const j = Array.from({ length: 2 * n }, (_, at) => at >> 1);
    const D = SparseMatrix.fromTriplets({
      rows: n + 1,
      cols: n,
      i: j.map((column, at) => column + (at % 2)),
      j,
      values: j.map((_, at) => (at % 2 ? -1 : 1)),
    });
    const { stats } = await expectSvds(D, gridEigenvalues(n).reverse().map(Math.sqrt), { k: 3, which: 'smallest' });
    expect(stats.method).toBe('inverse-iteration');
  });

  test.each([200, 20])('solves a large projected problem with the host threshold at %i', async (hostThreshold) => {
    await expectSvds(A, await valuesOf(A), { k: 30, ...lanczos, tuning: { hostThreshold } });
  });

  test('inverse iteration does not pass over the zeros of a rectangular matrix', async () => {
    const values = graded(40, 1e8);
    const at = values.map((_, i) => i);
    const M = SparseMatrix.fromTriplets({ rows: 60, cols: 42, i: at, j: at, values });
    expect((await svds(M, { k: 3, which: 'smallest', method: 'inverse-iteration' })).status).toBe('stagnated');
    await expectSvds(M, [...values, 0, 0], { k: 3, which: 'smallest' });
  });

  test('works in the smallest basis', async () => {
    await expectSvds(A, await valuesOf(A), { k: 3, basisSize: 3 });
  });

  test.each([...scalarTypes([CPU]), scalarTypes([GPU_DOUBLE])[0]])('centres the columns on $name', async (backend) => {
    for (const M of [randomSparse(90, 40, () => 6, backend.complex), randomSparse(40, 90, () => 6, backend.complex)]) {
      const means = multiply(new DenseMatrix(M.rows, M.rows, Array(M.rows ** 2).fill(1 / M.rows)), M.toDense());
      const centred = combine(1, M.toDense(), -1, means);
      for (const input of backend.name.startsWith('cpu') ? [M, M.toDense(), operatorOf(M)] : [M]) {
        const { mean } = await expectSvds(
          centred,
          await valuesOf(centred),
          { k: 2, center: true, ...lanczos },
          backend,
          input,
        );
        expect(distance(new DenseMatrix(1, M.cols, mean), means.submatrix(0, 0, 1, M.cols))).toBeLessThan(1e-13);
      }
    }
  });

  test('repeats bit for bit, and gives the same signs for another seed', async () => {
    const [first, again, other] = [await svds(A), await svds(A), await svds(A, { seed: 5 })];
    expect(again.u.data).toEqual(first.u.data);
    expectClose(other.v.data, first.v.data, 1e-6);
  });

  test.each([0, 10, 35])('gives its best answer after %i steps', async (maxIterations) => {
    const { status, u, v, s, residuals } = await svds(A, { k: 6, maxIterations });
    expect(status).toBe('max-iterations');
    expect(Math.max(orthogonalityError(u), orthogonalityError(v))).toBeLessThan(1e-12);
    expect(distance(multiply(A, v), scaleColumns(u, s))).toBeLessThan(1e-12);
    expect(Math.max(...residuals)).toBeGreaterThan(1e-8);
  });

  test('does not converge on an adjoint that is not one', async () => {
    const wrong = {
      ...operatorOf(A),
      applyAdjoint: operatorOf(randomSparse(300, 120, () => 5, false, 2)).applyAdjoint,
    };
    expect((await svds(wrong, { k: 2, maxIterations: 2000 })).converged).toBe(false);
  });

  test('reports progress and can be aborted', async () => {
    const controller = new AbortController();
    await expectRefusal(() => svds(A, { signal: controller.signal, onProgress: () => controller.abort() }), 'aborted');
  });

  test('refuses bad input', async () => {
    await expectRefusal(() => svds(A, { k: 121 }), 'invalid-option', /from 1 to 120/);
    await expectRefusal(() => svds(A, { centre: true }), 'invalid-option', /Did you mean 'center'/);
    await expectRefusal(() => svds(A, { method: 'randomized', which: 'smallest' }), 'invalid-option', /'largest'/);
    await expectRefusal(() => svds(operatorOf(A), { method: 'dense' }), 'invalid-option', /matrix-free/);
    await expectRefusal(() => svds(A, { method: 'inverse-iteration' }), 'invalid-option', /'smallest'/);
    await expectRefusal(() => svds([[1, NaN]]), 'not-finite');
    await expectRefusal(() => svds(new DenseMatrix(3, 0)), 'invalid-argument', /no singular values/);
    await expectRefusal(() => svds({ ...operatorOf(A), applyAdjoint: undefined }), 'invalid-argument', /applyAdjoint/);
    await expectRefusal(() => svds([[1.5e308, 1.5e308]]), 'not-finite', /too large/);
  });
});
