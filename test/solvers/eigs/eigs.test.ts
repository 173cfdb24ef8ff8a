import { describe, expect, it } from 'vitest';
import { DenseMatrix, eig, eigs, gallery, SparseMatrix } from '../../../src/index.ts';
import { complexOf, modulus, separation } from '../../../src/linalg/host/complex.ts';
import { ArnoldiBasis } from '../../../src/solvers/eigs/methods/arnoldi-basis.ts';
import { Extraction } from '../../../src/solvers/eigs/methods/extraction.ts';
import {
  distance,
  expectClose,
  expectRefusal,
  multiply,
  orthogonalityError,
  randomDense,
} from '../../support/algebra.ts';
import { ALL_BACKENDS, GPU_DOUBLE, scalarTypes } from '../../support/backends.ts';
import {
  best,
  cyclicShift,
  expectSpectrum,
  listOf,
  residualsOf,
  sparseOf,
  spiral,
  toeplitz,
  withProblem,
  worstLeftResidual,
  worstResidual,
} from './support.ts';

const operatorOf = (A) => ({ rows: A.rows, cols: A.cols, apply: (x, y) => y.set(A.multiply(x)) });
const nearness = (point) => (value) => -separation(value, point);

/** The eigenvalues of gallery.convectionDiffusion2d(nx, ny), descending. */
function flowValues(nx, ny = nx) {
  const axis = (n) =>
    Array.from({ length: n }, (_, j) => 2 * Math.sqrt(1 - (nx + 1) ** -2) * Math.cos(((j + 1) * Math.PI) / (n + 1)));
  return axis(nx)
    .flatMap((x) => axis(ny).map((y) => 4 + x + y))
    .sort((a, b) => b - a);
}

describe.each(scalarTypes(ALL_BACKENDS))('eigs on $name', ({ options, complex, u }) => {
  it('finds the largest values, and reports their true residuals', async () => {
    const { A, values } = spiral(41, complex);
    const result = await eigs(A, { k: 3, ...options });
    const tol = u > 1e-10 ? 1e-4 : 1e-8;
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, best(values, modulus, 3), 10 * tol);
    expectClose(result.residuals, residualsOf(A, result.values, result.vectors), 20 * u);
    expect(Math.max(...result.residuals)).toBeLessThan(3 * tol);
  });
});

