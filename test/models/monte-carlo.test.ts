import { describe, expect, test } from 'vitest';
import { DenseMatrix, monteCarloLstsq, monteCarloUnderdetermined } from '../../src/index.ts';
import { gaussianSolve, shiftedMatrix } from '../../src/linalg/host/gaussian.ts';
import { nearestFeasible } from '../../src/linalg/host/nearest-feasible.ts';
import { norm2 } from '../../src/matrix/values.ts';
import { Estimator } from '../../src/models/monte-carlo/estimates.ts';
import { constrain } from '../../src/models/monte-carlo/regression.ts';
import { dampedSolve } from '../../src/models/monte-carlo/underdetermined.ts';
import { expectClose, expectRefusal, multiply, randomDense } from '../support/algebra.ts';
import { CPU, GPU_SINGLE, withBackend } from '../support/backends.ts';
import { discretized, errorOf, PROBLEMS } from './inverse-problems.ts';

const BACKENDS = ['cpu', 'gpu'];
const column = (values) => new DenseMatrix(values.length, 1, values);
const stored = ({ rows, cols, entry }) =>
  new DenseMatrix(
    rows,
    cols,
    Float64Array.from({ length: rows * cols }, (_, at) => entry(at % rows, Math.floor(at / rows))),
  );
const relativeError = (actual, expected) => norm2(actual.map((value, at) => value - expected[at])) / norm2(expected);
const indicators = (edges) =>
  stored({ rows: edges.at(-1), cols: edges.length - 1, entry: (j, l) => Number(j >= edges[l] && j < edges[l + 1]) });
const solve = (M, b) => gaussianSolve(M, column(b)).data;

function expectWithinErrors(values, errors, exact) {
  values.forEach((value, at) => {
    expect(Math.abs(value - exact[at]), `entry ${at}`).toBeLessThanOrEqual(4 * errors[at] + 1e-6 * Math.abs(exact[at]));
  });
}

/** The equation of Fox and Goodwin on n points, whose solution is x(t) = t. */
function foxGoodwin(n) {
  const at = (i) => (i + 0.5) / n;
  const A = {
    rows: n,
    cols: n,
    entry: (i, j) => Math.sqrt(at(i) ** 2 + at(j) ** 2) / n,
    wgsl: `return length(vec2f(f32(i), f32(j)) + 0.5) * ${(1 / n / n).toExponential()};`,
  };
  const b = {
    entry: (i) => ((1 + at(i) ** 2) ** 1.5 - at(i) ** 3) / 3,
    wgsl: `let w = (f32(i) + 0.5) / ${n}.0; return (pow(1.0 + w * w, 1.5) - w * w * w) / 3.0;`,
  };
  return [A, b];
}

/** Rough, signed and well conditioned. */
const rough = {
  rows: 23,
  cols: 12,
  entry: (i, j) => (((3 * i + j * j) % 5) - 1) / 4 + 2 * Number(i >> 3 === j >> 2),
  wgsl: 'return (f32((3u * i + j * j) % 5u) - 1.0) / 4.0 + 2.0 * f32(i >> 3u == j >> 2u);',
};
const ramp = { entry: (i) => i - 5, wgsl: 'return f32(i) - 5.0;' };
const cells = [0, 4, 9, 12];
const X = multiply(stored(rough), indicators(cells));
const [G, c] = [
  multiply(X.transpose(), X),
  X.transpose().multiply(Array.from({ length: 23 }, (_, i) => ramp.entry(i))),
];

/** Three overlapping, signed functions, and uneven weights. */
const waves = {
  rows: 12,
  cols: 3,
  entry: (j, l) => Number(j >= 3 * l && j < 3 * l + 6) * (((j + l) % 4) - 0.5),
  wgsl: 'return f32(i >= 3u * j && i < 3u * j + 6u) * (f32((i + j) % 4u) - 0.5);',
  support: (l) => [3 * l, 3 * l + 6],
};
const weights = { entry: (i) => i % 3, wgsl: 'return f32(i % 3u);' };
const weighted = stored({
  rows: 23,
  cols: 3,
  entry: (i, l) => (i % 3) * stored(rough).multiply(stored(waves).column(l))[i],
}).transpose();
const [weightedG, weightedC] = [
  multiply(weighted, multiply(stored(rough), stored(waves))),
  weighted.multiply(Array.from({ length: 23 }, (_, i) => i - 5)),
];

