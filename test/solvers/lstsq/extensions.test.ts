import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, lstsq, SparseMatrix } from '../../../src/index.ts';
import { distance, expectClose, expectRefusal, randomDense, randomSparse } from '../../support/algebra.ts';
import { DOUBLE_BACKENDS } from '../../support/backends.ts';

const list = (length, entry) => Float64Array.from({ length }, (_, i) => entry(i));
const asColumn = (values) => DenseMatrix.fromColumns([values]);
const operatorOf = (A, T = A.transpose()) => ({
  rows: A.rows,
  cols: A.cols,
  apply: (x, y) => y.set(A.multiply(x)),
  applyAdjoint: (x, y) => y.set(T.multiply(x)),
});

describe('a tall dense matrix', () => {
  const [rows, cols] = [9000, 20];
  const units = list(cols, (j) => 10 ** ((j % 5) * 5 - 10));

  test.each([false, true])('has the answer of QR from the normal equations, complex %s', async (complex) => {
    const [A, B] = [randomDense(rows, cols, complex).scaledBy({ cols: units }), randomDense(rows, 2, complex, 2)];
    for (const options of [{}, { damp: 30 }, { weights: list(rows, (i) => i % 3) }]) {
      const [quick, sure] = [await lstsq(A, B, options), await lstsq(A, B, { ...options, method: 'qr' })];
      expect([quick.stats.method, quick.converged, sure.converged]).toEqual(['cholesky', true, true]);
      expect(distance(quick.x.scaledBy({ rows: units }), sure.x.scaledBy({ rows: units }))).toBeLessThan(1e-14);
      expectClose(quick.residuals, sure.residuals, 1e-13);
    }
  });

  test.each([
    [1e-4, 'cholesky', 1e-11],
    [1e-8, 'qr', 1e-7],
  ])('with columns %d apart takes %s', async (gap, method, tolerance) => {
    const A = randomDense(rows, cols);
    A.column(1).set(A.column(1).map((value, i) => A.data[i] + gap * value));
    const exact = list(cols, Math.cos);
    const { x, stats, converged } = await lstsq(A, A.multiply(exact));
    expect([stats.method, converged]).toEqual([method, true]);
    expectClose(x, exact, tolerance);
  });

  test('with penalties has the fit of the unknowns that are left', async () => {
    const [A, b] = [randomDense(rows, cols), randomDense(rows, 1, false, 2).data];
    const rest = (count) => list(count - 1, (i) => i + 1);
    const { x: want } = await lstsq(
      A.select(rest(rows), rest(cols)),
      b.map((value, i) => value - 3 * A.data[i]).slice(1),
    );
    [A.data[0], b[0]] = [1e30, 3e30];
    for (let j = 1; j < cols; j++) A.column(j)[0] = 0;
    expectClose((await lstsq(A, b)).x, [3, ...want], 1e-12);
  });

  test('on the gpu', async () => {
    const [A, exact] = [randomDense(rows, cols), list(cols, Math.cos)];
    const { x, stats } = await lstsq(A, A.multiply(exact), { backend: 'gpu' });
    expect(stats.method).toBe('cholesky');
    expectClose(x, exact, 1e-11);
  });
});

test.each([{}, { method: 'lsmr' }, { damp: 0.5, method: 'cgls' }])(
  'each column of b is solved as if alone, %o',
  async (options) => {
    const [A, B] = [randomSparse(60, 90, () => 6), randomDense(60, 3).scaledBy({ cols: [1e20, 0, 1] })];
    const x0 = randomDense(90, 3, false, 3);
    const { x, converged, reasons } = await lstsq(A, B, { ...options, x0 });
    expect([converged, reasons.length]).toEqual([true, 3]);
    for (let j = 0; j < 3; j++) {
      const alone = await lstsq(A, B.column(j), { ...options, x0: x0.column(j) });
      expectClose(x.column(j), alone.x, j ? 1e-6 : 1e14);
    }
  },
);

describe.each(DOUBLE_BACKENDS)('on $name', ({ options }) => {
  test.each(['lsqr', 'cgls'])('a preconditioner of %s saves iterations and keeps the damped answer', async (method) => {
    const n = 150;
    const differences = SparseMatrix.fromDiagonals({ rows: n + 1, cols: n, offsets: [0, -1], diagonals: [1, -1] });
    const A = differences.scaledBy({ cols: list(n, (j) => 1 + (j % 7)) });
    const [b, given] = [list(n + 1, (i) => Math.sin(i * i)), { ...options, method, damp: 0.05 }];
    const { x: want } = await lstsq(A, b, { damp: 0.05 });
    const own = SparseMatrix.fromDiagonal(list(n, (j) => 1e9 / (1 + (j % 7)) ** 2));
    for (const [preconditioner, most] of [
      ['ic0', 3],
      ['jacobi', 1.3 * n],
      [own, 1.3 * n],
    ]) {
      const { x, converged, stats } = await lstsq(A, b, { ...given, preconditioner });
      expect(converged).toBe(true);
      expect(stats.iterations).toBeLessThan(most);
      expectClose(x, want, 1e-4);
    }
  });

  test('bounds on an orthogonal matrix clip the free solution', async () => {
    const [A, b] = [SparseMatrix.fromDiagonal([1, -2, 4, 1]), [3, 4, 2, 9]];
    const bounds = { lower: [-Infinity, -1, 0, 7], upper: [2, Infinity, 1, 7] };
    for (const form of [A, operatorOf(A)]) {
      const { x, converged } = await lstsq(form, b, { ...options, bounds });
      expect(converged).toBe(true);
      expectClose(x, [2, -1, 0.5, 7], 1e-8);
    }
  });
});

