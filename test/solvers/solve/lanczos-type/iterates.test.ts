// The iterates of the Lanczos-type methods, against explicit solutions, each other, and independently computed figures.
import { describe, expect, test } from 'vitest';
import { DenseMatrix, nonHermitianLanczos, SparseMatrix, solve } from '../../../../src/index.ts';
import { gaussianSolve } from '../../../../src/linalg/host/gaussian.ts';
import { hostSvd } from '../../../../src/linalg/host/product-svd.ts';
import { norm2 } from '../../../../src/matrix/values.ts';
import { combine, expectClose, multiply, randomDense } from '../../../support/algebra.ts';
import {
  after,
  asColumns,
  BAND,
  convection,
  FORMS,
  FURTHER_TRANSPOSE_FREE,
  fromRows,
  gap,
  generic,
  petrovGalerkin,
  REDHEFFER,
  residualOf,
  TRANSPOSE_FREE,
  wiggle,
} from './problems.ts';

const stepsOf = async ({ A, b }, options) => {
  const { converged, stats } = await solve(A, b, options);
  expect(converged).toBe(true);
  return stats.iterations;
};
const historyOf = async ({ A, b }, maxIterations, options) =>
  (await solve(A, b, { ...options, maxIterations, history: true })).history;

describe.each([false, true])('on a generic matrix, complex: %s', (complex) => {
  const [A, B, W] = [
    generic(40, complex),
    randomDense(40, 1, complex, 2),
    combine(1, randomDense(40, 1, complex, 2), 0.5, randomDense(40, 1, complex, 3)),
  ];
  const problem = { A, b: B.data };
  const shadow = W.data;

  test.each([
    ...FORMS.map((recurrence) => ({ method: 'bicg', recurrence })),
    { method: 'lanczos' },
    ...TRANSPOSE_FREE.map((options) => ({ ...options, follow: 'lanczos' })),
  ])('%j gives the Petrov-Galerkin iterate, and knows its residual', async (options) => {
    const x = await after(problem, 8, { ...options, shadow });
    // Squaring a polynomial squares the growth of its rounding errors.
    expect(gap(x, petrovGalerkin(A, B, W, 8))).toBeLessThan(options.companion ? 1e-11 : 1e-12);
    expect((await historyOf(problem, 8, { ...options, shadow }))[8]).toBeCloseTo(residualOf(A, B, x), 12);
  });

  test.each(TRANSPOSE_FREE)('the companion in %j is the textbook method', async (options) => {
    const x = await after(problem, 6, { ...options, follow: 'companion' });
    expect(gap(x, await after(problem, 6, { method: options.companion }))).toBeLessThan(1e-12);
  });

  test.each(FURTHER_TRANSPOSE_FREE)('%j gives the Petrov-Galerkin iterate', async (options) => {
    const x = await after(problem, 4, { ...options, follow: 'lanczos', shadow });
    expect(gap(x, petrovGalerkin(A, B, W, 4))).toBeLessThan(1e-10);
  });

  test("'bicgstab' takes a shadow vector", async () => {
    const [own, companion] = [{ method: 'bicgstab' }, { method: 'transpose-free', follow: 'companion' }];
    expect(
      gap(await after(problem, 6, { ...own, shadow }), await after(problem, 6, { ...companion, shadow })),
    ).toBeLessThan(1e-12);
  });

  test('SYMMLQ and BiLQ give the shortest solution of all equations but the last, or else the Galerkin iterate', async () => {
    const H = combine(1, combine(1, A, 1, A.adjoint()), -3, DenseMatrix.identity(40));
    for (const [M, left, options] of [
      [H, B, { method: 'symmlq' }],
      [A, W, { method: 'bilq', shadow }],
    ]) {
      const { V, T } = await nonHermitianLanczos(M, B.data, left.data, { steps: 8 });
      const [rows, basis] = [T.toDense().submatrix(0, 0, 7, 8), V.submatrix(0, 0, 40, 8)];
      const first = DenseMatrix.identity(7)
        .selectColumns([0])
        .scaled(norm2(B.data) / norm2(V.column(0)));
      // The normal equations square the condition number, so their solution is refined once.
      const leastFor = (right) => multiply(rows.adjoint(), gaussianSolve(multiply(rows, rows.adjoint()), right));
      const rough = leastFor(first);
      const shortest = multiply(basis, rough.plus(leastFor(first.plus(multiply(rows, rough), -1))));
      const own = { A: M, b: B.data };
      expect(gap(await after(own, 8, { ...options, transfer: false }), shortest)).toBeLessThan(1e-11);
      const [better] = [shortest, petrovGalerkin(M, B, left, 8)].sort(
        (x, y) => residualOf(M, B, x) - residualOf(M, B, y),
      );
      expect(gap(await after(own, 8, options), better)).toBeLessThan(1e-11);
      expect((await historyOf(own, 8, options))[8]).toBeCloseTo(residualOf(M, B, better), 11);
    }
  });

  test('QMR is the mean of the BiCG iterates, and TFQMR passes through those of CGS', async () => {
    // The weights are ‖r‖⁻², and their sum is τ⁻².
    let [sum, total] = [DenseMatrix.zeros(40, 1), 1];
    const history = await historyOf(problem, 10, { method: 'qmr', shadow });
    for (let n = 1; n <= 10; n++) {
      const x = await after(problem, n, { method: 'bicg', shadow });
      const weight = residualOf(A, B, x) ** -2;
      [sum, total] = [combine(1, sum, weight, asColumns(x)), total + weight];
      const quasi = await after(problem, n, { method: 'qmr', shadow });
      expect(gap(quasi, sum.scaled(1 / total))).toBeLessThan(1e-11);
      expect(history[n]).toBeCloseTo(residualOf(A, B, quasi), 12);
      expect(history[n]).toBeLessThanOrEqual(Math.sqrt((n + 1) / total));
    }
    // So step 2n of TFQMR goes from iterate 2n − 1 towards iterate n of CGS.
    const [from, to, target] = await Promise.all([
      after(problem, 5, { method: 'tfqmr' }),
      after(problem, 6, { method: 'tfqmr' }),
      after(problem, 3, { method: 'cgs' }),
    ]);
    const [step, whole] = [to, target].map((x) => combine(1, asColumns(x), -1, asColumns(from)));
    expect(gap(step, whole.scaled(norm2(step.data) / norm2(whole.data)))).toBeLessThan(1e-11);
  });

  test('BiCGStab(1) is BiCGStab, and BiCGStab(2) is BiCGStab2 at even steps', async () => {
    for (const each of [problem, BAND]) {
      expect(
        gap(await after(each, 6, { method: 'bicgstabl', degree: 1 }), await after(each, 6, { method: 'bicgstab' })),
      ).toBeLessThan(1e-12);
      expect(
        gap(await after(each, 3, { method: 'bicgstabl' }), await after(each, 6, { method: 'bicgstab2' })),
      ).toBeLessThan(1e-12);
    }
  });

  test.each(['bicg', 'lanczos', 'cgs', 'bicgstab', 'bicgstab2', 'bicgstabl'])(
    'smoothed %s never rises, and is never worse',
    async (method) => {
      const [plain, smooth] = await Promise.all(
        [false, true].map((smoothing) => historyOf(problem, 5, { method, smoothing })),
      );
      for (let n = 1; n < smooth.length; n++)
        expect(smooth[n]).toBeLessThanOrEqual(Math.min(smooth[n - 1], plain[n]) * (1 + 1e-12));
      expect(residualOf(A, B, await after(problem, 5, { method, smoothing: true }))).toBeCloseTo(smooth[5], 12);
    },
  );

  test('the block methods give the block Galerkin iterates', async () => {
    const [many, H] = [randomDense(40, 3, complex, 4), multiply(A, A.adjoint())];
    expect(
      gap(await after({ A, b: many }, 5, { method: 'block-two-sided' }), petrovGalerkin(A, many, many, 5)),
    ).toBeLessThan(1e-10);
    expect(
      gap(await after({ A: H, b: many }, 5, { method: 'block-lanczos' }), petrovGalerkin(H, many, many, 5)),
    ).toBeLessThan(1e-10);
    const [square, four] = [generic(36, complex, 5), randomDense(36, 4, complex, 6)];
    expect(await stepsOf({ A: square, b: four }, { method: 'block-two-sided', tol: 1e-11 })).toBe(9);
  });

  test('the block methods deflate equal, dependent and zero columns, and a block that shrinks on the way', async () => {
    const H = multiply(A, A.adjoint());
    for (const [method, M] of [
      ['block-lanczos', H],
      ['block-two-sided', A],
    ]) {
      const columns = [B, B, W, combine(2, B, -3, W), B.scaled(0), multiply(M, multiply(M, B))];
      const many = DenseMatrix.fromColumns(columns.map(({ data }) => data));
      const { x, converged, stats } = await solve(M, many, { method });
      expect(converged).toBe(true);
      expect(residualOf(M, many, x)).toBeLessThan(1e-8);
      // No more than three columns are ever multiplied, on each side, apart from the true residuals.
      expect(stats.matvecs).toBeLessThanOrEqual((method === 'block-lanczos' ? 3 : 6) * stats.iterations + 3 * 6);
    }
  });

  test('simplified QMR is QMR with the matching shadow vector, at half the products', async () => {
    const conjugated = (M) => M.adjoint().transpose();
    const J = fromRows(40, (i) => [[39 - i, 1]]);
    const diagonals = randomDense(79, 1, complex, 7);
    const part = (values) =>
      values && Float64Array.from({ length: 1600 }, (_, at) => values[39 + (at % 40) - Math.floor(at / 40)] / 8);
    const T = combine(
      1,
      new DenseMatrix(40, 40, complex ? { re: part(diagonals.re), im: part(diagonals.im) } : part(diagonals.re)),
      1.5,
      DenseMatrix.identity(40),
    );
    for (const [structure, M, left] of [
      ['symmetric', combine(0.5, A, 0.5, A.transpose()), B],
      ['toeplitz', T, multiply(J, B)],
    ]) {
      const general = await after({ A: M, b: B.data }, 8, { method: 'qmr', shadow: conjugated(left).data });
      expect(gap(await after({ A: M, b: B.data }, 8, { method: 'qmr', structure }), general)).toBeLessThan(1e-11);
      for (const preconditioner of ['none', 'jacobi']) {
        const { converged, stats } = await solve(M, B.data, { method: 'qmr', structure, preconditioner });
        expect([converged, stats.matvecs]).toEqual([true, stats.iterations + 1]);
      }
    }
  });
});

