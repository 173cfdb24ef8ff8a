import { describe, expect, it } from 'vitest';
import { DenseMatrix, eig, schur } from '../../../src/index.ts';
import { modulus } from '../../../src/linalg/host/complex.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import {
  distance,
  expectClose,
  expectRefusal,
  multiply,
  orthogonalityError,
  randomDense,
} from '../../support/algebra.ts';
import { ALL_BACKENDS, scalarTypes } from '../../support/backends.ts';
import {
  cyclicShift,
  expectSpectrum,
  frank,
  listOf,
  matrixOf,
  rootsOfUnity,
  worstLeftResidual,
  worstResidual,
} from './support.ts';

describe.each(scalarTypes(ALL_BACKENDS))('eig on $name', ({ options, complex, u }) => {
  it('reduces on the back end, over more than one panel', async () => {
    const A = randomDense(36, 36, complex);
    const result = await eig(A, { ...options, left: true, tuning: { hostThreshold: 0 } });
    expect(result.converged).toBe(true);
    expect(result.stats.host).not.toContain('the Hessenberg reduction');
    expect(worstResidual(A, result.values, result.vectors)).toBeLessThan(20 * u * norm2(A.data));
    expect(worstLeftResidual(A, result.values, result.leftVectors)).toBeLessThan(20 * u * norm2(A.data));
    const sizes = listOf(result.values).map(modulus);
    expect(sizes).toEqual(sizes.toSorted((a, b) => b - a));
    expect(norm2(result.vectors.column(5))).toBeCloseTo(1, 14);
  });
});

describe('eig', () => {
  it('takes orders 0 and 1, and the zero matrix', async () => {
    expect((await eig(new DenseMatrix(0, 0))).values.re.length).toBe(0);
    expect([...(await eig([[-3]])).values.re]).toEqual([-3]);
    expect(orthogonalityError((await eig(new DenseMatrix(3, 3))).vectors)).toBe(0);
  });

  it.each([1, 1e150, 1e-150])('finds the spectrum of a permutation times %s', async (scale) => {
    const { values, vectors } = await eig(cyclicShift(12).scaled(scale), { vectors: false });
    expect(vectors).toBeNull();
    const expected = rootsOfUnity(12).map(({ re, im }) => ({ re: re * scale, im: im * scale }));
    expectSpectrum(values, expected, 1e-14 * scale);
  });

  it('reads the values of a permuted triangular matrix exactly', async () => {
    const place = (i) => (7 * i) % 20;
    const A = matrixOf(20, (i, j) => (i === j ? place(i) : place(i) > place(j) ? 1000 : 0));
    expect([...(await eig(A)).values.re]).toEqual(Array.from({ length: 20 }, (_, i) => 19 - i));
  });

  it('undoes a bad scaling', async () => {
    const M = randomDense(10, 10);
    const A = matrixOf(10, (i, j) => M.data[i + 10 * j] * 2 ** (12 * (i - j)));
    expectSpectrum((await eig(A)).values, (await eig(M)).values, 1e-13);
  });

  it('keeps the residuals small where balancing would not', async () => {
    const A = matrixOf(12, (i, j) => (j === i + 1 ? 1 : i === j ? i * 1e-9 : i === 11 && j === 0 ? 1e-90 : 0));
    const result = await eig(A, { left: true });
    expect(result.converged).toBe(true);
    expect(worstResidual(A, result.values, result.vectors)).toBeLessThan(3e-14);
    expect(worstLeftResidual(A, result.values, result.leftVectors)).toBeLessThan(3e-14);
  });

  it('gives condition numbers, which show the small values of the Frank matrix to be meaningless', async () => {
    const small = await eig(
      matrixOf(2, (i, j) => [1, 100, 0, 2][2 * i + j]),
      { left: true },
    );
    expectClose(small.conditionNumbers, [Math.hypot(1, 100), Math.hypot(1, 100)], 1e-10);
    const { values, conditionNumbers } = await eig(frank(30), { left: true });
    expect(values.re[0]).toBeCloseTo(96.20062229328506, 10);
    expect(conditionNumbers[29]).toBeGreaterThan(1e10);
  });

  it('refuses bad input', async () => {
    await expectRefusal(() => eig([[1, 2]]), 'not-square');
    await expectRefusal(() => eig([[Number.NaN]]), 'not-finite');
    await expectRefusal(() => eig([[1]], { left: 1 }), 'invalid-option');
    await expectRefusal(() => schur([[1]], { select: 'left' }), 'invalid-option');
  });
});

describe.each([false, true])('schur, complex %s', (complex) => {
  it('moves the stable eigenvalues to the top', async () => {
    const A = randomDense(40, 40);
    const { T, Z, values, selected } = await schur(A, { complex, select: ({ re }) => re < 0 });
    expect(T.complex).toBe(complex);
    expect(orthogonalityError(Z)).toBeLessThan(1e-14);
    expect(distance(multiply(A, Z), multiply(Z, T))).toBeLessThan(1e-13);
    expect(Array.from(values.re, (re) => re < 0)).toEqual(Array.from(values.re, (_, at) => at < selected));
  });
});