/** A problem whose bounded minimiser is known: the gradient there is zero where x is free, and outward elsewhere. */
async function planted(A) {
  const x = list(A.cols, (j) => [0, 0.2 + 0.6 * Math.sin(j) ** 2, 1, 0][j % 4]);
  const { x: r } = await lstsq(
    A.transpose(),
    list(A.cols, (j) => [-1, 0, 1, -0.01][j % 4]),
    { tol: 1e-13 },
  );
  return { x, b: asColumn(A.multiply(x)).plus(asColumn(r)).data };
}

test.each([
  ['dense', randomDense(300, 40), (A) => A],
  [
    'large and sparse',
    SparseMatrix.fromBlocks([[gallery.laplace2d(30)], [SparseMatrix.identity(900).scaled(0.3)]]),
    (A) => A,
  ],
  ['an operator', randomDense(90, 60), operatorOf],
])('bounds find a planted minimiser, %s', async (_, A, form) => {
  const { x: want, b } = await planted(A);
  const { x, converged } = await lstsq(form(A), b, { bounds: { lower: 0, upper: 1 } });
  expect([converged, x.filter((value) => value === 0).length]).toEqual([true, A.cols / 2]);
  expectClose(x, want, 1e-5);
});

test('bounds hold in any units, beside a penalty that they defeat', async () => {
  const A = randomDense(80, 20);
  const [{ x: want, b }, units] = [await planted(A), list(20, (j) => 10 ** (j - 10))];
  const held = SparseMatrix.fromBlocks([[A], [[list(20, (j) => (j === 2 ? 1e25 : 0))]]]).scaledBy({ cols: units });
  const { x, converged } = await lstsq(held, [...b, 5e25], {
    bounds: { lower: 0, upper: units.map((unit) => 1 / unit) },
  });
  expect(converged).toBe(true);
  expectClose(
    x.map((value, j) => value * units[j]),
    want,
    1e-9,
  );
});

test('non-negative deconvolution recovers spikes from an ill-conditioned blur', async () => {
  const A = DenseMatrix.fromRows(
    Array.from({ length: 120 }, (_, i) => list(100, (j) => Math.exp(-(((i - 10 - j) / 4) ** 2)))),
  );
  const spikes = list(100, (j) => (j % 23 === 5 ? 1 + j / 50 : 0));
  const { x, converged } = await lstsq(A, A.multiply(spikes), { bounds: { lower: 0 } });
  expect(converged).toBe(true);
  expectClose(x, spikes, 1e-6);
});

test('bounds with damping and weights solve the stacked problem', async () => {
  const [A, b, bounds] = [randomDense(30, 50), randomDense(30, 1, false, 2).data, { upper: 0.01 }];
  const stacked = SparseMatrix.fromBlocks([[A.scaled(2)], [SparseMatrix.identity(50).scaled(3)]]);
  const { x: want } = await lstsq(stacked, [...b.map((value) => 2 * value), ...Array(50).fill(0)], { bounds });
  for (const form of [A, operatorOf(A)])
    expectClose((await lstsq(form, b, { bounds, damp: 3, weights: Array(30).fill(4) })).x, want, 1e-7);
});

const I = SparseMatrix.identity(2);

test.each([
  [() => lstsq(I, [1, 1], { bounds: { lower: [0, 2], upper: 1 } }), 'invalid-option', /cross.*x\[1\]/],
  [() => lstsq(I, [1, 1], { bounds: { lower: Number.NaN } }), 'invalid-option', /NaN/],
  [() => lstsq(I, [1, 1], { bounds: { lower: [0] } }), 'size-mismatch', /lower has 1/],
  [() => lstsq(I, [1, 1], { bounds: { lowr: 0 } }), 'invalid-option', /'lower'/],
  [() => lstsq(I, { re: [1, 1], im: [0, 1] }, { bounds: { lower: 0 } }), 'invalid-option', /real/],
  [() => lstsq(I, I, { damp: [1, 2] }), 'size-mismatch', /2 columns/],
  [() => lstsq(I, [1, 1], { preconditioner: 'jacobi', method: 'craig' }), 'invalid-option', /'lsqr' or 'cgls'/],
  [() => lstsq(operatorOf(I), [1, 1], { preconditioner: 'ic0' }), 'invalid-option', /entries/],
])('refusal %#', (call, code, message) => expectRefusal(call, code, message));

