import { describe, expect, test } from 'vitest';
import { DenseMatrix, eig, factorize, gallery, laplacian, SparseMatrix } from '../../../src/index.ts';
import { expectClose, expectRefusal, multiply, randomDense, randomHermitian } from '../../support/algebra.ts';

const stringValue = (n, k) => 4 * Math.sin((k * Math.PI) / (2 * n + 2)) ** 2;
const shifted = (A, shift) => A.plus(SparseMatrix.identity(A.rows), -shift);

async function expectSolves(factor, A, columns, complex = A.complex, accuracy = 1e-8) {
  const X = randomDense(A.rows, columns, complex);
  const { x, converged, residuals } = await factor.solve(multiply(A, X));
  expect([converged, residuals.length]).toEqual([true, columns]);
  for (const part of complex ? ['re', 'im'] : ['re']) expectClose(x[part], X[part], accuracy);
}

describe.each(['cpu', 'gpu'])('on the %s', (backend) => {
  test('a string has the determinant n + 1, and the inertia of its known eigenvalues after each shift', async () => {
    const n = 400;
    const T = gallery.laplace1d(n);
    const factor = await factorize(T, { backend });
    expect([factor.method, factor.determinantSign, factor.entries]).toEqual(['ldl', 1, 2 * n - 1]);
    expect(factor.logDeterminant).toBeCloseTo(Math.log(n + 1), 10);
    for (const negative of [7, 200]) {
      const shift = (stringValue(n, negative) + stringValue(n, negative + 1)) / 2;
      const phases = [];
      await factor.update(shifted(T, shift).values, { onProgress: ({ phase }) => phases.push(phase) });
      expect(phases).toEqual(['factorisation']);
      expect(factor.inertia).toEqual({ negative, zero: 0, positive: n - negative });
      expect(factor.determinantSign).toBe((-1) ** negative);
      const logs = Array.from({ length: n }, (_, k) => Math.log(Math.abs(stringValue(n, k + 1) - shift)));
      expect(factor.logDeterminant).toBeCloseTo(
        logs.reduce((a, b) => a + b),
        8,
      );
      await expectSolves(factor, shifted(T, shift), 2);
    }
    await factor.close();
  });
});

test.each([1, 2, 3, 4, 5, 70])('solves %i columns, real and complex, with LDLᴴ and LU', async (columns) => {
  for (const A of [gallery.laplace3d(7, 8, 9), gallery.convectionDiffusion2d(21, 22)]) {
    const factor = await factorize(A);
    for (const complex of [false, true]) await expectSolves(factor, A, columns, complex);
    await factor.close();
  }
});

test.each([false, true])('the determinant is the product of the eigenvalues, complex %s', async (complex) => {
  const hollow = (A) => A.plus(SparseMatrix.fromDiagonal(A.diagonal()), -1);
  for (const A of [12, 13, 14, 15].flatMap((n) => [randomDense(n, n, complex), hollow(randomHermitian(n, complex))])) {
    const [factor, { values }] = [await factorize(A), await eig(A)];
    const sum = (term) => values.re.reduce((total, re, k) => total + term(values.im[k], re), 0);
    expect(factor.logDeterminant).toBeCloseTo(
      sum((im, re) => Math.log(Math.hypot(re, im))),
      9,
    );
    const [angle, sign] = [sum(Math.atan2), factor.determinantSign];
    expectClose([sign.re ?? sign, sign.im ?? 0], [Math.cos(angle), Math.sin(angle)], 1e-9);
    await expectSolves(factor, A, 1);
    await factor.close();
  }
});

test('a permutation has the sign of its parity', async () => {
  for (const n of [5, 6]) {
    const i = Array.from({ length: n }, (_, k) => k);
    const factor = await factorize(
      SparseMatrix.fromTriplets({ rows: n, cols: n, i, j: i.map((k) => (k + 1) % n), values: i.map(() => 2) }),
    );
    expect([factor.method, factor.inertia, factor.determinantSign]).toEqual(['lu', null, (-1) ** (n - 1)]);
    expect(factor.logDeterminant).toBeCloseTo(n * Math.LN2, 12);
    await factor.close();
  }
});

