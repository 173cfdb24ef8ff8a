import { describe, expect, test } from 'vitest';
import {
  DenseMatrix,
  eigh,
  expmMultiply,
  funmMultiply,
  gallery,
  SparseMatrix,
  solveShifted,
  spectralDensity,
} from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { expectClose, expectRefusal, gridEigenvalues, randomDense, randomHermitian } from '../../support/algebra.ts';
import { CPU, DOUBLE_BACKENDS, GPU_SINGLE } from '../../support/backends.ts';

const list = (length, entry) => Float64Array.from({ length }, (_, i) => entry(i));
const asMatrix = (x) => (x instanceof DenseMatrix ? x : DenseMatrix.fromColumns([x]));
const operatorOf = (A) => ({ rows: A.rows, cols: A.cols, apply: (x, y) => y.set(A.multiply(x)) });
const relativeError = (x, want) => norm2(asMatrix(x).plus(asMatrix(want), -1).data) / norm2(asMatrix(want).data);
const exponential =
  ({ re, im }) =>
  (value) => ({ re: Math.exp(re * value) * Math.cos(im * value), im: Math.exp(re * value) * Math.sin(im * value) });

/** f(A)·v from all the eigenpairs. */
async function exactly(A) {
  const { values, vectors } = await eigh(A);
  return (f, v) => {
    const samples = Array.from(values, f);
    const rows = { re: samples.map((z) => z.re ?? z), im: samples.map((z) => z.im ?? 0) };
    return vectors.times(vectors.adjoint().times(asMatrix(v)).scaledBy({ rows }));
  };
}

function expectAction({ x, converged, error }, want, tol = 1e-8) {
  expect(converged).toBe(true);
  expect(relativeError(x, want)).toBeLessThanOrEqual(tol);
  expect(error).toBeLessThanOrEqual(tol);
}

const N = 120;
const T = gallery.laplace1d(N);
const v = randomDense(N, 1).data;
const ofT = await exactly(T);
/** A Poisson process: exp(t·A)·e₀ has the entries e⁻ᵗ·tᵏ/k!. It is one Jordan block, as far from normal as can be. */
const births = (n) => SparseMatrix.fromDiagonals({ rows: n, offsets: [0, -1], diagonals: [-1, 1] });
const poisson = (n, t) =>
  list(n, (k) => Math.exp(list(k, (i) => Math.log(t / (i + 1))).reduce((sum, log) => sum + log, -t)));
const first = (n) => list(n, (i) => Number(i === 0));

describe.each([CPU, GPU_SINGLE])('on $name', ({ options }) => {
  const tol = options.precision === 'single' ? 1e-4 : 1e-8;

  test.each(['chebyshev', 'lanczos', 'arnoldi'])('%s diffuses and propagates', async (method) => {
    const given = { ...options, method, ...(method === 'arnoldi' && { basisSize: 12 }) };
    expectAction(
      await expmMultiply(T, v, { ...given, t: -4 }),
      ofT((value) => Math.exp(-4 * value), v),
      tol,
    );
    const t = { re: 0, im: -9 };
    expectAction(await expmMultiply(T, v, { ...given, t }), ofT(exponential(t), v), tol);
  });
});