/** A chain that jumps to row 0 half of the time, and otherwise to any row. */
const homing = (rows) => ({
  next: (i, random) => (random() < 0.3 ? i : random() < 0.5 ? 0 : Math.floor(random() * rows)),
  probability: (i) => 0.5 / rows + (i ? 0 : 0.5),
});

test.each([{ streams: 'single' }, { chain: homing }])(
  'one stream for all entries, with %o, is within four standard errors',
  async ({ streams, chain }) => {
    const options = { streams, chain: chain?.(23), samples: 60_000, regularization: 0 };
    for (const [subspace, exactG, exactC] of [
      [{ cells }, G, c],
      [{ basis: waves, weights }, weightedG, weightedC],
    ]) {
      const { system, coefficients, standardErrors, stats } = await monteCarloLstsq(rough, ramp, {
        ...options,
        ...subspace,
      });
      expectWithinErrors(
        [...system.G.data, ...system.c],
        [...system.errors.G.data, ...system.errors.c],
        [...exactG.data, ...exactC],
      );
      expectWithinErrors(coefficients, standardErrors, solve(exactG, exactC));
      expect([stats.iterations, relativeError(system.G.data, exactG.data) < 0.1]).toEqual([60_000, true]);
    }
    const wide = { ...rough, rows: 5, cols: 40 };
    const { system } = await monteCarloUnderdetermined(wide, [1, 2, 0, -1, 3], { streams, chain: chain?.(40) });
    expectWithinErrors(system.F.data, system.errors.F.data, multiply(stored(wide), stored(wide).transpose()).data);
  },
);

describe("the paper's six problems on 10⁹ points, with the regularization left to the library", () => {
  // The cells alone cost 8.1% on the second derivative and 4.9% on the heat problem. An exact F gives 9.3% and 2.5%.
  test.each([
    ['contaminant', 0.12],
    ['gravity', 0.06],
    ['second derivative', 0.15],
    ['Fox-Goodwin', 0.05],
    ['heat', 0.1],
    ['slit', 0.1],
  ])('%s is solved within %d', async (name, limit) => {
    const problem = PROBLEMS[name];
    const [{ A, b }, { rowAt, smoothness }] = [discretized(problem), problem];
    const options = { backend: 'cpu', samples: name === 'second derivative' ? 10_000 : 2048 };
    const { x } = await (rowAt
      ? monteCarloUnderdetermined(A, b, options)
      : monteCarloLstsq(A, b, { ...options, smoothness }));
    expect(errorOf(x, problem, rowAt ? 1000 : 50)).toBeLessThan(limit);
  });
});

