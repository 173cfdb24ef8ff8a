// The systems, orders and reduced matrices are those of Campos, "Algoritmos de altas prestaciones para el cálculo de la
// descomposición en valores singulares" (thesis, 2014), section 6.5.
import { describe, expect, test } from 'vitest';
import { balancedTruncation, DenseMatrix, frequencyResponse } from '../../src/index.ts';
import { gaussianSolve, shiftedMatrix } from '../../src/linalg/host/gaussian.ts';
import { largestMagnitude, norm2 } from '../../src/matrix/values.ts';
import { gramianFactors } from '../../src/models/reduction/gramians.ts';
import { toSystem } from '../../src/models/reduction/system.ts';
import { expectRelativelyClose, randomFrame } from '../solvers/svd/support.ts';
import { combine, distance, expectClose, expectRefusal, multiply, randomDense } from '../support/algebra.ts';
import { GPU_DOUBLE } from '../support/backends.ts';

const matrix = (rows, cols, entry) =>
  DenseMatrix.fromRows(
    Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => Number(entry(i, j)))),
  );
const eye = (rows, cols) => matrix(rows, cols, (i, j) => i === j);
const diagonal = (values) => matrix(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
const product = (...factors) => factors.reduce((A, B) => multiply(A, B));
const symmetric = (A, B) => ({ A, B, C: B.transpose() });

const penzl = symmetric(
  matrix(16, 16, (i, j) =>
    i === j ? -Math.max(1, i - 5) : i < 6 && j === (i ^ 1) ? (j - i) * 100 * 2 ** (i >> 1) : 0,
  ),
  matrix(16, 1, (i) => (i < 6 ? 10 : 1)),
);
const greenLimebeer = symmetric(
  matrix(10, 10, (i, j) => (i === j ? -(2 ** (i + 1)) : 0)),
  matrix(10, 1, (i) => 2 ** ((i + 1) / 2)),
);
const jordan = { A: matrix(10, 10, (i, j) => (i === j ? -1 : j === i + 1)), B: eye(10, 5), C: eye(3, 10) };
const decoupled = {
  A: matrix(10, 10, (i, j) => (i === j ? -1 - i : 0)),
  B: matrix(10, 5, (i, j) => (j === 4 ? 0.1 : i + j === 0)),
  C: matrix(3, 10, (i, j) => (i < 2 ? 0 : j < 9 ? 1 : 0.1)),
};
const PENZL_VALUES = [
  50.0115775, 49.9937291, 49.9934424, 49.991554, 49.9692862, 49.9672059, 1.2833617, 0.162000309, 0.013185359,
  7.93916434e-4, 3.56997614e-5, 1.1855242e-6, 2.82637111e-8, 4.58014292e-10, 4.52061413e-12, 2.05191088e-14,
];

const published = [
  {
    name: 'Penzl',
    system: penzl,
    order: 9,
    values: PENZL_VALUES,
    error: 1.66166089e-3,
    poles: [1, 1, 1, 1.0004, 1, 1, 3.2731, 4.3574, 4.6031],
    inputs: [24.4247, 1.025, 0.1248, 0.0654, 0.1982, 1.5442, 2.8981, 1.1882, 0.3484],
  },
  {
    name: 'Green and Limebeer',
    system: greenLimebeer,
    order: 6,
    values: [
      3.12763593, 1.26937729, 0.419249959, 0.129695206, 0.0387403048, 0.0111806571, 3.0892314e-3, 8.02693783e-4,
      1.89789468e-4, 3.8934151e-5,
    ],
    error: 8.24129761e-3,
    poles: [157.7251, 284.3217, 288.9659, 268.4304, 246.3694, 223.5095],
    inputs: [31.4104, 26.8668, 15.5659, 8.3444, 4.3691, 2.2356],
  },
  {
    name: 'a Jordan block',
    system: jordan,
    order: 5,
    values: [1.9853239, 0.882476987, 0.425680628, 0.287407273, 0.0784271949, 0, 0, 0, 0, 0],
    error: 0,
    poles: [0.1579, 0.5303, 1.0195, 1.5746, 1.7177],
    inputs: [0.4475, 0.607, 0.5596, 0.3438, 0.0025],
  },
  {
    name: 'decoupled modes',
    system: decoupled,
    order: 2,
    values: [
      0.513545182, 0.0479250986, 2.64511938e-3, 1.20088546e-4, 4.32018783e-6, 1.19946926e-7, 2.59045926e-9,
      4.4360281e-11, 5.21774681e-13, 2.65230665e-15,
    ],
    error: 5.53861921e-3,
    poles: [0.9775, 5.0787],
    inputs: [0.9985, 0.0292],
  },
];
const grid = [0, ...Array.from({ length: 60 }, (_, j) => 10 ** (j / 10 - 2)), 200, 400];

describe.each(published)('$name', ({ system, order, values, error, poles, inputs }) => {
  test('has the published order, Hankel values and error', async () => {
    const reduced = await balancedTruncation(system, { tol: 0.01 });
    expect(reduced.order).toBe(order);
    values.forEach((value, j) => {
      expect(Math.abs(reduced.hankelValues[j] - value)).toBeLessThan(
        value > 1e-8 * values[0] ? 1e-7 * value : 1e-12 * values[0],
      );
    });
    const worst = Math.max(...(await frequencyResponse(system, grid, { minus: reduced })).gains);
    expect(Math.abs(worst - error)).toBeLessThan(1e-8 * error + 1e-13);
    expect(worst).toBeLessThanOrEqual(reduced.errorBound + 1e-12);
    const [{ A, B }, W] = [reduced, diagonal(reduced.hankelValues.slice(0, order))];
    const AW = product(A, W);
    expect(distance(combine(-1, AW, -1, AW.adjoint()), product(B, B.adjoint()))).toBeLessThan(
      1e-12 * largestMagnitude(AW.data),
    );
  });

  test('has the published balancing-free matrices, with the same response', async () => {
    const free = await balancedTruncation(system, { tol: 0.01, method: 'balancing-free' });
    expectClose(free.A.diagonal().map(Math.abs), poles, 1e-4);
    expectClose(free.B.column(0).map(Math.abs), inputs, 1e-4);
    const { gains } = await frequencyResponse(await balancedTruncation(system, { order }), grid, { minus: free });
    expect(Math.max(...gains)).toBeLessThan(1e-11 * values[0]);
  });
});

/** A stable random system whose poles are not all real. */
function randomSystem(n, complex, discrete) {
  const M = randomDense(n, n, complex).scaled((complex ? 1 : 1.4) / Math.sqrt(n));
  const A = discrete ? M : shiftedMatrix(M, { re: 1, im: 0 });
  return {
    A,
    B: randomDense(n, 2, complex, 2),
    C: randomDense(3, n, complex, 3),
    D: randomDense(3, 2, false, 4),
    discrete,
  };
}

describe.each([false, true].flatMap((complex) => [false, true].map((discrete) => ({ complex, discrete }))))(
  'complex $complex, discrete $discrete',
  ({ complex, discrete }) => {
    const system = randomSystem(30, complex, discrete);

    test('the factors solve the Lyapunov equations', async () => {
      const [Lc, Lo] = await gramianFactors(toSystem(system), discrete, () => undefined);
      for (const [L, A, B] of [
        [Lc, system.A, system.B],
        [Lo, system.A.adjoint(), system.C.adjoint()],
      ]) {
        const W = product(L, L.adjoint());
        const decay = discrete
          ? combine(1, W, -1, product(A, W, A.adjoint()))
          : combine(-1, product(A, W), -1, product(W, A.adjoint()));
        expect(L.complex).toBe(complex);
        expect(distance(decay, product(B, B.adjoint()))).toBeLessThan(30 * Number.EPSILON * norm2(W.data));
      }
    });

    test.each(['square-root', 'balancing-free'])('%s stays between the bounds, and is stable', async (method) => {
      const reduced = await balancedTruncation(system, { order: 7, method });
      const frequencies = Array.from({ length: 401 }, (_, j) => (j - 200) / 60);
      const worst = Math.max(...(await frequencyResponse(system, frequencies, { minus: reduced })).gains);
      expect(worst).toBeGreaterThan(reduced.hankelValues[7]);
      expect(worst).toBeLessThan(reduced.errorBound);
      expect((await balancedTruncation(reduced)).order).toBe(7);
    });

    test('the frequency response is that of a direct solve', async () => {
      const point = discrete ? { re: Math.cos(0.7), im: Math.sin(0.7) } : { re: 0, im: 0.7 };
      const direct = combine(
        1,
        system.D,
        -1,
        product(system.C, gaussianSolve(shiftedMatrix(system.A, point), system.B)),
      );
      expect(distance((await frequencyResponse(system, [0.7])).responses[0], direct)).toBeLessThan(1e-12);
    });
  },
);

describe('balancedTruncation', () => {
  test('finds the minimal part of a system with prescribed Gramians', async () => {
    const poles = [1, 2, 3, 4, 5, 6, 7, 8, 9];
    const [reach, sight] = [
      [3, 2, 0.5, 1, 4, 0, 0, 0, 0],
      [3, 2, 0.5, 0, 0, 2, 1, 0, 0],
    ].map((W) => diagonal(W.map((w, i) => Math.sqrt(2 * poles[i] * w))));
    const U = randomFrame(9, 9);
    const system = {
      A: product(U.adjoint(), diagonal(poles).scaled(-1), U),
      B: product(U.adjoint(), reach),
      C: product(sight, U),
    };
    const { hankelValues, order, minimalOrder, stats } = await balancedTruncation(system, { order: 6 });
    expectClose(hankelValues, [3, 2, 0.5, 0, 0, 0, 0, 0, 0], 1e-13);
    expect([order, minimalOrder, stats.notes]).toEqual([3, 3, [expect.stringMatching(/lowered to 3/)]]);
  });

  test.each([
    ['Penzl', penzl],
    ['a full A', randomSystem(16, false, false)],
  ])('does not depend on the units of the states or of time: %s', async (_, system) => {
    const units = Array.from({ length: 16 }, (_, i) => 10 ** (((7 * i) % 16) - 8));
    const [S, inverse] = [diagonal(units), diagonal(units.map((unit) => 1 / unit))];
    const scaled = {
      A: product(inverse, system.A, S).scaled(1e100),
      B: product(inverse, system.B).scaled(1e150),
      C: product(system.C, S).scaled(1e-50),
    };
    const [plain, reduced] = [
      await balancedTruncation(system, { order: 10 }),
      await balancedTruncation(scaled, { order: 10 }),
    ];
    expectRelativelyClose(reduced.hankelValues.slice(0, 10), plain.hankelValues.slice(0, 10), 1e-9);
    const { gains } = await frequencyResponse(
      scaled,
      grid.map((omega) => omega * 1e100),
      { minus: reduced },
    );
    expect(Math.max(...gains)).toBeLessThan(1.001 * reduced.errorBound);
  });

  test('takes degenerate systems', async () => {
    expectClose((await balancedTruncation({ A: [[-2]], B: [[3]], C: [[4]] })).hankelValues, [3], 1e-15);
    const delay = await balancedTruncation(
      {
        A: [
          [0, 1],
          [0, 0],
        ],
        B: [[0], [1]],
        C: [[1, 0]],
      },
      { discrete: true, order: 1 },
    );
    expect([[...delay.hankelValues], delay.stats.notes]).toEqual([[1, 1], [expect.stringMatching(/splits equal/)]]);
    const silent = await balancedTruncation(
      { ...jordan, B: new DenseMatrix(10, 1), D: [[1], [2], [2]] },
      { method: 'balancing-free' },
    );
    expect([silent.order, silent.errorBound, ...(await frequencyResponse(silent, [1])).gains]).toEqual([0, 0, 3]);
    expect((await balancedTruncation(silent)).hankelValues.length).toBe(0);
    expect((await balancedTruncation(penzl, { tol: 2 })).order).toBe(6);
  });

  test('declares its host work on the GPU', async () => {
    expect((await balancedTruncation(jordan, GPU_DOUBLE.options)).stats.host).toEqual(['balanced truncation']);
  });

  test('refuses unstable systems', async () => {
    const [V, W] = [matrix(10, 10, (i, j) => i + j >= 9), matrix(10, 10, (i, j) => i >= j)];
    const notSimilar = product(V, diagonal(randomDense(10, 1).data.map((x) => 5 * x - 5)), W);
    await expectRefusal(
      () => balancedTruncation({ ...jordan, A: notSimilar }),
      'unstable',
      /left of the imaginary axis/,
    );
    const blocks = matrix(
      30,
      30,
      (i, j) => 1.01 ** (1 + Math.floor(i / 3)) * (i === j ? 1 : i % 3 && j % 3 && Math.abs(i - j) === 1 ? j - i : 0),
    );
    const mix = matrix(30, 30, (i, j) => i !== j);
    await expectRefusal(
      () => balancedTruncation({ A: gaussianSolve(mix, product(blocks, mix)), B: eye(30, 5), C: eye(3, 30) }),
      'unstable',
    );
    const U = randomFrame(4, 4);
    const integrator = symmetric(product(U, diagonal([0, -1, -2, -3]), U.adjoint()), eye(4, 1));
    await expectRefusal(() => balancedTruncation(integrator), 'unstable');
    await expectRefusal(() => balancedTruncation(jordan, { discrete: true }), 'unstable', /unit circle/);
  });

  test('refuses bad input', async () => {
    await expectRefusal(
      () => balancedTruncation({ ...jordan, B: eye(9, 5) }),
      'size-mismatch',
      /B is 9×5, but must be 10×5/,
    );
    await expectRefusal(() => balancedTruncation(jordan, { order: 2, tol: 0.1 }), 'invalid-option', /not both/);
    await expectRefusal(() => balancedTruncation(jordan, { order: 11 }), 'invalid-option', /from 0 to 10/);
    await expectRefusal(() => balancedTruncation(jordan.A), 'invalid-argument', /\{ A, B, C \}/);
    await expectRefusal(() => frequencyResponse({ A: [[0]], B: [[1]], C: [[1]] }, [1, 0]), 'singular', /frequency 0/);
    await expectRefusal(() => frequencyResponse(jordan, [1], { minus: penzl }), 'size-mismatch');
  });
});