describe('expmMultiply', () => {
  test.each([undefined, 'lanczos', 'arnoldi'])('takes times in any order and direction, by %s', async (method) => {
    const A = randomHermitian(60, true);
    const [start, ofA] = [randomDense(60, 1, true).data, await exactly(A)];
    const t = [
      [0, 30],
      [0, 0],
      [-2, 0],
      [0, 7],
      [1.5, 0],
      [-0.5, 2],
      [0, 7],
    ].map(([re, im]) => ({ re, im }));
    const { x, converged } = await expmMultiply(A, start, { t, method });
    expect(converged).toBe(true);
    for (const [j, time] of t.entries())
      expect(relativeError(x.column(j), ofA(exponential(time), start))).toBeLessThan(1e-8);
  });

  test('steps a Poisson process through time, stored or not', async () => {
    const t = [400, 3, 120];
    for (const A of [births(2500), operatorOf(births(2500))])
      expectAction(
        await expmMultiply(A, first(2500), { t }),
        DenseMatrix.fromColumns(t.map((time) => poisson(2500, time))),
      );
  });

  test("takes a short step by Taylor's series, forwards and back, and a long one by Arnoldi's method", async () => {
    for (const [t, method] of [
      [2.5, 'taylor'],
      [40, 'arnoldi'],
    ]) {
      const result = await expmMultiply(births(200), first(200), { t, tol: 1e-12 });
      expectAction(result, poisson(200, t), 1e-12);
      expect(result.stats.method).toBe(method);
    }
    expectAction(await expmMultiply(births(200), poisson(200, 2.5), { t: -2.5 }), first(200));
  });

  test('leaves the series where its terms cancel, and x is right all the same', async () => {
    // The first unknown decays alone, at the far end of the spectrum from the others.
    const A = SparseMatrix.fromDiagonals({ rows: 3, offsets: [0, 1], diagonals: [[-11, 0, 0], 1e-3] });
    const result = await expmMultiply(A, [1, 0, 0], { tol: 1e-12 });
    expectAction(result, [Math.exp(-11), 0, 0], 1e-12);
    expect(result.stats.method).toBe('arnoldi');
  });

  test('carries a large skew flow there and back', async () => {
    const S = SparseMatrix.fromDiagonals({
      rows: 2500,
      offsets: [1, 50],
      diagonals: [list(2499, (i) => 1 + Math.sin(i)), 0.5],
    });
    const [A, start] = [S.plus(S.transpose(), -1), randomDense(2500, 1).data];
    const { x } = await expmMultiply(A, start, { t: 40 });
    expectAction(await expmMultiply(A, x, { t: -40 }), start);
    expect(relativeError(x, (await expmMultiply(A.plus(A, { re: 0, im: 0 }), start, { t: 40 })).x)).toBeLessThan(1e-8);
  });

  test('is exact on a small matrix, for columns and at any size of t', async () => {
    expectAction(
      await expmMultiply(
        [
          [0, 1],
          [0, 0],
        ],
        DenseMatrix.identity(2),
        { t: 1e3 },
      ),
      new DenseMatrix(2, 2, [1, 0, 1e3, 1]),
    );
    expectAction(
      await expmMultiply(
        [
          [-1, 3],
          [1, -3],
        ],
        [1, 0],
        { t: 1e6 },
      ),
      [0.75, 0.25],
    );
    expectAction(
      await expmMultiply(
        [
          [0, -1],
          [1, 0],
        ],
        [1, 0],
        { t: 1000 },
      ),
      [Math.cos(1000), Math.sin(1000)],
    );
    expectAction(await expmMultiply([[-1]], [1e300], { t: 1000 }), [Math.exp(300 * Math.LN10 - 1000)]);
    expectAction(await expmMultiply(new DenseMatrix(2, 2), [1, 2]), [1, 2]);
    for (const [A, start] of [
      [
        [
          [-1, 1],
          [0, -2],
        ],
        [1, 1],
      ],
      [
        [
          [-2, 1],
          [1, -2],
        ],
        [1, 0],
      ],
      [
        [
          [1, 0],
          [0, 1],
        ],
        [0, 0],
      ],
    ])
      expect(await expmMultiply(A, start, { t: 1e5 }).then(({ x, converged }) => [norm2(x), converged])).toEqual([
        0,
        true,
      ]);
  });

  test('is right beside the length of x, however far that has decayed or grown', async () => {
    const star = SparseMatrix.fromTriplets({
      rows: N,
      cols: N,
      i: list(N, () => 0),
      j: list(N, (j) => j),
      values: list(N, () => 2),
    }).hermitianPart();
    for (const [A, t] of [
      [T, -1e5],
      [star, 3],
      [T.times(T), -2000],
    ]) {
      const want = (await exactly(A))((value) => Math.exp(t * value), v);
      expectAction(await expmMultiply(A, v, { t }), want);
      expectAction(await expmMultiply(operatorOf(A), v, { t, hermitian: true }), want);
    }
    expectAction(await expmMultiply(births(150), first(150), { t: 215 }), poisson(150, 215));
  });

  test('sees the Hermitian matrix in −i·H', async () => {
    const result = await expmMultiply(T.scaled(0).plus(T, { re: 0, im: -1 }), v, { t: 500 });
    expectAction(result, ofT(exponential({ re: 0, im: -500 }), v));
    expect([result.stats.method, result.stats.iterations < 1200]).toEqual(['chebyshev', true]);
  });

  test('does not claim what it has not reached', async () => {
    const held = T.plus(SparseMatrix.fromDiagonal(first(N)), 1e30);
    for (const result of [
      await expmMultiply(held, v, { t: -1 }),
      await expmMultiply(T, v, { t: { re: 0, im: 50 }, maxIterations: 20 }),
      await expmMultiply(births(N), v, { t: 50, maxIterations: 20 }),
      await expmMultiply(T, v, { t: { re: 0, im: 500 }, tol: 1e-15 }),
    ])
      expect([result.converged, Number.isFinite(norm2(result.x))]).toEqual([false, true]);
  });
});

describe('funmMultiply', () => {
  test.each([
    ['a smooth function', (value) => Math.cos(9 * value), 'chebyshev'],
    ['a narrow peak', (value) => Math.exp(-((100 * (value - 1)) ** 2)), 'chebyshev'],
    ['a complex one', (value) => ({ re: value, im: 1 / (1 + value) }), 'chebyshev'],
    ['the inverse root', (value) => value ** -0.5, 'lanczos'],
    ['the logarithm', Math.log, 'lanczos'],
    ['a step', (value) => Number(value < 2), 'lanczos'],
  ])('applies %s', async (_, f, method) => {
    const result = await funmMultiply(T, v, f);
    expectAction(result, ofT(f, v));
    expect(result.stats.method).toBe(method);
  });

  test('takes the root of a singular Laplacian', async () => {
    const L = T.plus(SparseMatrix.fromDiagonal(list(N, (i) => Number(i % (N - 1) === 0))), -1);
    const { x, converged } = await funmMultiply(L, (await funmMultiply(L, v, Math.sqrt)).x, Math.sqrt);
    expect(converged).toBe(true);
    expectClose(x, L.multiply(v), 1e-7);
  });
});

