import { describe, expect, test } from 'vitest';
import { randomStream } from '../../../src/core/random.ts';
import { DenseMatrix, eigh, eighTridiagonal } from '../../../src/index.ts';
import { tridiagonalNorm } from '../../../src/linalg/device/bisection.ts';
import { clustersOf } from '../../../src/linalg/device/inverse-iteration.ts';
import { colourClasses } from '../../../src/linalg/device/multicolour-iteration.ts';
import { NAMED_FINDERS } from '../../../src/linalg/device/named-finders.ts';
import { solveTridiagonal, tridiagonalToSparse } from '../../../src/linalg/device/tridiagonal.ts';
import { tridiagonalize } from '../../../src/linalg/device/tridiagonalize.ts';
import { verifyPairs } from '../../../src/linalg/host/verify-pairs.ts';
import { expectClose, expectRefusal, randomDense, randomHermitian } from '../../support/algebra.ts';
import { ALL_BACKENDS, CPU, DOUBLE_BACKENDS, GPU_DOUBLE, withBackend } from '../../support/backends.ts';
import {
  frank,
  gluedWilkinson,
  hardTridiagonals,
  oneTwoOne,
  realOrthogonality,
  tridiagonal,
  tridiagonalResidual,
} from './matrices.ts';
import { expectEigenpairs } from './measures.ts';

const METHODS = ['divide-conquer', 'bisection', 'bisection-newton', 'mrrr', 'qr', 'householder', 'multicolour'];
const oneTwoOneValues = (n) =>
  Array.from({ length: n }, (_, i) => 4 * Math.sin(((i + 1) * Math.PI) / (2 * n + 2)) ** 2);