describe.each(BACKENDS)('on the %s', (backend) => {
  test('any basis, with row weights, damping and a bound, gives the dense solution', async () => {
    const options = { backend, basis: waves, weights, samples: 20_000, regularization: 0 };
    const { system, x, standardError } = await monteCarloLstsq(rough, ramp, options);
    expectWithinErrors(
      [...system.G.data, ...system.c],
      [...system.errors.G.data, ...system.errors.c],
      [...weightedG.data, ...weightedC],
    );
    const exact = stored(waves).multiply(solve(weightedG, weightedC));
    expectWithinErrors(
      exact.map((_, j) => x(j)),
      exact.map((_, j) => standardError(j)),
      exact,
    );

    const sum = { rows: 1, cols: 12, entry: (_, j) => j + 1, wgsl: 'return f32(j + 1u);' };
    const [m, damped] = [
      multiply(stored(sum), stored(waves)).data,
      weightedG.plus(multiply(stored(waves).transpose(), stored(waves)), 9),
    ];
    const bordered = DenseMatrix.fromRows([...damped.toRows().map((row, l) => [...row, m[l]]), [...m, 0]]);
    const bounded = await monteCarloLstsq(rough, ramp, { ...options, damp: 3, inequality: { L: sum, g: [5] } });
    expectWithinErrors(bounded.coefficients, bounded.standardErrors, solve(bordered, [...weightedC, 5]));
  });

  test.each(['linear', 'constant', 'none'])('%s sampling is within four standard errors', async (importance) => {
    const { system, coefficients, standardErrors, stats } = await monteCarloLstsq(rough, ramp, {
      backend,
      cells,
      importance,
      trialPoints: 6,
      samples: 20_000,
      regularization: 0,
    });
    expectWithinErrors(system.G.data, system.errors.G.data, G.data);
    expectWithinErrors(system.c, system.errors.c, c);
    expectWithinErrors(coefficients, standardErrors, solve(G, c));
    expect([stats.backend, stats.dispatches > 0]).toEqual([backend, backend === 'gpu']);
  });

  test('few equations: the system and the solution are those of dense Tikhonov', async () => {
    const wide = { ...rough, rows: 5, cols: 40 };
    const [A, b, prior] = [stored(wide), [1, 2, 0, -1, 3], Float64Array.from({ length: 40 }, (_, j) => ramp.entry(j))];
    const d = A.multiply(prior).map((value, i) => b[i] - value);
    const { system, x, standardError } = await monteCarloUnderdetermined(wide, b, {
      backend,
      prior: ramp,
      damp: 2,
      trialPoints: 9,
    });
    expectWithinErrors(system.F.data, system.errors.F.data, multiply(A, A.transpose()).data);
    expectWithinErrors(system.d, system.errors.d, d);
    const exact = solve(shiftedMatrix(multiply(A.transpose(), A), { re: -4, im: 0 }), A.transpose().multiply(d));
    expectClose(A.transpose().multiply(dampedSolve(multiply(A, A.transpose()), d, 2)), exact, 1e-12);
    expectWithinErrors(
      prior.map((start, j) => x(j) - start),
      prior.map((_, j) => standardError(j)),
      exact,
    );
  });

  test('constraints give the dense constrained solution', async () => {
    const sum = { rows: 1, cols: 12, entry: (_, j) => j + 1, wgsl: 'return f32(j + 1u);' };
    const m = multiply(stored(sum), indicators(cells)).data;
    const bordered = DenseMatrix.fromRows([...G.toRows().map((row, l) => [...row, m[l]]), [...m, 0]]);
    const options = { backend, cells, samples: 40_000, regularization: 0 };
    const bounded = await monteCarloLstsq(rough, ramp, { ...options, inequality: { L: sum, g: [20] } });
    expectWithinErrors(bounded.coefficients, bounded.standardErrors, solve(bordered, [...c, 20]));
    const pinned = await monteCarloLstsq(rough, ramp, { ...options, equality: { ...sum, rows: 1e9 } });
    expectWithinErrors(pinned.coefficients, pinned.standardErrors, solve(bordered, [...c, 0]));
    expect(Math.max(...bounded.standardErrors, ...pinned.standardErrors)).toBeLessThan(0.02);
  });
});

