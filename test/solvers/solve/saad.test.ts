// Figures of Saad, "Krylov subspace methods for solving large unsymmetric linear systems", Math. Comp. 37 (1981).
import { describe, expect, test } from 'vitest';
import { SparseMatrix, solve } from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { expectClose } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE } from '../../support/backends.ts';
import { difference, gridSystem, randomVector } from '../../support/linear-systems.ts';

const fromEntries = (order, entries) =>
  SparseMatrix.fromTriplets({
    rows: order,
    cols: order,
    ...Object.fromEntries(['i', 'j', 'values'].map((name, at) => [name, entries.map((entry) => entry[at])])),
  });
const ones = ({ rows }) => new Float64Array(rows).fill(1);

/** Section 5.1: 80 eigenvalues on the ellipse with centre 1, major semi-axis 0.8 and focal distance e. */
function ellipse(e) {
  const blocks = Array.from({ length: 40 }, (_, k) => {
    const d = 0.2 + (1.6 * k) / 39;
    const g = Math.sqrt(Math.max(0, 0.64 - e * e) * Math.max(0, 1 - (d - 1) ** 2 / 0.64));
    return [
      [2 * k, 2 * k, d],
      [2 * k, 2 * k + 1, g],
      [2 * k + 1, 2 * k, -g],
      [2 * k + 1, 2 * k + 1, d],
    ];
  });
  return fromEntries(80, blocks.flat());
}

/** Section 5.2: convection along the lines of a 10×`lines` grid. */
function convection(delta, lines) {
  const order = 10 * lines;
  const rows = Array.from({ length: order }, (_, i) => [
    [i, i, 4],
    [i, i % 10 < 9 ? i + 1 : -1, -1 + delta],
    [i, i % 10 > 0 ? i - 1 : -1, -1 - delta],
    [i, i + 10, -1],
    [i, i - 10, -1],
  ]);
  return fromEntries(
    order,
    rows.flat().filter(([, j]) => j >= 0 && j < order),
  );
}

/** The iterate after exactly `steps` steps, for the solution of all ones, with its absolute residual. */
async function after(steps, A, options, b = A.multiply(ones(A))) {
  const result = await solve(A, b, {
    ...CPU.options,
    tol: 0,
    maxIterations: steps,
    keep: 'last',
    history: true,
    ...options,
  });
  return { ...result, length: result.residual * norm2(b) };
}
const iom = (window, more = {}) => ({ method: 'iom', window, testPeriod: 0, ...more });

describe('Table 1: the error of FOM after 30 steps', () => {
  // The paper prints 2.68e-3 for e = 0, but the rate of 0.199 beside it belongs to 2.48e-3.
  const TABLE = [
    [0, 2.48e-3],
    [0.1, 2.38e-3],
    [0.2, 2.11e-3],
    [0.3, 1.69e-3],
    [0.4, 1.18e-3],
    [0.5, 6.71e-4],
    [0.6, 2.62e-4],
    [0.7, 4.22e-5],
    [0.75, 6.4e-6],
    [0.79, 1.62e-7],
    [0.8, 1.55e-10],
  ];
  test.each([
    { ...CPU, rows: TABLE },
    { ...GPU_DOUBLE, rows: [TABLE[5], TABLE[10]] },
  ])('on $name', async ({ options, rows }) => {
    for (const [e, error] of rows) {
      const { x } = await after(30, ellipse(e), { ...options, method: 'fom' });
      expect(Math.abs(difference(x, ones(ellipse(e))) / error - 1), `e = ${e}`).toBeLessThan(0.01);
    }
  });
});

test.each([{ method: 'fom' }, iom(2), { method: 'diom', window: 3 }, { method: 'gmres' }])(
  'the estimate of $method is the true residual, on a complex indefinite matrix too',
  async (options) => {
    const grid = gridSystem({ hermitian: false, complex: true });
    const indefinite = new SparseMatrix(grid.rows, grid.cols, grid.indptr, grid.indices, {
      re: grid.re.map((value) => (value > 0 ? value - 5 : value)),
      im: grid.im,
    });
    for (const A of [convection(0.2, 10), indefinite]) {
      for (const steps of [1, 2, 7, 15]) {
        const { history, residual } = await after(steps, A, options);
        expect(history[steps] / residual).toBeCloseTo(1, 9);
      }
    }
  },
);

test("the correction turns IOM's iterate into FOM's", async () => {
  const A = convection(0.2, 10);
  const routes = [{ method: 'fom' }, iom(2), iom(3), iom(2, { correction: true }), iom(3, { correction: true })];
  const lengths = await Promise.all(routes.map(async (options) => (await after(20, A, options)).length));
  const expected = [8.6751e-4, 6.21999e-2, 5.49825e-2, 8.6751e-4, 8.6751e-4];
  expectClose(
    lengths.map((length, at) => length / expected[at]),
    [1, 1, 1, 1, 1],
    1e-5,
  );
});

test('section 5.3: IOM(2) needs no restart, and section 5.2: FOM(20) needs fewer steps than FOM(10)', async () => {
  const A = convection(0.01, 20);
  expect((await after(90, A, iom(2))).length).toBeLessThan(1e-10);
  const cycles = async (restart) =>
    Math.ceil((await after(1000, A, { method: 'fom', restart, tol: 1e-10 })).stats.iterations / restart);
  expect([await cycles(10), await cycles(20)]).toEqual([13, 4]);
});

test('restarting when the residual has risen rescues IOM(3)', async () => {
  const A = convection(0.2, 10);
  const [plain, restarted] = await Promise.all(
    [0, 5].map((testPeriod) => after(500, A, iom(3, { testPeriod, tol: 1e-9 }))),
  );
  expect([plain.converged, restarted.converged]).toEqual([false, true]);
});

test('IOM with a long window is FOM, with a window of 2 on a symmetric matrix it is CG, and DIOM is IOM', async () => {
  const complex = gridSystem({ hermitian: false, complex: true });
  for (const [A, first, second] of [
    [convection(0.2, 10), iom(12), { method: 'fom' }],
    [convection(0, 10), iom(2), { method: 'cg' }],
    [convection(0.2, 10), iom(3), { method: 'diom', window: 3 }],
    [complex, iom(2), { method: 'diom', window: 2 }],
    [complex, iom(1), { method: 'diom', window: 1 }],
  ]) {
    const b = randomVector(A.rows);
    expect(difference((await after(12, A, first, b)).x, (await after(12, A, second, b)).x)).toBeLessThan(1e-12);
  }
});

test.each(['fom', 'iom', 'diom'])('%s passes over a singular Hessenberg matrix', async (method) => {
  const { x, stats } = await solve(
    [
      [0, 1],
      [1, 0],
    ],
    [1, 0],
    { method },
  );
  expectClose(x, [0, 1], 1e-15);
  expect(stats.iterations).toBe(2);
});