describe('a wide dense matrix', () => {
  const [rows, cols] = [40, 15_000];

  describe.each(DOUBLE_BACKENDS)('on $name', ({ options }) => {
    test.each([false, true])('has x = Aᴴy where (A·Aᴴ + damp²)·y = b, complex %s', async (complex) => {
      const [A, Y] = [randomDense(100, 2100, complex), randomDense(100, 2, complex, 2)];
      const X = A.adjoint().times(Y);
      for (const damp of [0, 30]) {
        const { x, converged, stats } = await lstsq(A, A.times(X).plus(Y, damp ** 2), { ...options, damp });
        expect([stats.method, converged]).toEqual(['cholesky', true]);
        expect(distance(x, X)).toBeLessThan(1e-11);
      }
    });
  });

  test('takes weights, and gives the solution nearest to a start', async () => {
    const [A, y, x0] = [randomDense(rows, cols), list(rows, Math.cos), list(cols, Math.sin)];
    const [exact, weights] = [A.transpose().multiply(y), list(rows, (i) => 1 + (i % 3))];
    const weighted = await lstsq(
      A,
      A.multiply(exact).map((value, i) => value + (4 * y[i]) / weights[i]),
      { weights, damp: 2 },
    );
    expectClose(weighted.x, exact, 1e-12);
    const nearest = exact.map((value, j) => value + x0[j]);
    expectClose((await lstsq(A, A.multiply(nearest), { x0 })).x, nearest, 1e-12);
  });

  test('keeps the small entry of x that belongs to a column of time stamps', async () => {
    const A = randomDense(rows, cols);
    const times = list(rows, (i) => 1.6e9 + 1000 * i);
    A.column(5).set(times);
    // Second differences make Σ times·y = 0. A change of 1e-20 in y makes it 1e-9, which is a usual share of b.
    const y = list(rows, (i) => (i < 39 ? [1, -2, 1][i % 3] * (1 + Math.floor(i / 3)) : 0) / 1024);
    const exact = A.transpose().multiply(y);
    exact[5] = 1e-9;
    const b = A.multiply(exact).map((value, i) => value + y[i]);
    const { x, converged, stats } = await lstsq(A, b, { damp: 1 });
    expect([stats.method, converged]).toEqual(['qr', true]);
    expectClose(x, exact, 1e-10);
    expect(Math.abs(1e9 * x[5] - 1)).toBeLessThan(1e-10);
  });

  test('with dependent rows and damping, never forms the square under it', async () => {
    const A = randomDense(4, 60_000).select(
      [0, 1, 2, 3, 3],
      list(60_000, (j) => j),
    );
    A.column(0).fill(1e13);
    const y = Float64Array.of(1, -1, 2, -1, -1);
    const exact = A.transpose().multiply(y);
    const { x, converged } = await lstsq(A, A.multiply(exact), { damp: 1e-9, maxIterations: 2000 });
    expect(converged).toBe(true);
    expectClose(A.multiply(x), A.multiply(exact), 1e-2);
  });
});