describe('the Fox-Goodwin equation at n = 10⁹', () => {
  const [A, b] = foxGoodwin(1e9);
  const line = (s) => Float64Array.from({ length: s }, (_, l) => (l + 0.5) / s);

  test('regression is within 10% where the plain solve is useless', async () => {
    const { coefficients, system, x } = await monteCarloLstsq(A, b, {
      backend: 'cpu',
      cells: 50,
      samples: 10_000,
      regularization: 10,
    });
    expect(relativeError(coefficients, line(50))).toBeLessThan(0.1);
    expect(relativeError(solve(system.G, system.c), line(50))).toBeGreaterThan(1);
    expectWithinErrors(
      [system.G.data[9 + 29 * 50], system.c[9]],
      [system.errors.G.data[9 + 29 * 50], system.errors.c[9]],
      [1.958379e5, 5.27765e6],
    );
    expect([x(0), x(19_999_999), x(20_000_000), x(1e9 - 1)]).toEqual([0, 0, 1, 49].map((l) => coefficients[l]));
  });

  test('both back ends draw the same samples, and a seed changes them', async () => {
    const run = (options) => monteCarloLstsq(A, b, { cells: 10, samples: 4000, ...options });
    const [cpu, gpu, other] = [
      await run({ backend: 'cpu' }),
      await run({ backend: 'gpu' }),
      await run({ backend: 'cpu', seed: 1 }),
    ];
    expect(relativeError(gpu.coefficients, cpu.coefficients)).toBeLessThan(0.01);
    // One run errs by anything from 2% to 10%, so the bound is on the mean over seeds.
    let error = 0;
    for (let seed = 0; seed < 6; seed++)
      error += relativeError((await run({ backend: 'cpu', seed })).coefficients, line(10)) / 6;
    expect(error).toBeLessThan(0.07);
    expect(relativeError(gpu.system.G.data, cpu.system.G.data)).toBeLessThan(1e-6);
    expect(relativeError(other.system.G.data, cpu.system.G.data)).toBeGreaterThan(1e-5);
    expect((await run({ backend: 'gpu', tuning: { shardBytes: 2 ** 16 } })).coefficients).toEqual(gpu.coefficients);
  });

  test('the work and the memory do not depend on n', async () => {
    const costs = [];
    for (const n of [1e5, 4e9]) {
      const [matrix, vector] = foxGoodwin(n);
      let calls = 0;
      const counted = { ...matrix, entry: (i, j) => ++calls && matrix.entry(i, j) };
      const before = process.memoryUsage().arrayBuffers;
      const { coefficients } = await monteCarloLstsq(counted, vector, { backend: 'cpu', cells: 10, samples: 2000 });
      expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 24);
      expect(relativeError(coefficients, line(10))).toBeLessThan(0.1);
      costs.push(calls);
    }
    expect(costs[1]).toBe(costs[0]);
  });

  test.each([CPU, GPU_SINGLE])('importance sampling cuts the error a thousandfold on the $name', (backend) =>
    withBackend(backend, async (_, session) => {
      const errorOf = async (importance, matrix, j, k, samples = 16_000) => {
        const source = { matrix, vector: b, transposed: false, cols: 2e9 };
        const { values, errors } = await new Estimator(session, { samples, importance, trialPoints: 100 }).estimate(
          source,
          [[[0, 1e9], j, k]],
          'sampling',
        );
        expectWithinErrors(values, errors, [1.958379e5]);
        return errors[0] * Math.sqrt(samples);
      };
      // Two copies of A side by side, each zero outside one cell, make the sum one over all j and k.
      const masked = {
        entry: (i, j) => ([9, 79].includes(Math.floor(j / 2e7)) ? A.entry(i, j % 1e9) : 0),
        wgsl: 'if (j / 20000000u != 9u && j / 20000000u != 79u) { return 0.0; } return length(vec2f(f32(i), f32(j % 1000000000u)) + 0.5) * 1e-18;',
      };
      const inCells = [A, [18e7, 2e7], [58e7, 2e7]];
      const best = await errorOf('linear', ...inCells);
      expect((await errorOf('none', ...inCells)) / best).toBeGreaterThan(30);
      expect((await errorOf('none', masked, [0, 1e9], [1e9, 1e9], 160_000)) / best).toBeGreaterThan(1000);
    }),
  );
});

