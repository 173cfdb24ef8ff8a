// Buckling, one side of a shift, the caller's own inverse, null spaces and lumped masses, against closed forms.
import { describe, expect, test } from 'vitest';
import { DenseMatrix, eigsh, gallery, SparseMatrix } from '../../../src/index.ts';
import { analyzeLdl, factorLdl } from '../../../src/linalg/sparse/ldl.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import {
  combine,
  expectClose,
  expectRefusal,
  gridEigenvalues,
  multiply,
  orthogonalityError,
  scaleColumns,
} from '../../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS } from '../../support/backends.ts';
import { asOperator, expectPairs, fluxRing, nearest, paths, string } from './support.ts';

const diagonalOf = (...blocks) =>
  SparseMatrix.fromBlocks(blocks.map((block, i) => blocks.map((_, j) => (i === j ? block : null))));
const wildUnits = (n) => Float64Array.from({ length: n }, (_, i) => 10 ** (((7 * i) % 19) - 9));
const inUnits = (M, D) => M.scaledBy({ rows: D, cols: D });
const beside = (values, sigma, side, k) =>
  nearest(
    values.filter((value) => (side === 'above' ? value >= sigma : value <= sigma)),
    sigma,
    k,
  );
const expectRelative = (values, expected, tol = 1e-7) => {
  expect(values.length).toBe(expected.length);
  expectClose(
    values.map((value, j) => value / expected[j]),
    expected.map(() => 1),
    tol,
  );
};

async function inverseOf(M) {
  const factor = await factorLdl(await analyzeLdl(M), M);
  return { rows: M.rows, cols: M.rows, apply: (x, y) => y.set(factor.solve(new DenseMatrix(M.rows, 1, x)).data) };
}

describe('buckling', () => {
  // Pinned columns: one pressed, one pulled twice as hard, and one with no load, whose factors are infinite.
  const T = gallery.laplace1d(40);
  const K = diagonalOf(T.times(T), T.times(T), T.times(T));
  const B = diagonalOf(T, T.scaled(-2.2), T.scaled(0));
  const factors = gridEigenvalues(40).flatMap((value) => [value, -value / 2.2]);
  const buckle = (options) => eigsh(K, { B, mode: 'buckling', ...options });

  test.each(DOUBLE_BACKENDS)('load factors of both signs on $name', async ({ options }) => {
    const { values, vectors, residuals, certified, status } = await buckle({ k: 5, ...options });
    expect([status, certified]).toEqual(['converged', true]);
    expectRelative(values, nearest(factors, 0, 5));
    expect(orthogonalityError(vectors, K)).toBeLessThan(1e-8);
    const R = combine(1, multiply(K, vectors), -1, scaleColumns(multiply(B, vectors), values));
    values.forEach((_, j) => {
      expect(norm2(R.column(j))).toBeLessThan(1e-7 * norm2(K.multiply(vectors.column(j))));
      expectClose([residuals[j]], [norm2(R.column(j))], 1e-10);
    });
  });

  test.each([
    [0, 'above'],
    [0, 'below'],
    [0.3, 'above'],
    [0.03, 'below'],
    [-0.1, undefined],
  ])('sigma %f, side %s', async (sigma, side) => {
    const { values, certified } = await buckle({ k: 4, sigma, side });
    expect(certified).toBe(true);
    expectRelative(values, side ? beside(factors, sigma, side, 4) : nearest(factors, sigma, 4));
  });

  test('an interval, the whole space, wild units and a penalty', async () => {
    const inside = factors.filter((value) => value > -0.05 && value < 0.2).sort((a, b) => a - b);
    expectRelative((await buckle({ interval: [-0.05, 0.2] })).values, inside);
    expectRelative((await buckle({ k: 3, method: 'dense' })).values, nearest(factors, 0, 3));
    const D = wildUnits(120);
    const scaled = await eigsh(inUnits(K, D), { B: inUnits(B, D), mode: 'buckling', k: 3 });
    expect(scaled.converged).toBe(true);
    expectRelative(scaled.values, nearest(factors, 0, 3));
    const free = Array.from({ length: 119 }, (_, i) => (i < 13 ? i : i + 1));
    const held = K.plus(SparseMatrix.fromTriplets({ rows: 120, cols: 120, i: [13], j: [13], values: [1e30] }));
    const [penalised, removed] = [
      await eigsh(held, { B, mode: 'buckling', k: 4 }),
      await eigsh(K.select(free), { B: B.select(free), mode: 'buckling', k: 4 }),
    ];
    expect(penalised.converged).toBe(true);
    expectRelative(penalised.values, [...removed.values]);
  });

  test('a structure that is only pulled has no positive factor, and one load gives one factor', async () => {
    const pulled = await eigsh(T.times(T), { B: T.scaled(-1), mode: 'buckling', side: 'above', k: 2 });
    expect([pulled.values.length, pulled.status]).toEqual([0, 'converged']);
    expect(pulled.stats.notes.join()).toMatch(/only 0 finite eigenvalues on that side/);
    const one = await eigsh(T, { B: Array.from({ length: 40 }, (_, i) => Number(i === 0)), mode: 'buckling', k: 3 });
    expect(one.converged).toBe(true);
    expectRelative(one.values, [41 / 40]);
  });

  test('a complex pencil, and operators with an inverse', async () => {
    const { A, spectrum } = fluxRing(30, 0.1);
    const stiffness = A.plus(SparseMatrix.identity(30));
    const { values } = await eigsh(stiffness, { B: A.plus(SparseMatrix.identity(30), -1.5), mode: 'buckling', k: 3 });
    const exact = spectrum.map((value) => (value + 1) / (value - 1.5));
    expectRelative(values, nearest(exact, 0, 3));
    const own = await eigsh(asOperator(K), { B: asOperator(B), inverse: await inverseOf(K), mode: 'buckling', k: 3 });
    expect(own.converged).toBe(true);
    expectRelative(own.values, nearest(factors, 0, 3));
  });

  test.each([
    ['indefinite', T.plus(SparseMatrix.identity(40), -0.1)],
    ['free', paths(40).A],
    ['negative', T.scaled(-1)],
  ])('a stiffness that is %s is refused', async (_, stiffness) => {
    await expect(eigsh(stiffness, { B: T, mode: 'buckling' })).rejects.toMatchObject({
      code: 'not-definite',
      message: expect.stringMatching(/stiffness A must be positive definite/),
    });
  });
});