test('simplified QMR takes an indefinite preconditioner', async () => {
  const A = fromRows(100, (i) => [
    [i, (-1.1) ** i],
    [i - 1, 0.3],
    [i + 1, 0.3],
  ]);
  const preconditioner = SparseMatrix.fromDiagonal(A.diagonal().map((entry) => 1 / entry));
  expect(await stepsOf({ A, b: wiggle(100) }, { method: 'qmr', structure: 'symmetric', preconditioner })).toBeLessThan(
    25,
  );
});

test('on a Toeplitz matrix the left Lanczos vectors are the right ones reversed', async () => {
  const { V, U } = await nonHermitianLanczos(BAND.A, BAND.b, BAND.b.toReversed(), { steps: 8 });
  for (let j = 0; j <= 8; j++)
    expect(gap(U.column(j).map(Math.abs), V.column(j).toReversed().map(Math.abs))).toBeLessThan(1e-12);
});

describe('the band and Redheffer matrices of Brezinski and Redivo-Zaglia', () => {
  test('are the published ones', async () => {
    for (const [{ A }, condition] of [
      [BAND, 2.90935],
      [REDHEFFER, 458.85],
    ]) {
      const { s } = await hostSvd(A.toDense());
      expect(s[0] / s[199] / condition).toBeCloseTo(1, 5);
    }
    expect(norm2(BAND.b)).toBeCloseTo(24.5605887936, 9);
  });

  test.each([...TRANSPOSE_FREE, ...FURTHER_TRANSPOSE_FREE])(
    '%j has the known residuals and costs, without Aᴴ',
    async (options) => {
      const operator = { rows: 200, cols: 200, apply: (x, y) => y.set(BAND.A.multiply(x)) };
      const { history, stats } = await solve(operator, BAND.b, {
        ...options,
        follow: 'lanczos',
        maxIterations: 5,
        history: true,
      });
      expectClose(history, [1, 0.5005399049, 0.3757224976, 0.2672529963, 0.1405282451, 0.0915243713], 1e-10);
      expect(Math.floor(stats.matvecs / 5)).toBe(options.recurrence === 'orthodir' ? 4 : 3);
      if (options.companion === 'powers') return;
      const companion = await historyOf(BAND, 5, { ...options, follow: 'companion' });
      expect(companion[5]).toBeCloseTo(options.companion === 'cgs' ? 0.0126091993 : 0.0282406078, 9);
    },
  );

  test('QMR and TFQMR have the known residuals', async () => {
    const history = await historyOf(BAND, 10, { method: 'qmr' });
    expectClose(
      [history[5], history[10], (await historyOf(BAND, 10, { method: 'tfqmr' }))[10]],
      [0.0912413413, 0.0092997541, 0.0135931699],
      1e-10,
    );
  });

  test.each([
    [{ method: 'bicg' }, 45],
    [{ method: 'bicg', smoothing: true }, 44],
    [{ method: 'qmr' }, 45],
    [{ method: 'cgs' }, 24],
    [{ method: 'tfqmr' }, 47],
    [{ method: 'bicgstab' }, 32],
    [{ method: 'bicgstab2' }, 24],
    [{ method: 'gpbicg' }, 24],
    [{ method: 'bicgstabl', degree: 2 }, 12],
    [{ method: 'bicgstabl', degree: 4 }, 6],
    [{ method: 'transpose-free', companion: 'cgs', follow: 'lanczos' }, 45],
    [{ method: 'transpose-free', companion: 'cgs', follow: 'lanczos', recurrence: 'orthores' }, 45],
  ])('%j takes %i steps on the band, within 2', async (options, steps) => {
    expect(Math.abs((await stepsOf(BAND, options)) - steps)).toBeLessThanOrEqual(2);
  });

  test('the variants with powers of A fall far behind BiCG, which takes 45 steps', async () => {
    for (const options of FURTHER_TRANSPOSE_FREE.filter(({ companion }) => companion === 'powers'))
      expect(Math.min(...(await historyOf(BAND, 47, options)))).toBeGreaterThan(1e-7);
  });

  test('the BiCGStab companion solves the Redheffer system', async () => {
    expect(await stepsOf(REDHEFFER, { method: 'transpose-free' })).toBeLessThanOrEqual(20);
    expect((await solve(REDHEFFER.A, REDHEFFER.b, { method: 'transpose-free', tol: 1e-13 })).residual).toBeLessThan(
      1e-13,
    );
  });
});

