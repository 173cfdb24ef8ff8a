import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, lstsq, LSTSQ_METHODS as METHODS, SparseMatrix } from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { combine, expectClose, expectRefusal, multiply, randomDense, randomSparse } from '../../support/algebra.ts';
import { GPU_DOUBLE, GPU_SINGLE } from '../../support/backends.ts';
import {
  column,
  denseSolution,
  gap,
  isFiniteVector,
  paigeSaunders,
  randomDefinite,
  relativeError,
  trueNorms,
  withSingularValues,
} from './problems.ts';

const P = paigeSaunders(80, 40, 4, 2);
const expectFalling = (values) => {
  for (let at = 1; at < values.length; at++) expect(values[at]).toBeLessThanOrEqual(values[at - 1] * (1 + 1e-12));
};

describe('P(80, 40, 4, 2) of Paige and Saunders', () => {
  test.each([
    ['lsqr', 6.87198, 1.312432, 111.8442],
    ['cgls', 6.87198, 1.312432, 111.8442],
    ['multishift-cgls', 6.87198, 1.312432, 111.8442],
    ['usymqr', 6.87198, 1.312432, 111.8442],
    ['lsmr', 7.241675, 1.04106, 114.0469],
    ['crls', 7.241675, 1.04106, 114.0469],
    ['lslq', 15.70996, 6.228473, 129.1425],
  ])('%s at iteration 5, and at 20', async (method, ...expected) => {
    const { x, status, stats } = await lstsq(P.A, P.b, { method, maxIterations: 5 });
    expect([status, stats.iterations]).toEqual(['max-iterations', 5]);
    const { residual, gradient } = trueNorms(P.A, P.b, x);
    expectClose(
      [residual, gradient, gap(x, P.exact)].map((value, at) => value / expected[at]),
      [1, 1, 1],
      1e-6,
    );
    expect(relativeError((await lstsq(P.A, P.b, { method, maxIterations: 20, tol: 0 })).x, P.exact)).toBeLessThan(1e-8);
  });

  test('every reason to stop can be reached', async () => {
    const reasonOf = async (options, b = P.b) => (await lstsq(P.A, b, options)).reason;
    expect(await reasonOf({})).toBe('least-squares');
    expect(await reasonOf({}, P.A.multiply(P.exact))).toBe('residual');
    expect(await reasonOf({ tol: 0 })).toBe('stagnated');
    for (const method of ['lsqr', 'lsmr', 'lslq']) {
      expect(await reasonOf({ method, maxCondition: 10 })).toBe('condition');
      expect(await reasonOf({ method, errorTol: 0.3, window: 2 })).toBe('error-estimate');
    }
    const bounded = await lstsq(P.A, P.b, { method: 'lslq', errorTol: 1e-2, smallestSingularValue: 0.00999 });
    expect([bounded.reason, bounded.converged]).toEqual(['error-bound', false]);
    expect(relativeError(bounded.x, P.exact)).toBeLessThan(1e-2);
    // ‖A‖₂·‖A⁺‖_F over the ten distinct values is 104.
    expect((await lstsq(P.A, P.b, { method: 'lsqr' })).condition / 104).toBeCloseTo(1, 0);
    // QR estimates ‖A‖_F·‖A⁺‖₂, and each value comes four times.
    const frobenius = 2 * Math.hypot(...Array.from({ length: 10 }, (_, j) => ((j + 1) / 10) ** 2));
    expect((await lstsq(P.A, P.b)).condition / (100 * frobenius)).toBeCloseTo(1, 0);
  });

  test.each(['lsqr', 'lsmr', 'cgls', 'crls'])('%s stops on the boundary of a trust region', async (method) => {
    for (const [radius, x0] of [[1e-3], [60], [60, P.exact.map((entry) => -entry / 10)]]) {
      const { x, reason, converged } = await lstsq(P.A, P.b, { method, radius, x0 });
      expect([reason, converged]).toEqual(['boundary', false]);
      expect(norm2(x) / radius).toBeCloseTo(1, 13);
      expect(trueNorms(P.A, P.b, x).residual).toBeLessThan(norm2(P.b));
    }
    expect((await lstsq(P.A, P.b, { method, radius: 200 })).converged).toBe(true);
  });
});