describe('a sparse table in mixed units with an intercept and categories', () => {
  const [rows, first, second] = [12_000, 1200, 300];
  const cols = 4 + first + second;
  const entriesOf = (r) => [
    [0, 1],
    [1, 1.6e9 + 3e7 * Math.sin(r * r)],
    [2, 1e-6 * Math.cos(r * r)],
    [3, 3e-6 * Math.cos(r * r)],
    [4 + (r % first), 1],
    [4 + first + Math.floor(second * Math.sin(r * r * r) ** 2), 1],
  ];
  const entries = Array.from({ length: rows }, (_, r) => entriesOf(r).map((entry) => [r, ...entry])).flat();
  const [i, j, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  const A = SparseMatrix.fromTriplets({ rows, cols, i, j, values });

  test('has the shortest solution', async () => {
    // It is orthogonal to the null space: each category's effects add up to the intercept, and x₃ = 3·x₂.
    const effect = (k, count) => (k % 2 ? 1 : -1) + 6 / count;
    const exact = list(cols, (k) => [6, 2e-9, 1e6, 3e6][k] ?? effect(k, k < 4 + first ? first : second));
    const { x, converged, stats } = await lstsq(A, A.multiply(exact), { tol: 1e-12 });
    expect([stats.method, converged]).toEqual(['lsqr', true]);
    expect(Math.max(...x.map((value, k) => Math.abs(value / exact[k] - 1)))).toBeLessThan(1e-6);
  });

  test('converges where b is mostly noise', async () => {
    const { x, converged } = await lstsq(
      A,
      list(rows, (r) => Math.sin(7 * r * r)),
    );
    const total = (from, to) => x.subarray(from, to).reduce((sum, value) => sum + value);
    expect(converged).toBe(true);
    expectClose([total(4, 4 + first), total(4 + first, cols), 1e-6 * x[3]], [x[0], x[0], 3e-6 * x[2]], 1e-8);
  });
});

describe('dense tables in mixed units', () => {
  const unitOf = (j) => 10 ** ((j % 7) * 3 - 9);
  const worstShare = (x, exact) => Math.max(...x.map((value, j) => Math.abs(value / exact[j] - 1)));

  test.each([
    [40, false],
    [40, true],
    [150, false],
  ])('with %i columns, copies and a category, have the shortest solution, complex %s', async (cols, complex) => {
    const units = list(cols, (j) => (j < 5 ? 1 : unitOf(j)));
    const A = randomDense(600, cols, complex).scaledBy({ cols: units });
    const [re, im] = [A.re, A.im ?? new Float64Array(A.re.length)];
    for (let i = 0; i < 600; i++) {
      for (let j = 0; j < 5; j++) [re[i + 600 * j], im[i + 600 * j]] = [Number(j === 0 || i % 4 === j - 1), 0];
      for (const part of [re, im]) part[i + 600 * 20] = 3 * part[i + 600 * 13];
    }
    // The category's effects add up to the intercept, and the copy has three times the weight.
    const exact = list(cols, (j) => [10, 1, 2, 3, 4][j] ?? (j === 20 ? 3 : 1) / units[j]);
    const { x, converged, stats } = await lstsq(A, A.multiply(exact));
    expect([converged, stats.host]).toEqual([true, []]);
    expect(stats.notes.join()).toContain(`rank ${cols - 2}`);
    expect(worstShare(x.re ?? x, exact)).toBeLessThan(1e-11);
  });

  test('that are wide and centred leave the mean of b unfitted', async () => {
    const [rows, cols] = [100, 3000];
    const A = randomDense(rows, cols).scaledBy({ cols: list(cols, unitOf) });
    for (let j = 0; j < cols; j++) {
      const mean = A.column(j).reduce((sum, value) => sum + value) / rows;
      A.column(j).set(A.column(j).map((value) => value - mean));
    }
    const exact = A.transpose().multiply(list(rows, (i) => 1e-18 * Math.cos(i)));
    const { x, converged, stats } = await lstsq(
      A,
      A.multiply(exact).map((value) => value + 5),
    );
    expect([converged, stats.method, stats.host]).toEqual([true, 'qr', []]);
    expectClose(x, exact, 1e-12 * Math.max(...exact));
  });

  test.each([false, true])(
    'with rows of widely different weight have the planted solution, complex %s',
    async (complex) => {
      const [rows, cols] = [900, 30];
      const sizes = list(rows, (i) => (i < 5 ? 1e14 : i < 20 ? 1e7 : 10 ** -(i % 7)));
      const [A, exact] = [randomDense(rows, cols, complex).scaledBy({ rows: sizes }), list(cols, (j) => j + 1)];
      const { x, converged } = await lstsq(A, A.multiply(exact));
      expect(converged).toBe(true);
      expectClose(x.re ?? x, exact, 1e-11);
    },
  );

  test('that are nearly square are factored', async () => {
    const units = list(1010, unitOf);
    const [A, exact] = [randomDense(1200, 1010).scaledBy({ cols: units }), units.map((unit) => 1 / unit)];
    const { x, stats } = await lstsq(A, A.multiply(exact));
    expect(stats.method).toBe('cholesky');
    expect(worstShare(x, exact)).toBeLessThan(1e-11);
  });

  test('take a list of dampings', async () => {
    // Orthogonal columns of length d give x = d·c/(d² + damp²), where c is the part of b along each.
    const [rows, cols, damp] = [256, 60, [1e-6, 1, 1e4]];
    const waves = DenseMatrix.fromColumns(
      Array.from({ length: cols }, (_, j) =>
        list(rows, (i) => Math.cos((Math.PI * (i + 0.5) * (j + 1)) / rows) / Math.sqrt(rows / 2)),
      ),
    );
    const A = waves.scaledBy({ cols: list(cols, unitOf) });
    const { x, converged } = await lstsq(A, waves.multiply(list(cols, () => 1)), { damp });
    expect(converged).toBe(true);
    for (const [k, value] of damp.entries()) {
      const lengths = list(cols, (j) => Math.hypot(unitOf(j), value));
      expectClose(
        x.column(k).map((entry, j) => entry * lengths[j]),
        lengths.map((length, j) => unitOf(j) / length),
        1e-13,
      );
    }
  });
});