describe.each(ALL_BACKENDS)('$name', ({ name, options: shared, u }) => {
  const options = { ...shared, tuning: { hostThreshold: 3 } };
  // MRRR and QR are host code, which the CPU cases cover.
  const methods = name === 'cpu' ? METHODS : METHODS.slice(0, 3);

  // The two GPU precisions run the same kernels, and take alternate matrices.
  const isOwn = (_, at) => name === 'cpu' || at % 2 === (name === 'gpu double' ? 0 : 1);

  test.each(hardTridiagonals(name === 'cpu' ? 210 : 42, u).filter(isOwn))('%s', async (title, T) => {
    const reference = (await eighTridiagonal(T.d, T.e, { method: 'qr', vectors: false, backend: 'cpu' })).values;
    // Methods that leave well separated vectors alone are orthogonal to u over the least such gap, 1e-3.
    const orthogonality = (ran) =>
      ({ 'divide-conquer': 40, householder: 40, qr: T.d.length, jacobi: T.d.length })[ran] ??
      (name === 'cpu' ? 2000 : 500);
    for (const method of methods) {
      const result = await eighTridiagonal(T.d, T.e, { ...options, method });
      // Where rows are uneven and the method loses the small values, Jacobi's takes over. So it also runs alone here.
      const isUneven = /graded|wild/.test(title);
      expect([result.converged, result.stats.method]).toEqual([true, isUneven ? expect.any(String) : method]);
      if (isUneven) {
        const alone = await withBackend({ options }, async (backend, session) => {
          const found = await solveTridiagonal(session, T.d, T.e, { vectors: true, method, finders: NAMED_FINDERS });
          return { ...found, vectors: (await backend.read(found.vectors))[0] };
        });
        expect(alone.method).toBe(method);
        expect(realOrthogonality(alone.vectors), method).toBeLessThan(orthogonality(method) * u);
        expect(tridiagonalResidual(T, alone), method).toBeLessThan(30 * u);
      }
      expectClose(result.values, reference, 30 * u * tridiagonalNorm(T));
      expect(tridiagonalResidual(T, result), method).toBeLessThan(30 * u);
      expect(realOrthogonality(result.vectors), method).toBeLessThan(orthogonality(result.stats.method) * u);
    }
  });

  test.each(METHODS)('%s: subsets, small orders and extreme scales', async (method) => {
    const [T, exact] = [oneTwoOne(40), oneTwoOneValues(40)];
    const subsets = [
      [{ range: [3, 7] }, exact.slice(3, 8)],
      [{ range: [39, 39], vectors: false }, exact.slice(39)],
      [{ interval: [1, 2] }, exact.filter((value) => value >= 1 && value <= 2)],
      [{ interval: [-Infinity, 0.1] }, exact.filter((value) => value <= 0.1)],
      [{ interval: [5, Infinity] }, []],
    ];
    for (const [subset, expected] of subsets) {
      const result = await eighTridiagonal(T.d, T.e, { ...options, method, ...subset });
      expectClose(result.values, expected, 30 * u);
      expect(result.vectors.cols).toBe(subset.vectors === false ? 0 : expected.length);
      if (result.vectors.cols) expect(tridiagonalResidual(T, result)).toBeLessThan(30 * u);
    }
    for (const scale of [1, 1e-300, 1e300]) {
      for (const n of [0, 1, 2, 5]) {
        const [d, e] = [Array(n).fill(2 * scale), Array(Math.max(0, n - 1)).fill(scale)];
        const { values, converged } = await eighTridiagonal(d, e, { ...options, method });
        expect(converged).toBe(true);
        expectClose(
          values.map((value) => value / scale),
          oneTwoOneValues(n),
          30 * u,
        );
      }
    }
  });

  test('closed forms of the Clement and Hahn matrices', async () => {
    const n = 50;
    const clement = tridiagonal(
      n,
      () => 0,
      (j) => Math.sqrt((j + 1) * (n - j - 1)),
    );
    const hahn = tridiagonal(
      n,
      (i) => 2 * i * i - (2 * i + 1) * (n - 1),
      (j) => (j + 1) * (n - j - 1),
    );
    for (const method of ['bisection', 'bisection-newton']) {
      const solve = async ({ d, e }) => (await eighTridiagonal(d, e, { ...options, method, vectors: false })).values;
      expectClose(
        await solve(clement),
        clement.d.map((_, i) => 2 * i + 1 - n),
        4 * u * n,
      );
      expectClose(
        await solve(hahn),
        hahn.d.map((_, i) => -(n - i) * (n - i - 1)),
        4 * u * n * n,
      );
    }
  });

  test('multisection gives the same bits as bisection', async () => {
    const { d, e } = gluedWilkinson(4, 1e-3);
    const request = { ...options, method: 'bisection', vectors: false };
    const all = (await eighTridiagonal(d, e, request)).values;
    for (const range of [
      [9, 9],
      [30, 35],
    ]) {
      expect((await eighTridiagonal(d, e, { ...request, range })).values).toEqual(all.slice(range[0], range[1] + 1));
    }
  });

  test('an interval includes eigenvalues at its ends', async () => {
    const { values } = await eighTridiagonal([3, 1, 0, 2, 1], [0, 0, 0, 0], { ...options, interval: [1, 2] });
    expectClose(values, [1, 1, 2], 4 * u);
  });
});

test.each(METHODS)('%s: subsets that cut through clusters', async (method) => {
  for (const [, T] of hardTridiagonals(105, CPU.u)) {
    const all = (await eighTridiagonal(T.d, T.e)).values;
    const result = await eighTridiagonal(T.d, T.e, { method, range: [37, 62] });
    expect(result.converged).toBe(true);
    expectClose(result.values, all.slice(37, 63), 30 * CPU.u * tridiagonalNorm(T));
    expect(tridiagonalResidual(T, result)).toBeLessThan(100 * CPU.u);
    expect(realOrthogonality(result.vectors)).toBeLessThan(1e-12);
  }
});

test.each(['bisection', 'bisection-newton'])('%s finds tiny eigenvalues to high relative accuracy', async (method) => {
  const values = async (d, e, options) => (await eighTridiagonal(d, e, { method, vectors: false, ...options })).values;
  expect((await values([1, 1e-32, 1], [1.5e-17, 1.5e-17]))[0] / 9.55e-33).toBeCloseTo(1, 14);
  expect((await values([1, 1e-18, 1], [1.5e-10, 1.5e-10], GPU_DOUBLE.options))[0] / 9.55e-19).toBeCloseTo(1, 12);
  const golubKahan = await values(Array(7).fill(0), [1e100, 1e20, 10, 10, 1e20, 1e100]);
  expectClose(golubKahan.slice(2, 5), [-Math.sqrt(200), 0, Math.sqrt(200)], 1e-13);
});

