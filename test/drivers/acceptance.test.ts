// Inputs as engineers have them, each with an answer in closed form.
import { describe, expect, test } from 'vitest';
import { eigh, eigs, eigsh, gallery, lstsq, prepareSolver, SparseMatrix, solve } from '../../src/index.ts';
import { expectClose, expectRefusal } from '../support/algebra.ts';
import { DOUBLE_BACKENDS } from '../support/backends.ts';

const fromEntries = (order, entries) => {
  const [i, j, values] = [0, 1, 2].map((at) => entries.map((entry) => entry[at]));
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values });
};
const list = (length, entry) => Array.from({ length }, (_, i) => entry(i));
/** Unit springs between neighbours. */
const springs = (n) =>
  list(n - 1, (i) => [
    [i, i, 1],
    [i + 1, i + 1, 1],
    [i, i + 1, -1],
    [i + 1, i, -1],
  ]).flat();
const heldString = (n, penalty) => fromEntries(n, [...springs(n), [0, 0, penalty], [n - 1, n - 1, penalty]]);
const stringValue = (n, k) => 4 * Math.sin((k * Math.PI) / (2 * n - 2)) ** 2;

describe.each(DOUBLE_BACKENDS)('$name', ({ options }) => {
  test.each([1e14, 1e30])(
    'a string held by %s has its own lowest modes, and an interval holds only its own',
    async (penalty) => {
      const [K, exact] = [heldString(150, penalty), [1, 2, 3].map((k) => stringValue(150, k))];
      for (const wish of [{ k: 3, which: 'smallest' }, { interval: [0, 1.2 * exact[2]] }]) {
        const { values, converged, certified } = await eigsh(K, { ...options, ...wish });
        expect([converged, certified]).toEqual([true, true]);
        expectClose(values, exact, 1e-11);
      }
      expectClose((await eigh(K, { ...options, range: [0, 2] })).values, exact, 1e-11);
    },
  );

  test('a temperature that penalties impose spreads everywhere', async () => {
    const b = list(300, (i) => (i % 299 ? 0 : 1e30));
    for (const method of [undefined, 'cg']) {
      const { x, converged } = await solve(heldString(300, 1e30), b, { ...options, method });
      expect(converged).toBe(true);
      expectClose(
        x,
        b.map(() => 1),
        1e-5,
      );
    }
  });

  test('a straight line against Unix time has its slope', async () => {
    const { x, converged } = await lstsq(
      list(50, (i) => [1, 1.7e9 + 60 * i]),
      list(50, (i) => 3 + 0.6 * i),
      options,
    );
    expect(converged).toBe(true);
    expect(x[1]).toBeCloseTo(0.01, 9);
  });
});

test.each([60, 400])('one unstable oscillator among %i is the rightmost', async (count) => {
  const blocks = list(count, (at) => {
    const [p, q, growth, frequency] = [2 * at, 2 * at + 1, at === count / 4 ? 0.01 : -0.01 * (1 + at / count), 1 + at];
    return [
      [p, p, growth],
      [q, q, growth],
      [p, q, frequency],
      [q, p, -frequency],
    ];
  });
  const { values, converged } = await eigs(fromEntries(2 * count, blocks.flat()), { k: 2, which: 'largest-real' });
  expect(converged).toBe(true);
  expectClose(values.re, [0.01, 0.01], 1e-6);
});

test('values whose digits a far from normal matrix has lost are not converged', async () => {
  // An operator cannot be balanced. These eigenvalues are real, with condition numbers near 3^100.
  const A = fromEntries(
    100,
    list(99, (i) => [
      [i, i + 1, 3],
      [i + 1, i, 1 / 3],
    ]).flat(),
  );
  const operator = { rows: 100, cols: 100, apply: (x, y) => y.set(A.multiply(x)) };
  expect((await eigs(operator, { k: 2 })).converged).toBe(false);
  const { values, converged } = await eigs(A, { k: 1, which: 'largest-real' });
  expect([converged, values.re[0]]).toEqual([true, expect.closeTo(2 * Math.cos(Math.PI / 101), 7)]);
});