describe.each(['above', 'below'])('the values %s a shift', (side) => {
  const [A, spectrum] = [gallery.laplace2d(12), gridEigenvalues(12, 12)];

  test.each(DOUBLE_BACKENDS)('with their copies on $name', async ({ options }) => {
    const result = await eigsh(A, { k: 5, sigma: 2.2, side, ...options });
    expectPairs(result, A, beside(spectrum, 2.2, side, 5));
    expect(result.certified).toBe(true);
  });

  test.each(['dense', 'chebyshev', 'block-lanczos'])('by %s', async (method) => {
    expectPairs(await eigsh(A, { k: 3, sigma: 2.2, side, method }), A, beside(spectrum, 2.2, side, 3));
  });

  test('a value at the shift counts, and one just across it does not', async () => {
    const { A: K, B, spectrum: values } = string(300);
    const step = side === 'above' ? 1 : -1;
    const from = (at) => [0, 1, 2].map((j) => values[at + step * j]);
    expectPairs(await eigsh(K, { B, k: 3, sigma: values[20], side }), K, from(20), { B });
    expectPairs(await eigsh(K, { B, k: 3, sigma: values[20] + step * 1e-12, side }), K, from(20 + step), { B });
  });

  test('fewer than k, and none', async () => {
    const sigma = side === 'above' ? 7.6 : 0.4;
    expectPairs(await eigsh(A, { k: 6, sigma, side }), A, beside(spectrum, sigma, side, 6));
    expect((await eigsh(A, { sigma: side === 'above' ? 9 : -1, side })).values.length).toBe(0);
  });
});

describe("the caller's inverse", () => {
  test.each(DOUBLE_BACKENDS)('serves an operator, with copies, on $name', async ({ options }) => {
    const A = gallery.laplace2d(12).scaled(1e9);
    const spectrum = gridEigenvalues(12, 12).map((value) => 1e9 * value);
    const inverse = await inverseOf(A.plus(SparseMatrix.identity(144), -2.2e9));
    const result = await eigsh(asOperator(A), { k: 5, sigma: 2.2e9, inverse, ...options });
    expectPairs(result, A, nearest(spectrum, 2.2e9, 5));
    expect([result.stats.method, result.certified]).toEqual(['shift-invert', false]);
  });

  test('serves one side of a pencil in wild units', async () => {
    const { A, B, spectrum } = string(200);
    const [K, M] = [A, B].map((matrix) => inUnits(matrix, wildUnits(200)));
    const result = await eigsh(K, { B: M, k: 3, sigma: 1, side: 'below', inverse: await inverseOf(K.plus(M, -1)) });
    expect(result.converged).toBe(true);
    expectRelative(result.values, beside(spectrum, 1, 'below', 3));
  });

  test('of another matrix is not called converged', async () => {
    const { A } = string(200);
    const inverse = await inverseOf(A.plus(SparseMatrix.fromDiagonal(Array.from({ length: 200 }, (_, i) => i / 1e4))));
    const { converged, stats } = await eigsh(A, { k: 2, sigma: 0, inverse });
    expect(converged).toBe(false);
    expect(stats.notes.join()).toMatch(/inverse must be that of/);
  });
});

