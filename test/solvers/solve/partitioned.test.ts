import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix, solve, solvePartitioned } from '../../../src/index.ts';
import { placeInto } from '../../../src/linalg/host/products.ts';
import { mapParts } from '../../../src/matrix/values.ts';
import { expectClose, expectRefusal, randomSparse } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes } from '../../support/backends.ts';
import { asColumn, hostOperator, randomVector, relativeResidual } from '../../support/linear-systems.ts';

const [m, n] = [40, 17];
const block = (given, order) => (typeof given === 'number' ? SparseMatrix.identity(order).scaled(given) : given);
const ramp = (order, sign) => SparseMatrix.fromDiagonal(Array.from({ length: order }, (_, i) => sign * (1 + i / 4)));

function assemble({ E = 1, A, B = A.adjoint(), F = 0 }) {
  const whole = DenseMatrix.zeros(A.rows + A.cols, A.rows + A.cols, A.complex);
  [block(E, A.rows), A, B, block(F, A.cols)].forEach((part, at) => {
    placeInto(whole, part.toDense(), (at >> 1) * A.rows, (at & 1) * A.rows);
  });
  return whole;
}

function stack(x, y) {
  const [top, bottom] = [asColumn(x), asColumn(y)];
  const whole = DenseMatrix.zeros(top.rows + bottom.rows, 1, top.complex || bottom.complex);
  placeInto(whole, top, 0, 0);
  placeInto(whole, bottom, top.rows, 0);
  return whole.data;
}

async function expectBlocksSolved(matrix, b, c, options, tol = 1e-8) {
  const result = await solvePartitioned(matrix, b, c, options);
  expect(result.status).toBe('converged');
  expect(relativeResidual(assemble(matrix), stack(result.x, result.y), stack(b, c))).toBeLessThan(1.001 * tol);
  return result;
}

describe.each(scalarTypes([CPU]))('$name', ({ options, complex }) => {
  const A = randomSparse(m, n, () => 5, complex);
  const [b, c] = [randomVector(m, complex, 2), randomVector(n, complex, 3)];

  describe.each(['trimr', 'gpmr'])('%s', (method) => {
    test.each([
      ['quasi-definite', { E: 1, F: -1 }],
      ['saddle point', {}],
      ['diagonal blocks', { E: ramp(m, 1), F: ramp(n, -1) }],
      ['both definite', { E: 9, F: 8 }],
      ['a tiny regulariser', { E: 1, F: -1e-10 }],
    ])('%s', async (_, blocks) => {
      const { stats } = await expectBlocksSolved({ A, ...blocks }, b, c, { ...options, method });
      expect(stats.iterations).toBeLessThan(3 * n);
    });

    test('either half of the right-hand side may be zero, or both', async () => {
      const zero = (values) => mapParts(values, (part) => part.map(() => 0));
      await expectBlocksSolved({ A }, b, zero(c), { ...options, method });
      await expectBlocksSolved({ A }, zero(b), c, { ...options, method });
      const { x, converged } = await solvePartitioned({ A }, zero(b), zero(c), { ...options, method });
      expect([converged, x]).toEqual([true, zero(b)]);
    });

    test.each([1e-100, 1e100])('scaled by %d', (size) =>
      expectBlocksSolved({ E: size, A: A.scaled(size), F: -size }, b, c, { ...options, method }),
    );
  });

  test('TriMR and GPMR have the same residuals, which are true and under those of MINRES', async () => {
    const matrix = { A, F: -0.01 };
    const shared = { ...options, history: true, maxIterations: 8 };
    const [short, long] = await Promise.all(
      ['trimr', 'gpmr'].map((method) => solvePartitioned(matrix, b, c, { ...shared, method })),
    );
    expectClose(short.history, long.history, 1e-12);
    expectClose([short.history[8], long.history[8]], [short.residual, long.residual], 1e-12);
    const { history } = await solve(assemble(matrix), stack(b, c), { ...shared, method: 'minres' });
    for (let k = 1; k <= 8; k++) expect(short.history[k]).toBeLessThan(history[k]);
  });

  test('GPMR takes a B of its own and general diagonal blocks, and restarts', async () => {
    const matrix = { E: gallery.convectionDiffusion2d(8, 5, 0.3), A, B: randomSparse(n, m, () => 4, complex, 5), F: 7 };
    const { stats } = await expectBlocksSolved(matrix, b, c, { ...options, restart: 5 });
    expect(stats.method).toBe('gpmr');
    expect(stats.iterations).toBeGreaterThan(5);
  });

  test('a matrix-free A, and an exact start', async () => {
    const { x, y } = await expectBlocksSolved({ A }, b, c, { ...options, tol: 1e-12 });
    const again = await solvePartitioned({ A: hostOperator(A) }, b, c, { ...options, x0: x, y0: y });
    expect([again.converged, again.stats.iterations]).toEqual([true, 0]);
  });
});

test.each([
  { ...GPU_DOUBLE, complex: false, tol: 1e-8 },
  { ...GPU_SINGLE, complex: true, tol: 1e-4 },
])('both methods on $name', async ({ options, complex, tol }) => {
  const matrix = { E: ramp(m, 1), A: randomSparse(m, n, () => 5, complex), F: -1 };
  for (const method of ['trimr', 'gpmr']) {
    const { stats } = await expectBlocksSolved(matrix, randomVector(m), randomVector(n), { ...options, method }, tol);
    expect(stats.readbacks).toBeLessThan(6);
  }
});

test('an inconsistent saddle point is not called solved', async () => {
  for (const method of ['trimr', 'gpmr']) {
    const result = await solvePartitioned(
      {
        A: [
          [1, 1],
          [2, 2],
          [0, 0],
        ],
      },
      [1, 1, 1],
      [1, -1],
      { method },
    );
    expect(result.converged).toBe(false);
    expect(result.residual).toBeLessThanOrEqual(1);
    expect([...result.x, ...result.y].every(Number.isFinite)).toBe(true);
  }
});

test('bad input is refused', async () => {
  const A = randomSparse(3, 2, () => 2);
  const call =
    (matrix, options, c = [1, 1]) =>
    () =>
      solvePartitioned({ A, ...matrix }, [1, 1, 1], c, options);
  await expectRefusal(call({ B: A }), 'size-mismatch', /B is 3×2, but must be 2×3/);
  await expectRefusal(call({}, {}, [1]), 'size-mismatch', /c has 1 rows/);
  await expectRefusal(call({ E: gallery.laplace1d(3) }, { method: 'trimr' }), 'invalid-option', /gpmr/);
  await expectRefusal(call({ F: SparseMatrix.fromDiagonal([1, 0]) }), 'singular', /F must be zero or regular/);
  await expectRefusal(call({}, { x0: [0, 0, 0] }), 'invalid-argument', /y0/);
});