describe.each([false, true])('random problems, complex: %s', (complex) => {
  const [A, b, damp] = [randomDense(60, 25, complex), randomDense(60, 1, complex, 2).data, 0.7];
  const after = async (maxIterations, method, more = {}) =>
    lstsq(A, b, { method, damp, maxIterations, history: true, ...more });

  test('methods that are equal in exact arithmetic agree', async () => {
    const { x } = await after(12, 'lsqr');
    for (const other of [
      after(12, 'cgls'),
      after(12, 'multishift-cgls'),
      after(12, 'lslq', { transferToLsqr: true }),
    ]) {
      expect(relativeError((await other).x, x)).toBeLessThan(1e-13);
    }
    expect(relativeError((await after(12, 'crls')).x, (await after(12, 'lsmr')).x)).toBeLessThan(1e-13);
  });

  test.each(METHODS)('the estimates of %s are the true norms', async (method) => {
    // CRAIG needs a wide matrix to fall below its start. USYMQR knows ‖Aᴴr‖ one step late.
    const [B, rhs] = method === 'craig' ? [A.adjoint(), randomDense(25, 1, complex, 3).data] : [A, b];
    const options = {
      method,
      damp,
      history: true,
      ...(method === 'usymqr' && { c: randomDense(25, 1, complex, 4).data }),
    };
    const { history, normalHistory, stats } = await lstsq(B, rhs, options);
    expect([history.length, history[0], normalHistory[0]]).toEqual([
      stats.iterations + 1,
      expect.closeTo(1, 14),
      expect.closeTo(1, 14),
    ]);
    for (const steps of [4, 9]) {
      const { residual, gradient } = trueNorms(
        B,
        rhs,
        (await lstsq(B, rhs, { ...options, maxIterations: steps })).x,
        damp,
      );
      expect(history[steps] * norm2(rhs)).toBeCloseTo(residual, 12);
      expect(normalHistory[steps + Number(method === 'usymqr')] * norm2(B.adjoint().multiply(rhs))).toBeCloseTo(
        gradient,
        12,
      );
    }
    // From step n, USYMQR with a random c drifts and is restarted from its true residual.
    if (method !== 'lslq' && method !== 'craig') expectFalling(method === 'usymqr' ? history.slice(0, 26) : history);
    if (method === 'lsmr' || method === 'crls') expectFalling(normalHistory);
  });

  test('the error of LSLQ falls, between its bounds', async () => {
    const exact = denseSolution(A, b, damp);
    const bounded = { smallestSingularValue: 0.69, window: 3 };
    const { lower, upper, upperLsqr } = (await after(15, 'lslq', bounded)).errorHistory;
    const [errors, lengths] = [[], []];
    for (let steps = 1; steps <= 15; steps++) {
      const { x, errorBound } = await after(steps, 'lslq', bounded);
      errors.push(gap(x, exact));
      lengths.push(-norm2(x));
      expect(errorBound).toBe(upper[steps - 1]);
      expect(errors.at(-1)).toBeLessThanOrEqual(errorBound);
      expect(gap((await after(steps, 'lsqr')).x, exact)).toBeLessThanOrEqual(upperLsqr[steps - 1]);
      if (steps > 3) expect(lower[steps - 1]).toBeLessThanOrEqual(errors[steps - 4]);
    }
    expect(lower[14]).toBeGreaterThan(0.9 * errors[11]);
    expect(upper[14]).toBeLessThan(20 * errors[14]);
    expectFalling(errors);
    expect(lengths).toEqual(lengths.toSorted((p, q) => q - p));
    for (const smallestSingularValue of [3, 1e200]) {
      const failed = await after(100, 'lslq', { smallestSingularValue });
      expect([failed.converged, failed.errorBound]).toEqual([true, null]);
      expect(failed.errorHistory.upper.every(Number.isFinite)).toBe(true);
    }
  });

  test.each(METHODS)('%s matches a dense solve, with damping, a start and weights', async (method) => {
    const x0 = randomDense(25, 1, complex, 5).scaled(0.05).data;
    const diagonal = (order) => Array.from({ length: order }, (_, i) => 100 * (1 + (i % 5)));
    const dense = (weight) => (Array.isArray(weight) ? SparseMatrix.fromDiagonal(weight).toDense() : weight);
    const [weights, covariance] = [randomDefinite(60, complex, 6), randomDefinite(25, complex, 7)];
    const weighted = [
      { weights },
      { covariance },
      { weights, covariance },
      { weights: diagonal(60), covariance: diagonal(25) },
    ];
    for (const more of [{}, ...(method === 'usymqr' ? [] : weighted)]) {
      for (const options of [{ damp: 0 }, { damp: 1 }, { damp: 0, x0 }, { damp, x0 }]) {
        const { x, converged } = await lstsq(A, b, { method, tol: 1e-11, ...options, ...more });
        expect(converged).toBe(true);
        expect(
          relativeError(x, denseSolution(A, b, options.damp, dense(more.weights), dense(more.covariance))),
        ).toBeLessThan(1e-9);
      }
    }
  });

  test.each(METHODS)('%s gives the shortest solution, at any tolerance', async (method) => {
    // The pseudoinverse of L·R, each of full rank, is R⁺·L⁺.
    for (const [rows, rank, cols] of [
      [30, 8, 20],
      [10, 10, 25],
      [15, 6, 15],
    ]) {
      const [L, R] = [randomDense(rows, rank, complex), randomDense(rank, cols, complex, 8)];
      for (const rhs of [randomDense(rows, 1, complex, 9).data, L.multiply(randomDense(rank, 1).data)]) {
        const inner = denseSolution(L, rhs);
        const exact = R.adjoint().multiply(denseSolution(multiply(R, R.adjoint()), inner));
        for (const tol of [1e-11, 0]) {
          const { x, converged } = await lstsq(multiply(L, R), rhs, { method, tol });
          expect(converged).toBe(tol > 0);
          expect(relativeError(x, exact)).toBeLessThan(1e-7);
        }
      }
    }
  });

  test('the residual for Aᴴ is a null vector of A', async () => {
    const { x } = await lstsq(A, b, { method: 'lsmr', tol: 1e-13 });
    const r = combine(1, column(b), -1, column(A.multiply(x))).data;
    expect(norm2(A.adjoint().multiply(r)) / norm2(r)).toBeLessThan(1e-12);
  });

  test('many dampings cost one product with A and one with Aᴴ an iteration', async () => {
    const damps = [0, 1e-3, 0.1, 0.7, 5, 1e3, 1e20];
    const { x, converged, stats, history } = await lstsq(A, b, { damp: damps, history: true });
    expect([converged, stats.method, history.length]).toEqual([true, 'multishift-cgls', 7]);
    // Beside the iterations: six products to set up, and two to verify each answer.
    expect(stats.matvecs).toBe(2 * stats.iterations + 6 + 2 * damps.length);
    expect(stats.iterations).toBeLessThanOrEqual((await lstsq(A, b, { method: 'lsqr' })).stats.iterations + 1);
    for (const [j, each] of damps.entries())
      expect(relativeError(x.column(j), denseSolution(A, b, each))).toBeLessThan(1e-7);
  });

  test('USYMQR takes any c', async () => {
    for (const c of [A.adjoint().multiply(b), randomDense(25, 1, complex, 4).data]) {
      const { x, converged } = await lstsq(A, b, { method: 'usymqr', c, tol: 1e-12 });
      expect(converged).toBe(true);
      expect(relativeError(x, denseSolution(A, b))).toBeLessThan(1e-10);
    }
  });
});