describe('a null space', () => {
  test.each([...DOUBLE_BACKENDS, { ...CPU, name: 'LOBPCG', options: { preconditioner: 'amg' } }])(
    'is left out on $name',
    async ({ options }) => {
      const { A, spectrum } = paths(150);
      expectPairs(
        await eigsh(A, { k: 2, which: 'smallest', nullSpace: 'constant', ...options }),
        A,
        spectrum.slice(1, 3),
      );
    },
  );

  test('leaves the other null vectors in, orthogonal to it in the inner product of lumped masses', async () => {
    const { A } = paths(30, 40, 50);
    const masses = Array.from({ length: 120 }, (_, i) => (i < 30 ? 1 : i < 70 ? 1e5 : 3));
    const result = await eigsh(A, { B: masses, k: 3, which: 'smallest', nullSpace: 'constant' });
    expectPairs(result, A, [0, 0, paths(40).spectrum[1] / 1e5], { B: SparseMatrix.fromDiagonal(masses) });
    expectClose(result.vectors.transpose().multiply(masses), [0, 0, 0], 1e-6);
  });

  test('changes nothing at the far end, and is left out of an interval and of all n − 1', async () => {
    const { A, spectrum } = paths(20);
    expectPairs(await eigsh(A, { k: 2, nullSpace: 'constant' }), A, [spectrum[19], spectrum[18]]);
    expectPairs(await eigsh(A, { interval: [-1, 0.15], nullSpace: 'constant' }), A, spectrum.slice(1, 3));
    expectPairs(await eigsh(A, { k: 19, which: 'smallest', nullSpace: 'constant' }), A, spectrum.slice(1));
  });
});

test('certify: false finds every copy with no count', async () => {
  const A = gallery.laplace2d(12);
  const result = await eigsh(A, { k: 6, which: 'smallest', method: 'shift-invert', certify: false });
  expectPairs(result, A, gridEigenvalues(12, 12).slice(0, 6));
  expect(result.certified).toBe(false);
});

test.each([
  [{ side: 'above', which: 'largest' }, 'invalid-option', /which or side/],
  [{ side: 'above', interval: [0, 1] }, 'invalid-option', /side or interval/],
  [{ mode: 'buckling' }, 'invalid-option', /needs B/],
  [{ mode: 'buckling', B: gallery.laplace1d(8), interval: [0, Infinity] }, 'invalid-option', /must be finite/],
  [{ inverse: gallery.laplace1d(8) }, 'invalid-option', /needs the sigma/],
  [{ inverse: gallery.laplace1d(7), sigma: 0 }, 'size-mismatch', /inverse has order 7/],
  [{ B: [1, 2, 3] }, 'size-mismatch', /B has order 3/],
  [{ nullSpace: [1, 0, 0, 0, 0, 0, 0, 0] }, 'invalid-option', /must hold null vectors/],
  [{ nullSpace: 'constant', k: 8 }, 'invalid-option', /leaves 7 freedoms/],
])('refuses %o', async (options, code, message) => {
  await expect(eigsh(paths(8).A, options)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

describe('a diagonal B', () => {
  // With B = D², the pencil (D·L·D, B) has the eigenvalues of L.
  const sides = [11, 12, 13];
  const D = Float64Array.from({ length: 11 * 12 * 13 }, (_, i) => 1 + (i % 97 ? i % 3 : 40));
  const [A, B] = [inUnits(gallery.laplace3d(...sides), D), SparseMatrix.fromDiagonal(D.map((entry) => entry ** 2))];
  const exact = gridEigenvalues(...sides);

  test.each(DOUBLE_BACKENDS)('takes a filter, and is not factored, on $name', async ({ options }) => {
    for (const [which, values, method] of [
      ['smallest', exact.slice(0, 3), 'chebyshev'],
      ['largest', exact.slice(-3), undefined],
    ]) {
      const result = await eigsh(A, { ...options, B, k: 3, which, method });
      expect([result.converged, result.stats.method, result.stats.host]).toEqual([true, 'chebyshev', []]);
      expectClose(result.values.toSorted(), values, 1e-10);
      expect(orthogonalityError(result.vectors, B)).toBeLessThan(1e-10);
    }
  });

  test('with a zero, or for the interior, is refused by the filter', async () => {
    const method = 'chebyshev';
    await expectRefusal(
      () => eigsh(A, { B: D.with(3, 0), method, which: 'largest' }),
      'invalid-option',
      /does not take B/,
    );
    await expectRefusal(() => eigsh(A, { B, method, sigma: 3 }), 'invalid-option', /does not take B/);
  });
});
