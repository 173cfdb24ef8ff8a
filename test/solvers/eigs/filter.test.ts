// Filter diagonalization and polynomial roots, with the test problem of Murakami's paper.
import { describe, expect, it } from 'vitest';
import { eigs, polyRoots, SparseMatrix } from '../../../src/index.ts';
import { complexOf, minus, modulus, plus, separation, times, timesReal } from '../../../src/linalg/host/complex.ts';
import { gaussianSolve, shiftedMatrix } from '../../../src/linalg/host/gaussian.ts';
import { hostSvd } from '../../../src/linalg/host/product-svd.ts';
import { refineByInverse, truncate } from '../../../src/solvers/eigs/methods/filter.ts';
import { dropPoles, filterPoles, filterValue } from '../../../src/solvers/eigs/methods/poles.ts';
import { RationalFilter } from '../../../src/solvers/eigs/methods/rational-filter.ts';
import { rayleighRitz } from '../../../src/solvers/eigs/rayleigh-ritz.ts';
import { CompanionLu, companionMatrix, companionOf } from '../../../src/solvers/roots/companion.ts';
import { distance, expectRefusal, multiply, randomDense } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE } from '../../support/backends.ts';
import {
  expectSpectrum,
  listOf,
  rootsOfUnity,
  spiral,
  toeplitz,
  withProblem,
  worstLeftResidual,
  worstResidual,
} from './support.ts';

const one = complexOf(1);
const sparsePolynomial = (degree, terms) => Float64Array.from({ length: degree + 1 }, (_, j) => terms[j] ?? 0);
const murakami = sparsePolynomial(200, { 0: 10.53771414908, 1: -9.0617301, 2: -0.81078, 200: 1 });
const murakamiRoots = [
  [0.9981316379687, 0.014565685225],
  [0.9981127125741, 0.0440658776394],
  [0.9975096407473, 0.0742406703338],
].flatMap(([re, im]) => [complexOf(re, im), complexOf(re, -im)]);
const within = (values, center, radius) => values.filter((value) => separation(value, center) <= radius);

describe('the filters', () => {
  const recur = (t, factor, back) => {
    let [previous, current] = [one, t];
    for (let j = 1; j < 30; j++)
      [previous, current] = [current, minus(timesReal(times(t, current), factor), timesReal(previous, back))];
    return current;
  };
  it.each([
    ['circle', (t) => plus(one, recur(t, 1, 0))],
    ['chebyshev', (t) => recur(t, 2, 1)],
    ['shifted-chebyshev', (t) => timesReal(plus(recur(t, 2, 1), complexOf(3)), 0.5)],
  ])('%s is 1/φ, also with poles dropped', (name, phi) => {
    const poles = filterPoles(name, 30);
    for (const t of [complexOf(0.01), complexOf(-0.7, 0.02), complexOf(1.01, -0.01)]) {
      expect(separation(times(filterValue(poles, t), phi(t)), one)).toBeLessThan(1e-12);
      const dropped = times(filterValue(dropPoles(poles, [poles[3], poles[8]]), t), phi(t));
      expect(separation(dropped, times(minus(t, poles[3].point), minus(t, poles[8].point)))).toBeLessThan(1e-12);
    }
  });
});