test.each(['ldl', 'lu'])('%s gives the same answers in any units', async (method) => {
  const A = shifted(gallery.laplace2d(14, 15), 1);
  const rows = new Float64Array(A.rows).map((_, i) => 10 ** (12 * Math.sin(i * i)));
  const cols = method === 'ldl' ? rows : rows.toReversed();
  const [plain, wild] = [await factorize(A, { method }), await factorize(A.scaledBy({ rows, cols }), { method })];
  expect([wild.inertia, wild.determinantSign]).toEqual([plain.inertia, plain.determinantSign]);
  const units = rows.reduce((sum, size) => sum + 2 * Math.log(size), 0);
  expect(wild.logDeterminant - units).toBeCloseTo(plain.logDeterminant, 7);
  const x = randomDense(A.rows, 1).data;
  const solved = await wild.solve(A.multiply(x).map((value, i) => value * rows[i]));
  expect(solved.converged).toBe(true);
  expectClose(
    solved.x.map((value, i) => value * cols[i]),
    x,
    1e-7,
  );
  await Promise.all([plain.close(), wild.close()]);
});

test('a singular matrix says so, and converges only in its range', async () => {
  const L = laplacian(gallery.laplace1d(30).plus(SparseMatrix.identity(30), -2).scaled(-1));
  const factor = await factorize(L);
  expect([factor.singular, factor.logDeterminant, factor.determinantSign]).toEqual([true, -Infinity, 0]);
  expect(factor.inertia).toEqual({ negative: 0, zero: 1, positive: 29 });
  expect((await factor.solve(L.multiply(randomDense(30, 1).data))).converged).toBe(true);
  expect((await factor.solve(new Float64Array(30).fill(1))).converged).toBe(false);
  await factor.close();
});

test('calls take turns, and take their arguments as they are when made', async () => {
  const A = gallery.laplace2d(9);
  const b = A.multiply(new Float64Array(81).fill(1));
  const [factor, values] = [await factorize(A), A.values.map((value) => 2 * value)];
  const calls = [factor.solve(b), factor.update(values), factor.solve(b), factor[Symbol.asyncDispose]()];
  for (const array of [A.values, values, b]) array.fill(7);
  const [before, , after] = await Promise.all(calls);
  expectClose([...before.x, ...after.x], [...Array(81).fill(1), ...Array(81).fill(0.5)], 1e-12);
  await expectRefusal(() => factor.solve(b), 'invalid-argument', /closed/);
});

test('an update moves to LU or to another pattern when it must', async () => {
  const factor = await factorize(gallery.laplace2d(10));
  for (const [A, method, note] of [
    [gallery.convectionDiffusion2d(10), 'lu', /not Hermitian/],
    [gallery.laplace1d(100), 'ldl', /another pattern/],
  ]) {
    await factor.update(A);
    expect(factor.method).toBe(method);
    expect(factor.stats.notes.join()).toMatch(note);
    await expectSolves(factor, A, 1);
  }
  await factor.close();
});

test('a refusal or an abort leaves the factor as it was', async () => {
  const A = gallery.laplace2d(10);
  const first = new AbortController();
  const factor = await factorize(A, { method: 'ldl', signal: first.signal });
  first.abort();
  const during = new AbortController();
  const stopping = { signal: during.signal, onProgress: () => during.abort() };
  await expectRefusal(() => factor.update(A.scaled(2), stopping), 'aborted');
  await expectRefusal(() => factor.solve(A.diagonal(), stopping), 'aborted');
  await expectRefusal(() => factor.update([1, 2]), 'size-mismatch', /2 entries/);
  await expectRefusal(() => factor.update(gallery.laplace1d(3)), 'size-mismatch', /3×3/);
  await expectRefusal(() => factor.update(A.values.map(() => NaN)), 'not-finite');
  await expectRefusal(() => factor.update({ re: A.values, im: A.values }), 'invalid-argument', /complex/);
  await expectRefusal(() => factor.update(gallery.convectionDiffusion2d(10)), 'not-hermitian', /'lu'/);
  await expectRefusal(() => factor.solve([1, 2]), 'size-mismatch');
  await expectRefusal(() => factor.solve(A.diagonal(), { method: 'cg' }), 'invalid-option');
  await expectSolves(factor, A, 1);
  await factor.close();
  await expectRefusal(() => factorize(DenseMatrix.zeros(2, 3)), 'not-square');
  await expectRefusal(() => factorize({ rows: 2, cols: 2, apply() {} }), 'invalid-argument');
});

test('orders zero and one', async () => {
  const [empty, single] = [await factorize(SparseMatrix.identity(0)), await factorize([[-4]])];
  expect([empty.logDeterminant, empty.determinantSign, (await empty.solve([])).x.length]).toEqual([0, 1, 0]);
  expect([single.logDeterminant, single.determinantSign, ...(await single.solve([2])).x]).toEqual([
    Math.log(4),
    -1,
    -0.5,
  ]);
  await Promise.all([empty.close(), single.close()]);
});
