// Reflectors, QR, Cholesky and triangular solves on blocks, against host arithmetic.
import { describe, expect, test } from 'vitest';
import { DenseMatrix } from '../../../src/index.ts';
import { copyAdjoint, copyTriangle, setIdentity } from '../../../src/linalg/device/copy.ts';
import { applyReflectors, formReflectors } from '../../../src/linalg/device/householder.ts';
import { factorQr, orthonormalizeColumns } from '../../../src/linalg/device/qr.ts';
import { factorCholesky, solveTriangular } from '../../../src/linalg/device/triangular.ts';
import { tridiagonalize } from '../../../src/linalg/device/tridiagonalize.ts';
import {
  combine,
  distance,
  multiply,
  orthogonalityError,
  randomDense,
  randomHermitian,
} from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes, withBackend } from '../../support/backends.ts';

const sharded = { ...GPU_SINGLE.options, tuning: { shardBytes: 8192 } };
const TYPES = [
  ...scalarTypes([CPU]),
  { ...GPU_DOUBLE, complex: false },
  { ...GPU_SINGLE, name: 'gpu single complex, in shards', complex: true, options: sharded },
];

describe.each(TYPES)('$name', (type) => {
  const { complex, u } = type;

  test.each([
    [70, 53],
    [20, 41],
    [600, 3],
    [1, 1],
  ])('QR of a %i×%i matrix', (rows, cols) =>
    withBackend(type, async (backend) => {
      const [M, count] = [randomDense(rows, cols, complex), Math.min(rows, cols)];
      const [A, Q, taus] = [backend.upload(M), backend.block(rows, count), backend.coefficients(count)];
      await factorQr(backend, A, taus);
      await formReflectors(backend, Q, A, taus);
      copyTriangle(backend, A, A, 'upper');
      const [q, r] = await backend.read(Q, A.rowRange(0, count));
      expect(orthogonalityError(q)).toBeLessThan(20 * u);
      expect(distance(multiply(q, r), M)).toBeLessThan(6 * Math.sqrt(rows) * u);
    }),
  );

  test('the compact WY form equals the product of its reflectors, from either side', () =>
    withBackend(type, async (backend) => {
      const [n, count] = [55, 50];
      const [V, taus] = [backend.upload(randomDense(n, count, complex)), backend.coefficients(count)];
      await factorQr(backend, V, taus);
      const results = [];
      for (const side of ['left', 'right']) {
        for (const adjoint of [false, true]) {
          results.push(backend.block(n, n));
          setIdentity(backend, results.at(-1));
          await applyReflectors(backend, results.at(-1), V, taus, { side, adjoint });
        }
      }
      copyTriangle(backend, V, V, 'unit-lower');
      const [vectors, tau, ...products] = await backend.read(V, taus, ...results);
      let Q = DenseMatrix.identity(n);
      for (let j = 0; j < count; j++) {
        const v = vectors.selectColumns([j]);
        Q = combine(1, Q, -1, multiply(multiply(multiply(Q, v), tau.submatrix(j, 0, 1, 1)), v.adjoint()));
      }
      products.forEach((product, at) => {
        expect(distance(product, at % 2 ? Q.adjoint() : Q)).toBeLessThan(20 * u);
      });
    }));

  test('zero, repeated and tiny columns are made orthonormal', () =>
    withBackend(type, async (backend) => {
      const x = randomDense(30, 2, complex);
      const tiny = x.scaled(type.name.includes('cpu') ? 1e-300 : 1e-33).column(1);
      const X = backend.upload(DenseMatrix.fromColumns([tiny, x.scaled(0).column(0), x.column(0), x.column(0)]));
      await orthonormalizeColumns(backend, X);
      expect(orthogonalityError((await backend.read(X))[0])).toBeLessThan(20 * u);
    }));

  test('Cholesky, and all eight triangular solves', () =>
    withBackend(type, async (backend) => {
      const n = type.name.includes('cpu') ? 300 : 45;
      const M = combine(1 / n, randomHermitian(n, complex), 1, DenseMatrix.identity(n));
      const [L, U, failure] = [backend.upload(M), backend.block(n, n), backend.scalar()];
      factorCholesky(backend, L, failure);
      copyAdjoint(backend, U, L);
      const [lower, failed] = await backend.read(L, failure);
      expect(failed.re[0]).toBe(0);
      expect(distance(multiply(lower, lower.adjoint()), M)).toBeLessThan(20 * u);
      for (let flags = 0; flags < 8; flags++) {
        const [upper, adjoint, right] = [1, 2, 4].map((bit) => Boolean(flags & bit));
        const rhs = right ? randomDense(5, n, complex) : randomDense(n, 5, complex);
        const B = backend.upload(rhs);
        solveTriangular(backend, B, upper ? U : L, { upper, adjoint, side: right ? 'right' : 'left' });
        const [[X], factor] = [await backend.read(B), upper === adjoint ? lower : lower.adjoint()];
        expect(distance(right ? multiply(X, factor) : multiply(factor, X), rhs)).toBeLessThan(20 * u);
      }
    }));

  test('Cholesky names the first leading block that is not definite', () =>
    withBackend(type, async (backend) => {
      const M = DenseMatrix.identity(40);
      M.data[21 * 41] = M.data[35 * 41] = -1;
      const failure = backend.scalar();
      factorCholesky(backend, backend.upload(M), failure);
      expect((await backend.read(failure))[0].re[0]).toBe(22);
    }));

  test.each([1, 7, 32])('tridiagonalisation with panels of width %i is a similarity', (width) =>
    withBackend(type, async (backend) => {
      const n = 37;
      const M = randomHermitian(n, complex);
      const { d, e, reflectors, taus } = await tridiagonalize(backend, backend.upload(M), undefined, width);
      const Q = backend.block(n, n);
      setIdentity(backend, Q);
      await applyReflectors(backend, Q.rowRange(1), reflectors, taus);
      const [q] = await backend.read(Q);
      const T = DenseMatrix.fromRows(
        Array.from(d, (_, i) => d.map((_, j) => (i === j ? d[i] : Math.abs(i - j) === 1 ? e[Math.min(i, j)] : 0))),
      );
      expect(distance(multiply(M, q), multiply(q, T))).toBeLessThan(50 * u);
    }),
  );
});
