import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix, solve } from '../../../src/index.ts';
import { expectRefusal } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE } from '../../support/backends.ts';
import { hostOperator, mapEntries, randomVector } from '../../support/linear-systems.ts';

const box = (side, weight = () => 1) => laplacian(mapEntries(gallery.laplace2d(side), (_, i, j) => weight(i, j)));
const centred = (x) => {
  const mean = x.reduce((sum, value) => sum + value) / x.length;
  return x.map((value) => value - mean);
};
const gap = (x, y) => Math.max(...x.map((value, i) => Math.abs(value - y[i])));

/** The right-hand side is that of a centred solution, plus a constant that no x can reach. */
async function expectRecovered(A, options, input = A) {
  const wanted = centred(randomVector(A.rows));
  const b = A.multiply(wanted).map((value) => value + 0.3);
  const result = await solve(input, b, { ...CPU.options, nullSpace: 'constant', tol: 1e-11, ...options });
  expect(result.converged).toBe(true);
  expect(gap(result.x, wanted)).toBeLessThan(1e-7);
}

describe.each([
  ['an exact null space', box(20)],
  [
    'entries rounded to Float32',
    mapEntries(
      box(20, (i, j) => 1 + Math.sin(i + j) / 3),
      Math.fround,
    ),
  ],
  ['a regular matrix', gallery.laplace2d(20)],
])('%s', (_, A) => {
  test.each([
    {},
    { method: 'direct' },
    { method: 'cg', preconditioner: 'amg' },
    { method: 'minres', preconditioner: 'jacobi' },
    { method: 'qmr', x0: new Float64Array(400).fill(5) },
  ])('$method', (options) => expectRecovered(A, options));
  test('as an operator', () => expectRecovered(A, {}, hostOperator(A)));
  test('on the GPU', () => expectRecovered(A, GPU_DOUBLE.options));
});

test.each([{}, { method: 'direct' }, { method: 'gmres' }])(
  'a left null vector that is not the right one, %j',
  (options) => {
    const L = box(12);
    return expectRecovered(
      mapEntries(L, (value, i) => value * (2 + Math.sin(i))),
      options,
    );
  },
);

test('several complex directions that depend on each other, and several right-hand sides', async () => {
  const A = SparseMatrix.fromDiagonal([0, 0, 2, 4]);
  const columns = [
    { re: [1, 0, 0, 0], im: [0, 1, 0, 0] },
    { re: [0, -2, 0, 0], im: [2, 0, 0, 0] },
    { re: [1, 1, 0, 0], im: [0, 0, 0, 0] },
  ];
  const B = DenseMatrix.fromColumns([
    [1, 2, 2, 2],
    [3, 1, 0, 0],
  ]);
  const { x, converged } = await solve(A, B, { nullSpace: DenseMatrix.fromColumns(columns) });
  expect(converged).toBe(true);
  expect(gap([...x.re, ...x.im], [0, 0, 1, 0.5, ...new Array(12).fill(0)])).toBeLessThan(1e-14);
});

test('the answer is the same in wild units', async () => {
  const L = box(15);
  const D = randomVector(L.rows).map((_, i) => 10 ** (10 * Math.sin(i * i)));
  const wanted = randomVector(L.rows);
  const b = L.multiply(wanted).map((value, i) => value * D[i]);
  const A = mapEntries(L, (value, i, j) => value * D[i] * D[j]);
  const { x, converged } = await solve(A, b, { nullSpace: D.map((d) => 1 / d) });
  expect(converged).toBe(true);
  expect(gap(centred(x.map((value, i) => value * D[i])), centred(wanted))).toBeLessThan(1e-6);
});

test.each([
  ['ones', 'invalid-option', /constant/],
  [[1, 1], 'size-mismatch', /nullSpace/],
  [[0, 0, 0, 0], 'invalid-option', /not zero/],
  [[0, NaN, 0, 0], 'not-finite', /nullSpace/],
])('refuses %j', (nullSpace, code, message) =>
  expectRefusal(() => solve(box(2), [1, -1, 0, 0], { nullSpace }), code, message),
);

test('with no nullSpace, a b that does not balance gets the least residual and advice, and no factor', async () => {
  const A = laplacian(gallery.laplace3d(20).scaled(-1).plus(SparseMatrix.identity(8000), 6));
  const wanted = centred(randomVector(A.rows));
  const balanced = A.multiply(wanted);
  const B = DenseMatrix.fromColumns([balanced, balanced.map((value) => value + 0.3)]);
  const { x, status, residuals, stats } = await solve(A, B, { ...CPU.options, tol: 1e-11 });
  expect([status, stats.method.startsWith('cg')]).toEqual(['stagnated', true]);
  expect(stats.notes.join()).toMatch(/not in the range.*nullSpace: 'constant'/);
  expect(residuals[0]).toBeLessThan(1e-11);
  expect(residuals[1]).toBeCloseTo((0.3 * Math.sqrt(A.rows)) / Math.hypot(...B.column(1)), 10);
  for (const j of [0, 1]) expect(gap(x.column(j), wanted)).toBeLessThan(1e-7);
});