describe('standard errors', () => {
  test('fall as the root of the samples, and match the spread between seeds', async () => {
    const run = (samples, seed) => monteCarloLstsq(rough, ramp, { backend: 'cpu', cells, samples, seed });
    const runs = [];
    for (let seed = 0; seed < 60; seed++) runs.push(await run(1600, seed));
    const mean = (of) => runs.reduce((sum, result) => sum + of(result), 0) / runs.length;
    const centre = mean(({ x }) => x(5));
    const ratio = Math.sqrt(mean(({ standardError }) => standardError(5) ** 2) / mean(({ x }) => (x(5) - centre) ** 2));
    expect(Math.abs(Math.log(ratio))).toBeLessThan(0.3);
    const fall = norm2(runs[0].system.errors.G.data) / norm2((await run(160_000, 0)).system.errors.G.data);
    expect(Math.abs(fall - 10)).toBeLessThan(1);
  });
});

describe('the small problems', () => {
  test('gravity on a ring is recovered to 2.5% from the exact F', () => {
    const [m, n] = [50, 4000];
    const angle = (j) => (2 * Math.PI * (j + 0.5)) / n;
    const kernel = (cosine) => (((2 - cosine) / (5 - 4 * cosine) ** 1.5) * 2 * Math.PI) / n;
    const A = stored({ rows: m, cols: n, entry: (i, j) => kernel(Math.cos(angle(j) - (2 * Math.PI * i) / m)) });
    const exact = Float64Array.from(
      { length: n },
      (_, j) => Math.abs(Math.sin(angle(j))) + Math.abs(Math.sin(2 * angle(j))),
    );
    const y = dampedSolve(multiply(A, A.transpose()), A.multiply(exact), Math.sqrt((1e-13 * 1e9) / n));
    expect(relativeError(A.transpose().multiply(y), exact)).toBeCloseTo(0.025, 2);
  });

  test('with an exact G, both kinds of constraint at once match the bordered system', async () => {
    const span = DenseMatrix.fromColumns([
      [1, 0, 0],
      [0, 0.6, 0.8],
    ]);
    const bounds = {
      M: DenseMatrix.fromRows([
        [1, 1, 0],
        [-1, 0, 0],
      ]),
      g: Float64Array.of(0.1, 50),
    };
    const active = [
      [0, 0.8, -0.6],
      [1, 1, 0],
    ];
    const bordered = DenseMatrix.fromRows([
      ...G.toRows().map((row, l) => [...row, active[0][l], active[1][l]]),
      ...active.map((row) => [...row, 0, 0]),
    ]);
    expectClose(
      await constrain(G, 0, solve(G, c), { span, bounds }),
      solve(bordered, [...c, 0, 0.1]).slice(0, 3),
      1e-12,
    );
  });

  test('the nearest feasible point is the best of all active sets', async () => {
    let infeasible = 0;
    for (let seed = 0; seed < 60; seed++) {
      const [E, f] = [randomDense(6, 3, false, seed), randomDense(6, 1, false, seed + 100).data];
      let best = null;
      for (let set = 0; set < 64; set++) {
        const rows = [0, 1, 2, 3, 4, 5].filter((r) => (set >> r) & 1);
        const N = E.transpose().selectColumns(rows);
        const w = N.multiply(
          solve(
            rows.length ? multiply(N.transpose(), N) : new DenseMatrix(0, 0),
            rows.map((r) => f[r]),
          ),
        );
        const fits = rows.length <= 3 && E.multiply(w).every((value, r) => value <= f[r] + 1e-9);
        if (fits && (!best || norm2(w) < norm2(best))) best = w;
      }
      const found = await nearestFeasible(E, f);
      if (best) expectClose(found, best, 1e-8 * (1 + norm2(best)));
      else expect(found, `${++infeasible}`).toBeNull();
    }
    expect(infeasible).toBeGreaterThan(5);
  });
});

