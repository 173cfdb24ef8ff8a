import { describe, expect, test } from 'vitest';
import { blockArnoldi, DenseMatrix, eig, eigs, gallery, polyEigs, SparseMatrix } from '../../../src/index.ts';
import { complexOf, minus, modulus, over, separation, times } from '../../../src/linalg/host/complex.ts';
import { gaussianSolve } from '../../../src/linalg/host/gaussian.ts';
import { addSparse, fromBlocks } from '../../../src/matrix/arithmetic.ts';
import { scaledBy } from '../../../src/matrix/equilibration.ts';
import { copyValues, norm2 } from '../../../src/matrix/values.ts';
import { filterPoles, filterValue, polesAt } from '../../../src/solvers/eigs/methods/poles.ts';
import {
  combine,
  distance,
  expectRefusal,
  gridEigenvalues,
  multiply,
  orthogonalityError,
  randomDense,
  scaleColumns,
} from '../../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS } from '../../support/backends.ts';
import {
  best,
  cyclicShift,
  expectSpectrum,
  listOf,
  matrixOf,
  rootsOfUnity,
  sparseOf,
  spiral,
  toeplitz,
  worstLeftResidual,
  worstResidual,
} from './support.ts';

const diagonal = (n, entry) => SparseMatrix.fromDiagonal(Array.from({ length: n }, (_, i) => entry(i)));
const wild = (n, seed) => randomDense(n, 1, false, seed).re.map((entry) => 10 ** (12 * entry));
const nearest = (values, center, count) => best(values, (value) => -separation(value, center), count);
const operatorOf = (M) => ({
  rows: M.rows,
  cols: M.cols,
  complex: M.complex,
  apply: (x, y) => copyValues(y, M.multiply(x)),
  applyAdjoint: (x, y) => copyValues(y, M.adjoint().multiply(x)),
});
/** The roots of λ² + c·λ + k. */
function rootsOf(k, c) {
  const gap = (c * c) / 4 - k;
  return [1, -1].map((sign) =>
    gap < 0 ? complexOf(-c / 2, sign * Math.sqrt(-gap)) : complexOf(-c / 2 + sign * Math.sqrt(gap)),
  );
}
/** Σ λⁱ·Aᵢ·X, by Horner's rule. */
const polynomialTimes = (coefficients, values, X) =>
  coefficients.map((A) => multiply(A, X)).reduceRight((sum, term) => combine(1, scaleColumns(sum, values), 1, term));