test.each(['bisection', 'householder'])(
  '%s on the Frank matrix of order 1000, whose largest cluster has 993 members',
  async (method) => {
    const { matrix, values: exact } = frank(1000);
    const reversed = matrix.scaled(1);
    reversed.data.reverse();
    const T = await withBackend(CPU, (backend) => tridiagonalize(backend, backend.upload(reversed)));
    const result = await eighTridiagonal(T.d, T.e, { method });
    expect([result.stats.method, clustersOf(result.values, 1e-3 * tridiagonalNorm(T))[0]]).toEqual([method, [0, 993]]);
    expectClose(result.values, exact, 1e-14 * exact[999]);
    expect(tridiagonalResidual(T, result)).toBeLessThan(1e-14);
    expect(realOrthogonality(result.vectors)).toBeLessThan(1e-14);
  },
);

test.each(DOUBLE_BACKENDS)('$name: ten glued Wilkinson matrices', async ({ name, options }) => {
  for (const [method, glue] of [
    ['divide-conquer', 1e-8],
    ['bisection', 1e-14],
    ['householder', 1e-14],
  ]) {
    const T = gluedWilkinson(10, glue);
    const result = await eighTridiagonal(T.d, T.e, { ...options, method });
    const limit = name === 'cpu' ? 1e-13 : 1e-11;
    expect(tridiagonalResidual(T, result)).toBeLessThan(limit);
    expect(realOrthogonality(result.vectors)).toBeLessThan(limit);
  }
});

test('inverse iteration resolves large clusters that are hundreds of rounding errors wide', async () => {
  const random = randomStream(3);
  const T = tridiagonal(
    600,
    (i) => (i % 2) + 200 * CPU.u * random(),
    (i) => (i % 2 ? 200 * CPU.u * random() : 1),
  );
  const result = await eighTridiagonal(T.d, T.e, { method: 'bisection' });
  expect([result.converged, result.stats.method]).toEqual([true, 'bisection']);
  expect(tridiagonalResidual(T, result)).toBeLessThan(30 * CPU.u);
});

test('no two neighbours share a colour, and no schedule has fewer colours', () => {
  const values = randomDense(200, 1).re.toSorted();
  const classes = colourClasses(values, 0.05);
  expect(classes.flat().toSorted((a, b) => a - b)).toEqual([...values.keys()]);
  expect(
    Math.min(...classes.flatMap((members) => members.slice(1).map((k, at) => values[k] - values[members[at]]))),
  ).toBeGreaterThan(0.05);
  expect(classes.length).toBe(
    Math.max(...values.map((low) => values.filter((value) => value >= low && value - low <= 0.05).length)),
  );
});

test.each(['mrrr', 'householder', 'multicolour'])('%s with no vectors says that bisection ran', async (method) => {
  const { stats } = await eighTridiagonal([2, 2], [1], { method, vectors: false });
  expect([stats.method, stats.notes.length]).toEqual(['bisection-newton', 1]);
});

test.each(['bisection', 'householder', 'multicolour'])(
  'the dispatches of %s on the gpu grow linearly with the order',
  async (method) => {
    const dispatches = async (n) => {
      const options = { ...GPU_DOUBLE.options, method };
      return (await eighTridiagonal(Array(n).fill(1), Array(n - 1).fill(0), options)).stats.dispatches;
    };
    expect(await dispatches(96)).toBeLessThan(2.3 * (await dispatches(48)));
  },
);