describe('the convection-diffusion matrices of Esghir', () => {
  test('without convection, the Lanczos solvers are CG', async () => {
    for (const method of ['cg', 'lanczos', 'block-lanczos'])
      expect(await stepsOf(convection(30, 0), { method })).toBe(58);
  });

  test.each(['lanczos', 'bicg', 'qmr'])('%s stays within 1.3 times full GMRES', async (method) => {
    expect(await stepsOf(convection(45, 5), { method })).toBeLessThanOrEqual(140);
    expect(await stepsOf(convection(60, 5), { method, shadow: wiggle(3600) })).toBeLessThanOrEqual(170);
  });

  test('BiCGStab2 needs under a third of the steps of BiCGStab', async () => {
    const problem = convection(45, 5);
    expect(3 * (await stepsOf(problem, { method: 'bicgstab2' }))).toBeLessThan(
      await stepsOf(problem, { method: 'bicgstab' }),
    );
  });
});

test.each(['symmlq', 'bilq'])('%s steps over the pivot breakdown of CG and BiCG', async (method) => {
  const { x, stats } = await solve(
    [
      [0, 1],
      [1, 0],
    ],
    [1, 0],
    { method, transfer: false },
  );
  expectClose([...x, stats.iterations], [0, 1, 2], 1e-15);
});

test.each([{ method: 'symmlq' }, { method: 'bicgstab', smoothing: true }, ...FURTHER_TRANSPOSE_FREE.slice(-2)])(
  '%j takes the same steps on the gpu',
  async (options) => {
    const problem = convection(8, options.method === 'symmlq' ? 0 : 0.3);
    const [cpu, gpu] = [await after(problem, 4, options), await after(problem, 4, { ...options, backend: 'gpu' })];
    expect(gap(gpu, cpu)).toBeLessThan(1e-9);
  },
);