describe('the options', () => {
  const options = { backend: 'cpu', cells, samples: 40_000 };

  test('damp pulls towards the prior as in Tikhonov regularisation', async () => {
    const [prior, sizes] = [
      [1, -2, 3],
      [4, 5, 3],
    ];
    const { coefficients, standardErrors } = await monteCarloLstsq(rough, ramp, {
      ...options,
      damp: 10,
      prior,
      regularization: 0,
    });
    const damped = DenseMatrix.fromRows(G.toRows().map((row, l) => row.with(l, row[l] + 100 * sizes[l])));
    expectWithinErrors(
      coefficients,
      standardErrors,
      solve(
        damped,
        c.map((value, l) => value + 100 * sizes[l] * prior[l]),
      ),
    );
  });

  test('a strong smoothness prior leaves a polynomial', async () => {
    const { coefficients: r } = await monteCarloLstsq(rough, ramp, { ...options, smoothness: 2, regularization: 1e16 });
    expect(Math.abs(r[0] - 2 * r[1] + r[2])).toBeLessThan(1e-9 * Math.abs(r[2] - r[0]));
  });

  test.each([1e-60, 1e60])('the answer scales with a matrix of size %d', async (size) => {
    const plain = await monteCarloLstsq(rough, ramp, options);
    const { coefficients } = await monteCarloLstsq(
      { ...rough, entry: (i, j) => size * rough.entry(i, j) },
      ramp,
      options,
    );
    expectClose(
      coefficients.map((value) => value * size),
      plain.coefficients,
      1e-4,
    );
  });

  test('a zero matrix gives the prior, and order 1 is exact', async () => {
    const zero = { rows: 3, cols: 2, entry: () => 0 };
    expect([...(await monteCarloLstsq(zero, [1, 2, 3], { prior: [4, 5] })).coefficients]).toEqual([4, 5]);
    expect((await monteCarloUnderdetermined(zero, [1, 2, 3])).x(1)).toBe(0);
    expect((await monteCarloLstsq({ rows: 1, cols: 1, entry: () => 4 }, [2])).x(0)).toBeCloseTo(0.5, 12);
  });

  test('bad input is refused', async () => {
    const call = (A, extra) => () => monteCarloLstsq(A, ramp, { cells, samples: 100, ...extra });
    await expectRefusal(call(stored(rough)), 'invalid-argument', /entry\(i, j\)/);
    await expectRefusal(call(rough, { cells: [0, 5, 5, 12] }), 'invalid-option', /rise from 0 to 12/);
    await expectRefusal(call(rough, { tol: 1e-3 }), 'invalid-option', /samples/);
    await expectRefusal(call({ ...rough, entry: (i) => 1 / (i - 22) }), 'not-finite', /entry\(22, \d+\) is Infinity/);
    await expectRefusal(call({ ...rough, entry: () => null.value }), 'callback-failed');
    await expectRefusal(call({ ...rough, wgsl: undefined }, { backend: 'gpu' }), 'invalid-argument', /A\.wgsl/);
    await expectRefusal(
      call({ ...rough, wgsl: 'return 1.0;' }, { backend: 'gpu' }),
      'invalid-argument',
      /disagrees with its wgsl/,
    );
    await expectRefusal(call({ ...rough, wgsl: 'return nonsense;' }, { backend: 'gpu' }), 'gpu-validation', /nonsense/);
    await expectRefusal(call(rough, { weights: { entry: () => -1 } }), 'invalid-option', /weights.entry/);
    await expectRefusal(call(rough, { basis: waves }), 'invalid-option', /basis or cells/);
    await expectRefusal(call(rough, { chain: { ...homing(23), next: () => 23 } }), 'invalid-option', /chain.next/);
    const opposed = { rows: 2, cols: 12, entry: (i) => 1 - 2 * i };
    await expectRefusal(call(rough, { inequality: { L: opposed, g: [-1, -1] } }), 'invalid-argument', /constraints/);
    await expectRefusal(call(rough, { equality: { ...opposed, entry: () => 0 } }), 'no-convergence', /dense enough/);
    const controller = new AbortController();
    await expectRefusal(call(rough, { signal: controller.signal, onProgress: () => controller.abort() }), 'aborted');
  });
});