describe('filter diagonalization', () => {
  it.each([
    [CPU, false],
    [CPU, true],
    [GPU_DOUBLE, false],
    [GPU_SINGLE, true],
  ])('finds all values in a disc (%o, complex %s)', async ({ options, u }, complex) => {
    const { A, values } = spiral(61, complex);
    const result = await eigs(A, { disc: { center: 1.5, radius: 1.1 }, left: true, ...options });
    const tol = u > 1e-10 ? 1e-3 : 1e-7;
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, within(values, complexOf(1.5), 1.1), tol);
    expect(worstResidual(A, result.values, result.vectors)).toBeLessThan(tol);
    expect(worstLeftResidual(A, result.values, result.leftVectors)).toBeLessThan(tol);
  });

  it.each(['circle', 'chebyshev', 'shifted-chebyshev'])(
    'grows a subspace that is too small, with the %s filter on a pencil',
    async (filter) => {
      const B = toeplitz(200, 1, 4, 0);
      const A = SparseMatrix.fromDense(multiply(B, toeplitz(200, 1.01, 0, 0.99).toDense()));
      const all = Array.from({ length: 200 }, (_, j) => 2 * Math.sqrt(0.9999) * Math.cos(((j + 1) * Math.PI) / 201));
      const result = await eigs(A, { B, interval: [0.2, 0.8], filter, basisSize: 4 });
      expect(result.converged).toBe(true);
      expectSpectrum(
        result.values,
        all.filter((value) => value > 0.2 && value < 0.8),
        1e-9,
      );
    },
  );

  it.each([8, 60])('finds the finite values of a pencil of order %s with a singular B', async (n) => {
    const mix = toeplitz(n, 1, 3, 0.5).toDense();
    const mixed = (entry) => multiply(mix, multiply(SparseMatrix.fromDiagonal(Array.from({ length: n }, entry)), mix));
    const result = await eigs(
      mixed((_, i) => i + 1),
      { B: mixed((_, i) => 1 - (i % 2)), disc: { center: 3, radius: 2.5 } },
    );
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, [1, 3, 5], 1e-9);
  });

  it('returns nothing for an empty region', async () => {
    const result = await eigs(spiral(61).A, { disc: { center: 30, radius: 1 } });
    expect([result.converged, result.values.re.length, result.vectors.cols]).toEqual([true, 0, 0]);
  });

  it('drops a pole that lies on an eigenvalue', async () => {
    const pole = filterPoles('chebyshev', 16)[5].point.re;
    const D = SparseMatrix.fromDiagonal([pole, -0.3, ...Array.from({ length: 50 }, (_, i) => 3 + i)]);
    const result = await eigs(D, { interval: [-1, 1], filter: 'chebyshev' });
    expect(result.stats.notes.join()).toMatch(/Dropped 1/);
    expectSpectrum(result.values, [pole, -0.3], 1e-12);
  });

  it('is not fooled by a mean of two outside values that equals an inside one', async () => {
    const result = await eigs(toeplitz(81, -1, 0, 1), { disc: { center: 0, radius: 0.2922 } });
    expectSpectrum(
      result.values,
      [-3, -2, -1, 0, 1, 2, 3].map((j) => complexOf(0, 2 * Math.sin((j * Math.PI) / 82))),
      1e-10,
    );
  });

  it("reproduces the paper's rank, singular values and refined roots", () => {
    const companion = companionOf({ coefficients: murakami, chebyshev: false });
    const region = { kind: 'region', center: one, radius: 0.2, height: 0.01 };
    const body = async (problem) => {
      const { scale } = problem.A;
      const factorizer = { bytes: 0, at: async (shift) => new CompanionLu(companion, scale, shift) };
      const X = (await hostSvd(randomDense(200, 20, true))).u;
      const Y = await new RationalFilter(problem, problem.wanted, factorizer).apply(X);
      const { sizes } = await truncate(problem, Y, 0);
      for (const [j, size] of [4.9e-1, 2.8e-1, 2.2e-3, 1.3e-3, 2.4e-5, 1.7e-5, 3.1e-7, 2e-7].entries()) {
        expect(Math.abs(Math.log2(sizes[j] / size))).toBeLessThan(1);
      }
      let found = await rayleighRitz(problem, (await truncate(problem, Y, 1e-6 * sizes[0])).Q, () => true);
      for (let step = 0; step < 3; step++) found = await refineByInverse(problem, factorizer, found);
      expectSpectrum(
        found.values.map((value) => timesReal(value, 1 / scale)),
        murakamiRoots,
        1e-12,
      );
      expect(Math.max(...found.right.residuals) / scale).toBeLessThan(1e-13);
    };
    return withProblem(companionMatrix(companion), region, { poles: 30 }, body, true);
  });
});