describe.each(DOUBLE_BACKENDS)('on $name', ({ options }) => {
  const shifts = { re: [-1, 0.5, 2, 3.9], im: [0, 0.05, 0.2, -0.1] };

  test.each([
    ['lanczos', T, v],
    ['fom', gallery.convectionDiffusion2d(10).scaled(-1), randomDense(100, 1).data],
  ])('%s solves all shifts from one space', async (method, A, b) => {
    const { x, converged, stats } = await solveShifted(
      A,
      b,
      shifts.re.map((re, j) => ({ re: method === 'fom' ? re + 1 : re, im: shifts.im[j] })),
      { ...options, basisSize: 12 },
    );
    expect([converged, stats.method]).toEqual([true, method]);
    const images = x
      .scaledBy({ cols: { ...shifts, re: shifts.re.map((re) => (method === 'fom' ? re + 1 : re)) } })
      .plus(A.times(x), -1);
    for (let j = 0; j < 4; j++) expect(relativeError(images.column(j), b)).toBeLessThan(1e-8);
  });

  test('the counts and a log-determinant of a grid lie within their standard errors', async () => {
    const [values, energies] = [gridEigenvalues(20, 21), [-9, 1, 3, 4, 6.5, 99]];
    const result = await spectralDensity(gallery.laplace2d(20, 21), {
      ...options,
      energies,
      steps: 48,
      functions: [Math.log, () => 1],
    });
    const { counts, traces, standardErrors: errors, converged } = result;
    expect(converged).toBe(true);
    expect(Math.abs(traces[0] - values.reduce((sum, value) => sum + Math.log(value), 0))).toBeLessThan(
      4 * errors.traces[0],
    );
    // The variance of one sample is twice the squares off the diagonal, which is nearly constant here.
    const squares = values.reduce((sum, value) => sum + (Math.log(value) - traces[0] / 420) ** 2, 0);
    expect(Math.abs(Math.log(errors.traces[0] / Math.sqrt((2 * squares) / 32)))).toBeLessThan(0.5);
    expect(traces[1]).toBeCloseTo(420, 9);
    for (const [at, energy] of energies.entries())
      expect(Math.abs(counts[at] - values.filter((value) => value < energy).length)).toBeLessThan(
        4 * errors.counts[at] + 1.5,
      );
  });
});

test('real shifts inside the spectrum give real solutions, and an eigenvalue does not converge', async () => {
  const { x } = await solveShifted(T, v, [2, 0.3]);
  expect(x.complex).toBe(false);
  expect(
    relativeError(
      x.column(0),
      ofT((value) => 1 / (2 - value), v),
    ),
  ).toBeLessThan(1e-6);
  for (const method of ['lanczos', 'fom']) {
    const { residuals, converged } = await solveShifted(
      [
        [1, 0],
        [0, 2],
      ],
      { re: [1, 0], im: [0, 1] },
      [2, 3],
      { method },
    );
    expect([converged, residuals[0] > 0.7, residuals[1] < 1e-14]).toEqual([false, true, true]);
  }
});

test('the density of a long string is the arcsine law', async () => {
  const { energies, density, standardErrors } = await spectralDensity(gallery.laplace1d(4000), { steps: 32 });
  expect(density.reduce((sum, value) => sum + value) * (energies[1] - energies[0])).toBeCloseTo(4000, 0);
  for (const at of [128, 256, 350]) {
    const want = 4000 / (Math.PI * Math.sqrt(energies[at] * (4 - energies[at])));
    expect(Math.abs(density[at] - want)).toBeLessThan(4 * standardErrors.density[at] + 0.005 * want);
  }
  const hard = await spectralDensity(gallery.laplace1d(4000), { steps: 8, functions: [(value) => 1 / value] });
  expect(hard.converged).toBe(false);
});

test.each([
  [() => expmMultiply(T, [1]), 'size-mismatch', /v has 1 rows/],
  [() => expmMultiply(T, v, { t: Number.NaN }), 'invalid-option', /^t must be/],
  [() => expmMultiply(T, v, { t: 1000 }), 'not-finite', /too large/],
  [() => expmMultiply(births(N), v, { t: -1000 }), 'not-finite', /too large/],
  [() => expmMultiply(births(N), v, { method: 'chebyshev' }), 'not-hermitian', /method/],
  [() => expmMultiply(T, v, { t: { re: 0, im: 1e4 }, signal: AbortSignal.timeout(0) }), 'aborted', /signal/],
  [() => funmMultiply(births(N), v, Math.sqrt), 'not-hermitian', /expmMultiply/],
  [() => funmMultiply(T.scaled(-1), v, Math.log), 'not-finite', /not finite at -/],
  [() => funmMultiply(T, v, () => 'one'), 'invalid-argument', /'one'/],
  [() => solveShifted(T, v, []), 'invalid-option', /shifts/],
  [() => spectralDensity(T, { functions: Math.log }), 'invalid-option', /list of functions/],
])('refusal %#', (call, code, message) => expectRefusal(call, code, message));