describe('polyEigs', () => {
  const n = 300;
  const [K, M] = [gallery.laplace1d(n), SparseMatrix.identity(n)];
  const string = [K, addSparse(M.scaled(1e-3), K, 0.05), M];
  const modes = gridEigenvalues(n).flatMap((k) => rootsOf(k, 1e-3 + 0.05 * k));

  test.each(DOUBLE_BACKENDS)('finds the lowest modes of a damped string on the $name', async ({ options }) => {
    const { values, vectors, residuals, converged } = await polyEigs(string, { k: 6, ...options });
    expect(converged).toBe(true);
    expectSpectrum(values, nearest(modes, complexOf(0), 6), 1e-10);
    const R = polynomialTimes(string, values, vectors);
    for (const [j, residual] of residuals.entries())
      expect(Math.abs(norm2(R.column(j)) - residual)).toBeLessThan(1e-14);
    expect(Math.max(...residuals)).toBeLessThan(1e-11);
  });

  test.each([
    [{ sigma: { re: 0, im: 1 }, k: 3 }, nearest(modes, complexOf(0, 1), 3)],
    [{ sigma: -0.1, k: 2 }, nearest(modes, complexOf(-0.1), 2)],
    [{ which: 'largest-real', k: 2 }, modes.slice(0, 2)],
    [{ which: 'largest-magnitude', k: 2 }, modes.slice(-2)],
    [{ disc: { center: 0, radius: 0.035 } }, modes.slice(0, 6)],
  ])('takes %j', async (options, expected) => {
    const { values, converged } = await polyEigs(string, { ...options, backend: 'cpu' });
    expect(converged).toBe(true);
    expectSpectrum(values, expected, 1e-8);
  });

  test.each([
    ['symmetric', 1, 1, 1e9],
    ['unsymmetric', 1, 2, 1e-9],
  ])('gives the same in wild %s units, and in any unit of time', async (_, left, right, time) => {
    const scaled = string.map((A, power) =>
      scaledBy(A, { rows: wild(n, left), cols: wild(n, right) }).scaled(time ** power),
    );
    const { values, converged } = await polyEigs(scaled, { k: 4, backend: 'cpu' });
    expect(converged).toBe(true);
    expectSpectrum(
      listOf(values).map(({ re, im }) => complexOf(re * time, im * time)),
      modes.slice(0, 4),
      1e-9,
    );
  });

  test('evens out unknowns that only the inner coefficients couple', async () => {
    const coefficients = [
      diagonal(4, (i) => i + 1),
      randomDense(4, 4, false, 1),
      randomDense(4, 4, false, 2),
      diagonal(4, () => 1),
    ];
    const scaled = coefficients.map((A) => scaledBy(A, { rows: wild(4, 5), cols: wild(4, 6) }));
    const [plain, uneven] = [await polyEigs(coefficients, { k: 4 }), await polyEigs(scaled, { k: 4 })];
    expect(uneven.converged).toBe(true);
    expectSpectrum(uneven.values, plain.values, 1e-8);
  });

  test('takes supports held by a penalty, and a free body', async () => {
    const ends = (size, stiffness) =>
      addSparse(
        gallery.laplace1d(size),
        diagonal(size, (i) => (i % (size - 1) ? 0 : stiffness)),
        1,
      );
    const held = await polyEigs([ends(n + 2, 1e30), diagonal(n + 2, () => 1e-3), diagonal(n + 2, () => 1)], {
      k: 4,
      backend: 'cpu',
    });
    expectSpectrum(
      held.values,
      gridEigenvalues(n)
        .slice(0, 2)
        .flatMap((k) => rootsOf(k, 1e-3)),
      1e-9,
    );
    const free = await polyEigs([ends(n, -1), M.scaled(1e-3), M], { k: 4, backend: 'cpu' });
    expectSpectrum(
      free.values,
      [0, 4 * Math.sin(Math.PI / 2 / n) ** 2].flatMap((k) => rootsOf(k, 1e-3)),
      1e-9,
    );
    expect([held.converged, free.converged]).toEqual([true, true]);
  });

  test.each([false, true])(
    'solves a cubic with a singular last coefficient and left vectors, complex: %s',
    async (complex) => {
      const coefficients = [1, 2, 3, 4].map((seed) => randomDense(25, 25, complex, seed));
      coefficients[3] = multiply(coefficients[3], diagonal(25, (i) => i % 2).toDense());
      const options = { k: 6, sigma: 0.3, left: true, backend: 'cpu' };
      const [found, whole] = [
        await polyEigs(coefficients, options),
        await polyEigs(coefficients, { ...options, method: 'dense' }),
      ];
      expect([found.converged, whole.converged]).toEqual([true, true]);
      expectSpectrum(found.values, whole.values, 1e-9);
      const conjugates = { re: found.values.re, im: found.values.im.map((im) => -im) };
      expect(norm2(polynomialTimes(coefficients, found.values, found.vectors).data)).toBeLessThan(1e-9);
      expect(
        norm2(
          polynomialTimes(
            coefficients.map((A) => A.adjoint()),
            conjugates,
            found.leftVectors,
          ).data,
        ),
      ).toBeLessThan(1e-9);
    },
  );

  test('solves a scalar polynomial, a pencil and an undamped system', async () => {
    const scalar = await polyEigs([[[-6]], [[11]], [[-6]], [[1]]], { left: true });
    expectSpectrum(scalar.values, [1, 2, 3], 1e-12);
    expectSpectrum(scalar.conditionNumbers, [0.5, 1, 0.5], 1e-10);
    expectSpectrum((await polyEigs([K, M], { k: 1 })).values, [-gridEigenvalues(n)[0]], 1e-12);
    expectSpectrum((await polyEigs([K, null, M], { k: 2 })).values, rootsOf(gridEigenvalues(n)[0], 0), 1e-10);
  });

  test('is what eigs does with a state-space pencil in any order of its blocks', async () => {
    const blocks = (rows) => fromBlocks(rows, [n, n], [n, n]);
    const A = blocks([
      [string[1].scaled(-1), K.scaled(-1)],
      [M.scaled(3), null],
    ]);
    const B = blocks([
      [M, null],
      [null, M.scaled(3)],
    ]);
    const { values, vectors, leftVectors, converged } = await eigs(A, {
      B,
      k: 4,
      sigma: 0.001,
      left: true,
      backend: 'cpu',
    });
    expect(converged).toBe(true);
    expectSpectrum(values, modes.slice(0, 4), 1e-10);
    expect(Math.max(worstResidual(A, values, vectors, B), worstLeftResidual(A, values, leftVectors, B))).toBeLessThan(
      1e-9,
    );
  });

  test('refuses what is no matrix polynomial', async () => {
    await expectRefusal(() => polyEigs([K]), 'invalid-argument', /two or more/);
    await expectRefusal(() => polyEigs([K, [[1]]]), 'size-mismatch', /coefficients\[1\] has order 1/);
    await expectRefusal(() => polyEigs([K, M.scaled(0)]), 'invalid-argument', /no eigenvalues/);
    await expectRefusal(() => polyEigs([K, [[NaN]]]), 'not-finite', /coefficients\[1\]/);
    await expectRefusal(() => polyEigs(string, { B: M }), 'invalid-option', /no option 'B'/);
    await expectRefusal(
      () => polyEigs([K, M, diagonal(n, (i) => i % 2)], { which: 'largest' }),
      'singular',
      /last coefficient/,
    );
  });
});