test('searches that need several dispatches carry their brackets over', async () => {
  const { d, e } = oneTwoOne(3000);
  for (const method of ['bisection', 'bisection-newton']) {
    const { values } = await eighTridiagonal(d, e, { ...GPU_DOUBLE.options, method, range: [0, 63], vectors: false });
    expectClose(values, oneTwoOneValues(3000).slice(0, 64), 8 * GPU_DOUBLE.u);
  }
});

test('a few pairs of a matrix of order 100,000', async () => {
  const T = oneTwoOne(100_000);
  for (const method of [undefined, 'mrrr']) {
    const { values, converged } = await eighTridiagonal(T.d, T.e, { range: [500, 503], method });
    expect(converged).toBe(true);
    expectClose(values, oneTwoOneValues(100_000).slice(500, 504), 1e-14);
  }
});

test('the check of a result finds one wrong pair, or one repeated vector, among many', async () => {
  const T = oneTwoOne(200);
  const A = { matrix: tridiagonalToSparse(T), scale: 1, norm: 4 };
  const { values, vectors } = await eighTridiagonal(T.d, T.e);
  const passes = (pairs) =>
    verifyPairs(
      A,
      undefined,
      pairs,
      { residual: (_, { value }) => 100 * CPU.u * (4 + value), orthogonality: 1e-10 },
      () => undefined,
    );
  expect(await passes({ values, vectors })).toBe(true);
  expect(await passes({ values: values.map((value, j) => value + (j === 77 ? 3e-13 : 0)), vectors })).toBe(false);
  const repeated = [...values.keys()].map((j) => (j === 78 ? 77 : j));
  const twice = { values: Float64Array.from(repeated, (j) => values[j]), vectors: vectors.selectColumns(repeated) };
  expect(await passes(twice)).toBe(false);
});

test('bad input is refused', async () => {
  await expectRefusal(() => eighTridiagonal([1, 2], [1, 2]), 'size-mismatch', /one entry fewer/);
  await expectRefusal(() => eighTridiagonal([1, NaN], [1]), 'not-finite', /d\[1\] is NaN/);
  await expectRefusal(() => eighTridiagonal([1, 2], { re: [1], im: [1] }), 'invalid-argument', /use eigh/);
  await expectRefusal(() => eighTridiagonal([1, 2], [1], { range: [1, 2] }), 'invalid-option', /range\[1\]/);
  await expectRefusal(
    () => eighTridiagonal([1], [], { range: [0, 0], interval: [0, 1] }),
    'invalid-option',
    /not both/,
  );
  await expectRefusal(() => eighTridiagonal([1], [], { method: 'mrr' }), 'invalid-option', /'mrrr'\?/);
  await expectRefusal(() => eighTridiagonal([1.7e308, 1.7e308], [1e308]), 'not-finite', /Scale the matrix down/);
  await expectRefusal(() => eighTridiagonal(new Float64Array(1e5), new Float64Array(1e5 - 1)), 'too-large');
});

test.each(['bisection', 'bisection-newton'])(
  "%s gives Campos's values of W21, with the top pair apart",
  async (method) => {
    const { d, e } = gluedWilkinson(1, 0);
    const { values } = await eighTridiagonal(d, e, { method, vectors: false });
    const published = [
      -1.12544152211998, 0.253805817096678, 4.00435402344086, 9.21067864730492, 9.21067864736133, 10.7461941829033,
      10.7461941829034,
    ];
    expectClose(
      [0, 1, 8, 17, 18, 19, 20].map((at) => values[at]),
      published,
      1e-13,
    );
    expect((values[20] - values[19]) / 7e-14).toBeCloseTo(1, 0);
  },
);

test("'householder' solves the paper's generalized problem", async () => {
  const uniform = (seed, diagonal) => {
    const M = randomHermitian(100, false, seed);
    return new DenseMatrix(
      100,
      100,
      M.data.map((entry, at) => (diagonal && at % 101 === 0 ? diagonal : Math.abs(entry))),
    );
  };
  const [A, B] = [uniform(1), uniform(2, 1e4)];
  const result = await eigh(A, { B, method: 'householder' });
  expect(result.stats.method).toBe('householder');
  expectEigenpairs(A, B, result, 100 * CPU.u);
});