describe('Krylov-Schur', () => {
  const { A, values } = spiral(101);

  it('makes at most one readback for 8 products on the GPU', async () => {
    const result = await eigs(gallery.convectionDiffusion2d(21, 20), { k: 1, ...GPU_DOUBLE.options });
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, flowValues(21, 20).slice(0, 1), 1e-7);
    expect(8 * result.stats.readbacks).toBeLessThanOrEqual(result.stats.matvecs);
  });

  it.each([
    [{ which: 'largest-real' }, ({ re }) => re],
    [{ which: 'smallest-real' }, ({ re }) => -re],
    [{ which: 'largest-imaginary' }, ({ im }) => Math.abs(im)],
    [{ which: 'smallest-magnitude' }, nearness(complexOf(0))],
    [{ sigma: 0.5 }, nearness(complexOf(0.5))],
    [{ sigma: { re: 1, im: -2 } }, nearness(complexOf(1, -2))],
  ])('gives %o in order, with left vectors', async (wish, score) => {
    const result = await eigs(A, { k: 5, left: true, ...wish });
    expect(result.converged).toBe(true);
    for (const [at, value] of best(values, score, 5).entries())
      expect(separation(listOf(result.values)[at], value)).toBeLessThan(1e-7);
    expect(worstLeftResidual(A, result.values, result.leftVectors)).toBeLessThan(6e-8);
  });

  it.each([null, complexOf(0.3)])('keeps its relation and its orthogonality through restarts (target %o)', (target) =>
    withProblem(gallery.convectionDiffusion2d(21), { kind: 'largest-real', count: 4 }, {}, async (problem) => {
      const basis = new ArnoldiBasis(problem.session, problem.backend, problem.A, 20);
      basis.admit(true);
      for (let cycle = 0; cycle < 10; cycle++) {
        await basis.extend(20);
        const extraction = await Extraction.of(
          basis.H.submatrix(0, 0, 20, 20),
          basis.H.submatrix(20, 0, 1, 20),
          target,
          () => undefined,
        );
        extraction.sort(target ? nearness(target) : problem.score, 10);
        const keep = extraction.values[9].im > 0 ? 11 : 10;
        const { rotation, reduced } = extraction.truncate(keep, 0);
        basis.restart(0, rotation, reduced);
        const [V] = await problem.backend.read(basis.V.columns(0, keep + 1));
        const AV = multiply(problem.sources.A, V.submatrix(0, 0, V.rows, keep)).scaled(problem.A.scale);
        expect(orthogonalityError(V)).toBeLessThan(1e-13);
        expect(distance(AV, multiply(V, reduced))).toBeLessThan(1e-13);
      }
    }),
  );

  it.each([1, 1e150, 1e-150])('finds both copies of double values, at scale %s', async (scale) => {
    const result = await eigs(gallery.convectionDiffusion2d(12).scaled(scale));
    expectSpectrum(
      result.values,
      flowValues(12)
        .slice(0, 6)
        .map((value) => value * scale),
      1e-7 * scale,
    );
  });

  it.each([
    [1, {}],
    [1, { which: 'smallest-real' }],
    [-1, {}],
  ])('runs on a polynomial for a large real spectrum (sign %s, %o)', async (sign, wish) => {
    const result = await eigs(gallery.convectionDiffusion2d(64).scaled(sign), { k: 3, ...wish });
    const all = flowValues(64).map((value) => sign * value);
    expect(result.stats.notes.join()).toMatch(/Chebyshev/);
    expectSpectrum(result.values, wish.which ? all.slice(-3) : all.slice(0, 3), 1e-7);
  });

  it('is not misled by a start that lacks the wanted direction', async () => {
    const D = SparseMatrix.fromDiagonal(Array.from({ length: 200 }, (_, i) => (i ? i : 201)));
    const result = await eigs(D, { k: 1, start: Array.from({ length: 200 }, (_, i) => Math.min(i, 1)) });
    expectSpectrum(result.values, [201], 1e-6);
  });

  it('takes zero, identity, tiny and cyclic matrices', async () => {
    expectSpectrum((await eigs(new DenseMatrix(50, 50), { sigma: { re: 1, im: 1 }, k: 2 })).values, [0, 0], 0);
    expectSpectrum((await eigs(SparseMatrix.identity(50), { k: 4 })).values, [1, 1, 1, 1], 1e-14);
    expectSpectrum((await eigs([[7]])).values, [7], 0);
    expectSpectrum(
      (
        await eigs(
          [
            [0, 1],
            [-1, 0],
          ],
          { k: 1 },
        )
      ).values,
      [complexOf(0, 1)],
      1e-15,
    );
    const cyclic = await eigs(cyclicShift(70), { k: 2 });
    expect(cyclic.converged).toBe(true);
    expectClose(listOf(cyclic.values).map(modulus), [1, 1], 1e-8);
  });

  it('finds interior values of an operator by harmonic Ritz values, also at the target itself', async () => {
    const T = toeplitz(99, -1.02, 0, -0.98);
    const result = await eigs(operatorOf(T), { k: 3, which: 'smallest-magnitude' });
    const next = 2 * Math.sqrt(1.02 * 0.98) * Math.sin(Math.PI / 100);
    expect([result.converged, result.stats.method]).toEqual([true, 'harmonic']);
    expectSpectrum(result.values, [0, next, -next], 1e-9);
  });

  it.each([{}, { sigma: 0.2 }, { sigma: 0.2, method: 'maximal' }])('solves a pencil with %o', async (wish) => {
    const [C, B] = [randomDense(50, 50), toeplitz(50, 1, 4, 0.5)];
    const M = multiply(B, C);
    const result = await eigs(M, { B, k: 4, left: true, ...wish });
    const score = wish.sigma ? nearness(complexOf(0.2)) : modulus;
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, best(listOf((await eig(C)).values), score, 4), 1e-7);
    expect(worstResidual(M, result.values, result.vectors, B)).toBeLessThan(1e-7);
    expect(worstLeftResidual(M, result.values, result.leftVectors, B)).toBeLessThan(1e-7);
  });

  it('finds the finite values of a pencil with a singular B', async () => {
    const M = sparseOf(60, (i, j) => (i === j ? i + 1 : j === i + 1));
    const B = sparseOf(60, (i, j) => i === j && i % 2 === 0);
    expectSpectrum((await eigs(M, { B, sigma: 0, k: 3 })).values, [1, 3, 5], 1e-8);
    await expectRefusal(() => eigs(M, { B }), 'singular', /sigma/);
  });

  it.each(['arnoldi', 'two-sided', 'maximal'])('gives a finite answer when %s runs out of steps', async (method) => {
    const result = await eigs(A, { method, maxIterations: 8 });
    expect([result.converged, result.status]).toEqual([false, 'max-iterations']);
    expectClose(result.residuals, residualsOf(A, result.values, result.vectors), 1e-12);
  });

  it('refuses bad input', async () => {
    const refused = [
      { k: 0 },
      { k: 102 },
      { which: 'rightmost' },
      { sigma: 1, which: 'largest-real' },
      { sigma: { re: 1 } },
      { method: 'harmonic' },
      { method: 'filter' },
      { basisSize: 7 },
      { disc: { center: 0, radius: 0 } },
      { interval: [0, 1], k: 2 },
      { interval: [0, 1], poles: 5 },
    ];
    for (const options of refused) await expectRefusal(() => eigs(A, options), 'invalid-option');
    await expectRefusal(() => eigs(A, { B: [[1]] }), 'size-mismatch');
    await expectRefusal(() => eigs(operatorOf(A), { left: true }), 'invalid-argument', /applyAdjoint/);
    await expectRefusal(() => eigs(operatorOf(A), { interval: [0, 1] }), 'invalid-argument', /stored/);
    await expectRefusal(() => eigs(A, { signal: AbortSignal.abort() }), 'aborted');
  });
});