describe.each(DOUBLE_BACKENDS)('eigs on the $name', ({ options }) => {
  const { A: C, values } = spiral(41);
  const B = toeplitz(41, 0.2, 2, -0.3);
  const A = multiply(B, C.toDense());
  const inverseAt = (sigma) => gaussianSolve(combine(1, A, -sigma, B.toDense()), DenseMatrix.identity(41));

  test('takes operators with their own inverse', async () => {
    const inverse = operatorOf(inverseAt(0.4));
    const found = await eigs(operatorOf(A), { B: operatorOf(B), inverse, sigma: 0.4, k: 3, left: true, ...options });
    expect(found.converged).toBe(true);
    expectSpectrum(found.values, nearest(values, complexOf(0.4), 3), 1e-9);
    expect(worstLeftResidual(A, found.values, found.leftVectors, B)).toBeLessThan(1e-8);
    await expectRefusal(() => eigs(A, { B, inverse, sigma: 1.5, ...options }), 'invalid-option', /inverse is not/);
  });

  test('finds every copy with blocks that are narrower than the multiplicity', async () => {
    const repeated = sparseOf(90, (i, j) => (i === j ? Math.min(i, 86) : j === i + 5 && i < 70 ? 0.5 : 0));
    const found = await eigs(repeated, { k: 5, blockSize: 3, ...options });
    expect(found.converged).toBe(true);
    expectSpectrum(found.values, [86, 86, 86, 86, 85], 1e-6);
  });

  test('runs the power method at the rate |λ₂/λ₁|', async () => {
    const halving = sparseOf(30, (i, j) => (i === j ? 0.8 ** i : j === i + 1 ? 0.01 : 0));
    const run = (maxIterations) => eigs(halving, { k: 1, method: 'power', blockSize: 1, maxIterations, ...options });
    const [early, late, done] = [await run(40), await run(50), await run()];
    expect((late.residuals[0] / early.residuals[0]) ** 0.1).toBeCloseTo(0.8, 3);
    expect([late.status, done.status, done.stats.method]).toEqual(['max-iterations', 'converged', 'power']);
    expectSpectrum(done.values, [1], 1e-8);
  });

  test.each([false, true])(
    'gives the block Arnoldi relation, also past an invariant subspace, complex: %s',
    async (complex) => {
      const start = randomDense(41, 3, complex);
      for (const [M, X] of [
        [A, start],
        [DenseMatrix.identity(41), DenseMatrix.identity(41).selectColumns([0, 0, 1])],
      ]) {
        const { V, Gamma, H, status } = await blockArnoldi(M, X, { steps: 4, ...options });
        expect([status, V.cols, H.rows, H.cols, H.re[4]]).toEqual(['complete', 15, 15, 12, 0]);
        expect(orthogonalityError(V)).toBeLessThan(1e-12);
        expect(distance(multiply(V.submatrix(0, 0, 41, 3), Gamma), X)).toBeLessThan(1e-12);
        expect(distance(multiply(M, V.submatrix(0, 0, 41, 12)), multiply(V, H))).toBeLessThan(1e-12);
      }
    },
  );

  if (options !== CPU.options) return;

  test('takes an operator B with no inverse, a vector B, and an inverse in wild units', async () => {
    const iterated = await eigs(operatorOf(A), { B: operatorOf(B), k: 2, ...options });
    expectSpectrum(iterated.values, best(values, modulus, 2), 1e-8);
    expectSpectrum((await eigs(C, { B: Array(41).fill(0.5), k: 1, sigma: 1, ...options })).values, [1], 1e-9);
    const [rows, cols] = [wild(41, 1), wild(41, 2)];
    const inverse = operatorOf(scaledBy(inverseAt(0), { rows: cols.map((d) => 1 / d), cols: rows.map((d) => 1 / d) }));
    const uneven = await eigs(scaledBy(A, { rows, cols }), {
      B: scaledBy(B, { rows, cols }),
      inverse,
      k: 3,
      ...options,
    });
    expectSpectrum(uneven.values, nearest(values, complexOf(0), 3), 1e-8);
    expect([iterated.converged, uneven.converged]).toEqual([true, true]);
    await expectRefusal(() => eigs(A, { B: [1, 2] }), 'size-mismatch', /B is 2×2/);
    await expectRefusal(() => eigs(A, { inverse, which: 'largest-real' }), 'invalid-option', /nearest sigma/);
    await expectRefusal(() => eigs(A, { B: operatorOf(diagonal(41, (i) => i % 2)) }), 'no-convergence', /operator B/);
  });

  test.each([
    [{ method: 'power', k: 4, left: true }, best(values, modulus, 4)],
    [{ method: 'power', k: 3, sigma: 0.4 }, nearest(values, complexOf(0.4), 3)],
    [{ blockSize: 2, k: 4, left: true }, best(values, modulus, 4)],
    [{ blockSize: 2, k: 3, sigma: 0.4 }, nearest(values, complexOf(0.4), 3)],
    [{ method: 'dense', k: 3, sigma: 0.4 }, nearest(values, complexOf(0.4), 3)],
    [{ interval: [0.3, 0.7], gamma: 0.1 }, [0.5]],
    [{ disc: { center: 0.5, radius: 0.2 }, poles: [0.75, { re: 0.5, im: 0.25 }, 0.25, { re: 0.5, im: -0.25 }] }, [0.5]],
    [{ disc: { center: 0.5, radius: 0.2 }, poles: [0.75, { re: 0.4, im: 0.25 }, { re: 0.3, im: -0.2 }] }, [0.5]],
  ])('solves a pencil with %j', async (own, expected) => {
    const found = await eigs(A, { B, ...own, ...options });
    expect(found.converged).toBe(true);
    expectSpectrum(found.values, expected, 1e-7);
  });
});