test('massless nodes and multipliers give no infinite value as a finite one', async () => {
  const mass = SparseMatrix.fromDiagonal(list(121, (i) => i % 2));
  const K = gallery.laplace1d(121);
  // Each massless node joins two springs into one of half the stiffness.
  const { values } = await eigsh(K, { B: mass, k: 2 });
  expectClose(
    values,
    [60, 59].map((k) => stringValue(62, k) / 2),
    1e-8,
  );
  await expectRefusal(() => eigsh(K, { B: mass, k: 2, method: 'lobpcg' }), 'not-definite');
  const tied = fromEntries(122, [...springs(120), [0, 120, 1], [120, 0, 1], [119, 121, 1], [121, 119, 1]]);
  const held = await eigsh(tied, {
    B: SparseMatrix.fromDiagonal(list(122, (i) => Number(i < 120))),
    k: 2,
    which: 'smallest',
  });
  expect(held.converged).toBe(true);
  expectClose(
    held.values,
    [1, 2].map((k) => stringValue(120, k)),
    1e-11,
  );
});

test('asymmetry is seen beside a penalty', () =>
  expectRefusal(
    () =>
      eigsh(
        [
          [1e30, 0, 0],
          [0, 2, 1],
          [0, -1, 2],
        ],
        { k: 1 },
      ),
    'not-hermitian',
  ));

test('a beam settles at the limit of rounding, unless tol was given', async () => {
  const n = 1000;
  const stencil = (i) => [
    [i, i, i % (n - 1) ? 6 : 5],
    ...[
      [1, -4],
      [2, 1],
    ].flatMap(([d, value]) =>
      i + d < n
        ? [
            [i, i + d, value],
            [i + d, i, value],
          ]
        : [],
    ),
  ];
  const [K, b] = [fromEntries(n, list(n, stencil).flat()), list(n, (i) => Math.sin((Math.PI * (i + 1)) / (n + 1)))];
  const { x, converged, stats } = await solve(K, b);
  expect([converged, stats.notes.join()]).toEqual([true, expect.stringMatching(/rounding/)]);
  expectClose(
    x.map((entry) => entry * stringValue(n + 2, 1) ** 2),
    b,
    1e-8,
  );
  expect((await solve(K, b, { tol: 1e-10 })).converged).toBe(false);
});

test('a free body under a load that is out of balance gets a modest x, and a note', async () => {
  const { x, converged, residual, stats } = await solve(
    fromEntries(100, springs(100)),
    list(100, (i) => Number(i === 0) - 0.999 * (i === 99)),
  );
  expect([converged, stats.notes.join()]).toEqual([false, expect.stringMatching(/not in the range/)]);
  expect(residual).toBeCloseTo(1e-4 / Math.hypot(1, 0.999), 9);
  expect(Math.max(...x)).toBeLessThan(60);
});

test('a prepared solver on the CPU gets the tiniest entries right, at any order', async () => {
  const n = 30_000;
  const solver = await prepareSolver(fromEntries(n, [...springs(n), ...list(n, (i) => [i, i, 0.5])]), {
    backend: 'cpu',
  });
  const { x } = await solver.solve(list(n, (i) => Number(i === 0)));
  await solver.close();
  // Heat halves from one node to the next.
  expect(x[600] / x[0] / 2 ** -600).toBeCloseTo(1, 9);
});

test('vectors are taken as they are at the call', async () => {
  const b = new Float64Array([2, 4]);
  const solving = [solve, lstsq].map((call) =>
    call(
      [
        [2, 0],
        [0, 2],
      ],
      b,
    ),
  );
  b.fill(0);
  for (const { x } of await Promise.all(solving)) expectClose(x, [1, 2], 1e-14);
});

describe.each(DOUBLE_BACKENDS)('a load that is not in the units of its rows, on $name', ({ options }) => {
  // The rounding of the large rows is then over tol·‖b‖, and at the wider span over ‖b‖ itself.
  test.each([1e4, 1e9])('settles on the solution where the units span %d either way', async (span) => {
    const n = 60;
    const D = list(n, (i) => [1, span, 1 / span][i % 3]);
    const b = list(n, (i) => Number(i === 20));
    const { x, converged } = await solve(gallery.laplace1d(n).scaledBy({ rows: D, cols: D }), b, options);
    const green = list(n, (i) => ((Math.min(i, 20) + 1) * (n - Math.max(i, 20))) / (n + 1));
    expect(converged).toBe(true);
    expectClose(
      x.map((value, i) => value * D[i] * D[20]),
      green,
      1e-8,
    );
  });
});