describe.each(METHODS)('hard and degenerate input to %s', (method) => {
  test('tiny and empty problems', async () => {
    const cases = [
      [[[2]], [6], [3]],
      [
        [
          [0, 0],
          [0, 0],
        ],
        [1, 2],
        [0, 0],
      ],
      [[[1], [0]], [0, 5], [0]],
      [[[1, 1]], [2], [1, 1]],
      [[[1], [1]], [1, 3], [2]],
      [
        [
          [1, 2],
          [3, 4],
        ],
        [0, 0],
        [0, 0],
      ],
      [DenseMatrix.identity(3), [1, 2, 3], [1, 2, 3]],
      [new DenseMatrix(0, 2), [], [0, 0]],
      [new DenseMatrix(2, 0), [1, 2], []],
    ];
    for (const [A, b, expected] of cases) {
      const { x, converged, residual, normalResidual } = await lstsq(A, b, { method });
      expect([converged, Number.isFinite(residual + normalResidual)]).toEqual([true, true]);
      expectClose(x, expected, 1e-14);
    }
  });

  test('extreme scales, and damping from negligible to dominant', async () => {
    const [A, b] = [randomDense(12, 30), randomDense(12, 1, false, 2).data];
    for (const damp of [1e-12, 1e-6, 1e-4, 1, 1e7, 1e40]) {
      const G = combine(1, multiply(A, A.adjoint()), damp ** 2, DenseMatrix.identity(12)).scaled(1 / (1 + damp ** 2));
      const exact = A.adjoint()
        .multiply(denseSolution(G, b))
        .map((entry) => entry / (1 + damp ** 2));
      for (const [size, length] of [
        [1e150, 1e150],
        [1e-150, 1],
      ]) {
        const { x, converged } = await lstsq(
          A.scaled(size),
          b.map((entry) => entry * length),
          { method, damp: damp * size },
        );
        expect(converged).toBe(true);
        expect(
          relativeError(
            x.map((entry) => entry * (size / length)),
            exact,
          ),
        ).toBeLessThan(1e-7);
      }
    }
  });

  test('a solution of A·x = b is not taken for the damped one', async () => {
    const { x } = await lstsq([[1, 1]], [2], { method, damp: 1e-3, x0: [2, 0] });
    expectClose(x, [1, 1], 1e-5);
  });

  test('a matrix-free operator gives the same answer', async () => {
    const { A } = P;
    const operator = {
      rows: 80,
      cols: 40,
      apply: (x, y) => y.set(A.multiply(x)),
      applyAdjoint: (x, y) => y.set(A.transpose().multiply(x)),
    };
    expect(relativeError((await lstsq(operator, P.b, { method, tol: 1e-11 })).x, P.exact)).toBeLessThan(1e-7);
  });
});