test("a filter with any γ, or with the caller's poles, is 1/φ", () => {
  for (const t of [-0.9, 0.2, 1])
    expect(filterValue(filterPoles('shifted-chebyshev', 30, 0.25), complexOf(t)).re).toBeCloseTo(
      0.5 / (Math.cos(30 * Math.acos(t)) + 1.5),
      12,
    );
  const points = [complexOf(1, 1), complexOf(-2), complexOf(0, -0.5)];
  const [near, far] = [complexOf(0.3), complexOf(9, 4)].map((t) =>
    points.reduce((f, point) => times(f, minus(t, point)), filterValue(polesAt(points), t)),
  );
  expectSpectrum([over(near, far)], [1], 1e-12);
});

describe('eig with B', () => {
  test.each([false, true])('has the values of B⁻¹A, with right and left vectors, complex: %s', async (complex) => {
    for (const n of [1, 2, 3, 4, 7, 40]) {
      const [A, B] = [randomDense(n, n, complex, n), randomDense(n, n, false, n + 1)];
      const { values, vectors, leftVectors, converged, stats } = await eig(A, { B, left: true });
      expect([converged, stats.method]).toEqual([true, 'qz']);
      expectSpectrum(values, (await eig(gaussianSolve(B, A))).values, 1e-9);
      expect(Math.max(worstResidual(A, values, vectors, B), worstLeftResidual(A, values, leftVectors, B))).toBeLessThan(
        1e-12,
      );
      if (!complex) expect(values.im.filter((im) => !values.im.includes(-im)).length).toBe(0);
    }
  });

  test('gives Infinity for each null vector of B, in any units', async () => {
    const [P, Q] = [1, 2].map((seed) => randomDense(20, 20, false, seed));
    const mixed = (entry) => multiply(P, multiply(diagonal(20, entry), Q));
    const [A, B] = [mixed((i) => i + 1), mixed((i) => Number(i < 14))];
    const units = { rows: wild(20, 3), cols: wild(20, 4) };
    for (const pencil of [[A, B], [A, B].map((M) => scaledBy(M, units))]) {
      const { values, converged } = await eig(pencil[0], { B: pencil[1] });
      expect([converged, ...values.re.slice(0, 6)]).toEqual([true, ...Array(6).fill(Infinity)]);
      expectSpectrum(
        listOf(values).slice(6),
        Array.from({ length: 14 }, (_, i) => i + 1),
        1e-8,
      );
    }
    expect([...(await eig(A, { B: Array(20).fill(0), vectors: false })).values.re]).toEqual(Array(20).fill(Infinity));
  });

  test('copes with a permutation, a Jordan block, constraints and no rows', async () => {
    expectSpectrum((await eig(cyclicShift(12), { B: Array(12).fill(1) })).values, rootsOfUnity(12), 1e-13);
    const jordan = await eig(
      matrixOf(40, (i, j) => i === j || i + 1 === j),
      { B: Array(40).fill(2), left: true },
    );
    expect([jordan.converged, ...new Set(jordan.values.re)]).toEqual([true, 0.5]);
    const tied = await eig(
      [
        [2, 0, 1],
        [0, 4, -1],
        [1, -1, 0],
      ],
      { B: [1, 1, 0] },
    );
    expect([...tied.values.re]).toEqual([Infinity, Infinity, expect.closeTo(3, 12)]);
    expect((await eig(new DenseMatrix(0, 0), { B: new DenseMatrix(0, 0) })).values.re.length).toBe(0);
  });

  test('refuses a singular pencil and a B of another order', async () => {
    await expectRefusal(
      () =>
        eig(
          [
            [1, 1],
            [2, 2],
          ],
          {
            B: [
              [3, 3],
              [1, 1],
            ],
          },
        ),
      'singular',
      /every λ/,
    );
    await expectRefusal(() => eig([[1]], { B: [1, 2] }), 'size-mismatch');
    await expectRefusal(() => eig([[1]], { method: 'qz' }), 'invalid-option', /without a B/);
  });
});