describe('polyRoots', () => {
  it.each([false, true])('factors the companion matrix as a dense solve does (Chebyshev %s)', (chebyshev) => {
    for (const degree of [1, 2, 3, 25]) {
      const companion = companionOf({ coefficients: randomDense(degree + 1, 1, true).data, chebyshev });
      const B = randomDense(degree, 2);
      for (const shift of [complexOf(0), complexOf(0.3, 0.1), complexOf(-2, 1)]) {
        const expected = gaussianSolve(shiftedMatrix(companionMatrix(companion).toDense().scaled(0.5), shift), B);
        expect(distance(new CompanionLu(companion, 0.5, shift).solve(B), expected)).toBeLessThan(1e-10);
      }
    }
  });

  it('gives the same roots by the real, complex and QR paths', async () => {
    const complex = { re: murakami, im: murakami.map(() => 0) };
    for (const [coefficients, method] of [
      [murakami, 'filter'],
      [complex, 'filter'],
      [murakami, 'qr'],
    ]) {
      const result = await polyRoots(coefficients, { near: 1, radius: 0.09, method });
      expect([result.converged, result.stats.method]).toEqual([true, method]);
      expectSpectrum(result.roots, murakamiRoots, 1e-12);
    }
    expect((await polyRoots(murakami, { near: 0, radius: 0.5 })).roots.re.length).toBe(0);
  });

  it('finds roots of unity near a complex point at degree 5,000', async () => {
    const near = complexOf(0.6, 0.8);
    const { roots, converged } = await polyRoots(sparsePolynomial(5000, { 0: -1, 5000: 1 }), { near, radius: 0.004 });
    expect(converged).toBe(true);
    expectSpectrum(roots, within(rootsOfUnity(5000), near, 0.004), 1e-14);
  });

  it('agrees with the QR algorithm on a dense polynomial, where unstable pivots would compound', async () => {
    const coefficients = randomDense(301, 1).data;
    const disc = { near: { re: 0.7, im: 0.7 }, radius: 0.1 };
    const result = await polyRoots(coefficients, disc);
    expect([result.converged, result.stats.method]).toEqual([true, 'filter']);
    expectSpectrum(result.roots, (await polyRoots(coefficients, { ...disc, method: 'qr' })).roots, 1e-13);
  });

  it.each([20, 400])('takes the Chebyshev basis at degree %s', async (degree) => {
    const all = Array.from({ length: degree }, (_, j) => complexOf(Math.cos(((2 * j + 1) * Math.PI) / (2 * degree))));
    const result = await polyRoots(sparsePolynomial(degree, { [degree]: 1 }), {
      basis: 'chebyshev',
      near: 0.5,
      radius: 0.1,
    });
    expect(result.converged).toBe(true);
    expectSpectrum(result.roots, within(all, complexOf(0.5), 0.1), 1e-14);
  });

  it('takes constants, zero roots, leading zeros and multiple roots', async () => {
    expectSpectrum((await polyRoots([3])).roots, [], 0);
    expectSpectrum((await polyRoots([0, 0, -6, 2, 0])).roots, [3, 0, 0], 0);
    const triple = await polyRoots([-1, 3, -3, 1]);
    expect(triple.converged).toBe(true);
    expectSpectrum(triple.roots, [1, 1, 1], 1e-4);
  });

  it.each([[[1e150, 2e150]], [[-1e-150, 3e-150]], [[1e60, 1, 1e-60]], [[1e40, -1e20, 3, 2, 1e-20, 1e-40]]])(
    'finds the roots %o each to its own size',
    async (roots) => {
      const withRoot = (p, root) => [...p, 0].map((a, j) => (p[j - 1] ?? 0) - root * a);
      const coefficients = roots.reduce(withRoot, [1]);
      const result = await polyRoots(coefficients);
      const expected = roots.toSorted((a, b) => Math.abs(b) - Math.abs(a));
      expect(result.converged).toBe(true);
      for (const [j, root] of listOf(result.roots).entries())
        expect(modulus(minus(timesReal(root, 1 / expected[j]), one))).toBeLessThan(1e-13);
    },
  );

  it('refuses bad input', async () => {
    await expectRefusal(() => polyRoots([0, 0]), 'invalid-argument');
    await expectRefusal(() => polyRoots([1, Number.NaN]), 'not-finite');
    await expectRefusal(() => polyRoots([1, 1], { near: 1 }), 'invalid-option', /radius/);
    await expectRefusal(() => polyRoots(sparsePolynomial(20000, { 0: 1, 20000: 1 })), 'too-large', /near/);
  });
});