test('the default moves to a factorisation when LSQR is slow, and still finds the shortest solution', async () => {
  const values = Array.from({ length: 100 }, (_, j) => (j % 10 === 9 ? 0 : 10 ** (-j / 20)));
  const { A, b, exact } = withSingularValues(130, values);
  expect((await lstsq(A, b, { method: 'lsqr', tol: 1e-11 })).status).toBe('max-iterations');
  // A history asks for an iteration, where a matrix this small would take QR.
  const { x, converged, stats } = await lstsq(A, b, { tol: 1e-11, history: true });
  expect([converged, stats.method]).toEqual([true, 'lsqr + ldl']);
  expect(stats.iterations).toBeLessThan(500);
  expect(relativeError(x, exact)).toBeLessThan(1e-6);
});

describe.each([GPU_DOUBLE, GPU_SINGLE])('on $name', ({ options, u }) => {
  const complex = options.precision === 'single';
  const [A, b] = [randomSparse(90, 30, () => 6, complex), randomDense(90, 1, complex, 2).data];
  const weights = Array.from({ length: 90 }, (_, i) => 1 + (i % 3));

  test.each([...METHODS.map((method) => [method, {}]), ['lsqr', { weights }]])('%s', async (method, more) => {
    const { x, converged, stats } = await lstsq(A, b, { ...options, ...more, method, damp: 0.5 });
    expect([converged, stats.backend, isFiniteVector(x)]).toEqual([true, 'gpu', true]);
    const M = more.weights && SparseMatrix.fromDiagonal(weights).toDense();
    expect(relativeError(x, denseSolution(A.toDense(), b, 0.5, M))).toBeLessThan(u < 1e-10 ? 1e-6 : 1e-2);
  });
});

test('a damped, consistent problem converges in single precision, where its gradient is all rounding', async () => {
  const [A, b] = [randomSparse(10, 30, () => 6, true), randomDense(10, 1, true).data];
  const { x, converged } = await lstsq(A, b, { ...GPU_SINGLE.options, damp: 2e-3 });
  expect(converged).toBe(true);
  expect(trueNorms(A, b, x).misfit).toBeLessThan(1e-4 * norm2(b));
});

test('the answer and the history do not depend on the batch length', async () => {
  const [A, b] = [gallery.laplace2d(9), randomDense(81, 1).data];
  for (const method of ['lsqr', 'usymqr']) {
    const [first, ...others] = await Promise.all(
      [undefined, 1, 200].map((batchLength) => lstsq(A, b, { method, history: true, tuning: { batchLength } })),
    );
    for (const { x, history } of others) expect([x, history]).toEqual([first.x, first.history]);
  }
});

test('bad input is refused', async () => {
  const [A, b] = [
    [
      [1, 0],
      [0, 1],
      [1, 1],
    ],
    [1, 2, 4],
  ];
  const cases = [
    [{ method: 'lsrq' }, 'invalid-option', /Did you mean/],
    [{ damp: -1 }, 'invalid-option', /damp/],
    [{ damp: [] }, 'invalid-option', /at least one/],
    [{ damp: [1, 2], method: 'lsqr' }, 'invalid-option', /multishift-cgls/],
    [{ radius: 1, method: 'lslq' }, 'invalid-option', /needs method 'lsqr'/],
    [{ radius: 1, x0: [5, 5] }, 'invalid-option', /outside the radius/],
    [{ method: 'usymqr', c: [0, 0] }, 'invalid-option', /must not be zero/],
    [{ x0: [1] }, 'size-mismatch', /x0/],
    [{ weights: [1, 1] }, 'size-mismatch', /weights/],
    [{ weights: [1, -1, 1] }, 'not-definite', /entry 1/],
    [
      {
        covariance: [
          [1, 2],
          [0, 1],
        ],
      },
      'not-hermitian',
      /covariance/,
    ],
    [
      {
        covariance: [
          [1, -9],
          [-9, 1],
        ],
      },
      'not-definite',
      /negative/,
    ],
  ];
  for (const [options, code, message] of cases) await expectRefusal(() => lstsq(A, b, options), code, message);
  await expectRefusal(() => lstsq(A, [1, 2]), 'size-mismatch', /b has 2 rows/);
  await expectRefusal(() => lstsq({ rows: 3, cols: 2, apply() {} }, b), 'invalid-argument', /applyAdjoint/);
  await expectRefusal(() => lstsq([[1e-300]], [1e300]), 'not-finite', /too large/);
});
