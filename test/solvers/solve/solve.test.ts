import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix, solve } from '../../../src/index.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { expectClose, expectRefusal, randomDense, randomSparse } from '../../support/algebra.ts';
import { ALL_BACKENDS, CPU, GPU_DOUBLE, GPU_SINGLE } from '../../support/backends.ts';
import {
  expectSolved,
  gridSystem,
  hostOperator,
  mapEntries,
  randomVector,
  relativeResidual,
  shifted,
} from '../../support/linear-systems.ts';

const poisson = gallery.laplace2d(20, 21);
const b = randomVector(poisson.rows);

describe('the automatic choice', () => {
  const grid = gallery.laplace2d(200);
  const cube = gallery.laplace3d(20);
  const network = randomSparse(5000, 5000, () => 6);
  const links = mapEntries(network, (_, i) => -0.85 / (network.indptr[i + 1] - network.indptr[i])).transpose();
  test.each([
    ['a small sparse matrix', poisson, 'direct'],
    ['a dense matrix', randomDense(60, 60, true), 'direct'],
    ['a dominant diagonal', shifted(grid, 1), 'cg+jacobi'],
    ['a random walk, whose columns are dominant', links.plus(SparseMatrix.identity(5000)), 'bicgstab'],
    ['a graph of small diameter', shifted(laplacian(mapEntries(network.hermitianPart(), () => 1)), 1e-4), 'cg+jacobi'],
    ['an elliptic operator on a wide grid', grid, 'cg+amg'],
    ['the same with the other sign', grid.scaled(-1), 'cg+amg'],
    ['an indefinite operator with little fill', shifted(gallery.laplace2d(100), -1.3), 'direct'],
    ['a complex symmetric resolvent', cube.plus(SparseMatrix.identity(8000), { re: -5, im: 0.5 }), 'qmr'],
    [
      'the same with disorder, whose diagonal has one sign but is shifted into the spectrum',
      mapEntries(
        cube,
        (value, i, j) => (i === j ? 4 + Math.sin(i * i) : value),
        (_, i, j) => (i === j ? 0.3 : 0),
      ),
      'qmr',
    ],
    ['convection and diffusion', gallery.convectionDiffusion2d(250), 'gmres+amg'],
    ['a zero diagonal', mapEntries(poisson, (value, i, j) => (i === j ? 0 : value * (1 + i / 999))), 'direct'],
    ['a Hermitian operator', hostOperator(shifted(poisson, -0.3)), 'minres', shifted(poisson, -0.3)],
    ['a general operator', hostOperator(gridSystem({ hermitian: false })), 'gmres', gridSystem({ hermitian: false })],
  ])('%s', async (_, A, method, stored = A) => {
    const rhs = randomVector(A.rows);
    const result = await solve(A, rhs, CPU.options);
    expectSolved(stored, rhs, result);
    expect(result.stats.method).toBe(method);
  });

  test('leaves a route that its rate shows to be losing, and says so', async () => {
    // A third of the rows make it indefinite, which their median does not show.
    const A = mapEntries(grid, (value, i, j) => (i === j && i < grid.rows / 3 ? value - 1.3 : value));
    const rhs = randomVector(A.rows);
    const result = await solve(A, rhs, { ...CPU.options, history: true });
    expectSolved(A, rhs, result);
    expect([result.stats.method, result.history.length]).toEqual(['direct', result.stats.iterations + 1]);
    expect(result.stats.notes.join()).toMatch(/'cg\+amg' had not converged/);
    expect(result.stats.iterations).toBeLessThan(40);
  });

  test('asked for the GPU, it still reaches a factor when the routes on the device fail', async () => {
    const A = mapEntries(poisson, (value, i, j) => (i === j && i < poisson.rows / 3 ? value - 2.9 : value));
    const result = await solve(A, b, GPU_DOUBLE.options);
    expectSolved(A, b, result);
    expect([result.stats.method, result.stats.notes.join()]).toEqual(['direct', expect.stringMatching(/'cg\+/)]);
  });

  test('watching a route costs it no step, and no ordering if it is quick', async () => {
    const [rhs, phases] = [randomVector(cube.rows), new Set()];
    const chosen = await solve(cube, rhs, { ...CPU.options, onProgress: ({ phase }) => phases.add(phase) });
    const named = await solve(cube, rhs, { ...CPU.options, method: 'cg', preconditioner: 'jacobi' });
    expect(chosen.stats.iterations).toBeGreaterThan(40);
    expect([chosen.x, [...phases]]).toEqual([named.x, ['cg+jacobi']]);
  });

  test('a cyclic shift, on which restarted GMRES makes no progress, is solved as an operator', async () => {
    const order = 50;
    const i = [...Array(order).keys()];
    const A = SparseMatrix.fromTriplets({
      rows: order,
      cols: order,
      i,
      j: i.map((k) => (k + 1) % order),
      values: i.map(() => 1),
    });
    const rhs = i.map((k) => Number(k === 0));
    expect((await solve(A, rhs, { method: 'gmres' })).status).toBe('stagnated');
    expectSolved(A, rhs, await solve(hostOperator(A), rhs));
  });

  test('keeps the preconditioner that was asked for', async () => {
    const result = await solve(poisson, b, { preconditioner: 'ic0' });
    expectSolved(poisson, b, result);
    expect(result.stats.method).toBe('cg+ic0');
  });

  test('solves a consistent singular system, and gives the least residual of an inconsistent one', async () => {
    const L = laplacian(poisson);
    expectSolved(L, L.multiply(b), await solve(L, L.multiply(b)));
    const result = await solve(L, b);
    const mean = b.reduce((sum, value) => sum + value) / Math.sqrt(b.length);
    expect(result.converged).toBe(false);
    expect(relativeResidual(L, result.x, b)).toBeCloseTo(Math.abs(mean) / norm2(b), 6);
  });

  test('a singular matrix of small integers is not solved by luck', async () => {
    for (const method of [undefined, 'direct', 'gmres', 'bicgstab']) {
      for (const rhs of [
        [1, 0, 0],
        [0, 1, 0],
        [1, 1, 2],
        [4, 0, 4],
      ]) {
        expect(
          (
            await solve(
              [
                [1, 2, 3],
                [4, 5, 6],
                [7, 8, 9],
              ],
              rhs,
              { method },
            )
          ).converged,
        ).toBe(false);
      }
    }
  });

  test('an unreachable tolerance does not send it down every route', async () => {
    const { status, stats, residual } = await solve(grid, randomVector(grid.rows), { ...CPU.options, tol: 0 });
    expect([status, stats.method]).toEqual(['stagnated', 'cg+amg']);
    expect(residual).toBeLessThan(1e-14);
  });

  test.each([CPU, GPU_DOUBLE])('order 0 and no right-hand side, on $name', async ({ options }) => {
    expect((await solve(SparseMatrix.identity(0), [], options)).x).toEqual(new Float64Array(0));
    expect((await solve(poisson, new DenseMatrix(poisson.rows, 0), options)).converged).toBe(true);
  });
});

describe('methods', () => {
  test('CG ends after as many steps as there are distinct eigenvalues', async () => {
    const A = SparseMatrix.fromDiagonal(b.map((_, i) => 1 + (i % 5)));
    expect((await solve(A, b, { method: 'cg', tol: 1e-13 })).stats.iterations).toBe(5);
  });

  test.each([false, true])('CR, MINRES and full GMRES have the same falling residuals, complex %s', async (complex) => {
    const A = shifted(gridSystem({ hermitian: true, complex }), -2);
    const rhs = randomVector(A.rows, complex);
    const [cr, minres, gmres] = await Promise.all(
      ['cr', 'minres', 'gmres'].map(
        async (method) => (await solve(A, rhs, { method, maxIterations: 20, history: true })).history,
      ),
    );
    for (const other of [cr, gmres]) expectClose(other, minres, 1e-9);
    expect(minres.every((value, at) => at === 0 || value <= minres[at - 1])).toBe(true);
  });

  test('preconditioned MINRES reports the true residual, with a diagonal of both signs', async () => {
    const A = mapEntries(poisson, (value, i, j) => (i === j ? (i % 2 ? 5 + (i % 9) : -6) : value));
    const options = { method: 'minres', preconditioner: 'jacobi', history: true };
    const { history, residual } = await solve(A, b, { ...options, maxIterations: 9, keep: 'last' });
    expect(history[9] / residual).toBeCloseTo(1, 10);
    expectSolved(A, b, await solve(A, b, options));
  });

  test('MINRES stops soon on a singular system, but solves one that is only ill-conditioned', async () => {
    const withLeast = (least) =>
      SparseMatrix.fromDiagonal(b.map((_, i) => (i ? Math.sign(b[i]) * (1 + i / 50) : least)));
    const singular = await solve(withLeast(0), b, { method: 'minres', maxIterations: Infinity });
    expect(singular.status).toBe('breakdown');
    expect(singular.residual).toBeCloseTo(Math.abs(b[0]) / norm2(b), 6);
    expectSolved(withLeast(1e-10), b, await solve(withLeast(1e-10), b, { method: 'minres' }));
  });

  test('flexible GMRES takes a preconditioner that changes at each call', async () => {
    let calls = 0;
    const apply = (x, y) => {
      calls++;
      y.set(x.map((value, i) => value * (1.5 + Math.sin(i * calls))));
    };
    const A = gridSystem({ hermitian: false });
    const [rhs, preconditioner] = [randomVector(A.rows), { rows: A.rows, cols: A.cols, apply }];
    const options = { method: 'gmres', preconditioner, restart: 200, maxIterations: 156 };
    expectSolved(A, rhs, await solve(A, rhs, { ...options, flexible: true }));
    expect((await solve(A, rhs, options)).converged).toBe(false);
  });

  test('BiCGStab cures a breakdown by a new shadow vector', async () => {
    const A = DenseMatrix.fromRows([
      [1, 0, 1],
      [1, 1, 0],
      [0, 1, 1],
    ]);
    expectSolved(A, [1, 0, 0], await solve(A, [1, 0, 0], { method: 'bicgstab' }));
  });

  test('a column that breaks down does not hold the others back', async () => {
    const A = SparseMatrix.fromDiagonal([1, -1, 2, 3]);
    const { status, residuals } = await solve(
      A,
      DenseMatrix.fromColumns([
        [1, 1, 0, 0],
        [1, 0, 1, 1],
      ]),
      { method: 'cg' },
    );
    expect([status, residuals[0]]).toEqual(['breakdown', 1]);
    expect(residuals[1]).toBeLessThan(1e-14);
  });

  test('more right-hand sides than one group holds share their products', async () => {
    const A = gridSystem({ hermitian: true });
    const B = randomDense(A.rows, 131);
    const { x, stats, history } = await solve(A, B, { method: 'cg', history: true });
    for (let j = 0; j < B.cols; j++) expect(relativeResidual(A, x.column(j), B.column(j))).toBeLessThan(1e-8);
    expect(history.length).toBe(131);
    expect(stats.iterations).toBeLessThan(3 * 30);
  });

  test('a real matrix takes a complex right-hand side on every route', async () => {
    const rhs = randomVector(poisson.rows, true);
    for (const options of [{}, { method: 'cg', preconditioner: 'amg' }, { method: 'gmres', preconditioner: 'ilut' }]) {
      expectSolved(poisson, rhs, await solve(poisson, rhs, options));
    }
  });
});

describe('on the GPU', () => {
  test.each([GPU_DOUBLE, GPU_SINGLE])(
    'a CG step on $name is three dispatches, and the batch length changes nothing',
    async ({ options }) => {
      const A = gallery.laplace1d(300);
      const rhs = randomVector(A.rows);
      for (const preconditioner of ['none', 'jacobi']) {
        const run = (more) => solve(A, rhs, { ...options, method: 'cg', preconditioner, keep: 'last', ...more });
        const [short, long] = [await run({ maxIterations: 20 }), await run({ maxIterations: 100 })];
        expect(long.stats.dispatches - short.stats.dispatches).toBe(3 * 80);
        expect(long.stats.readbacks).toBeLessThan(100 / 12);
      }
      const results = [];
      for (const tuning of [{}, { batchLength: 1 }, { batchLength: 7 }])
        results.push(await solve(shifted(poisson, 0.5), b, { ...options, method: 'cg', tuning }));
      for (const { x, stats } of results)
        expect([x, stats.iterations]).toEqual([results[0].x, results[0].stats.iterations]);
    },
  );

  test.each(['cg', 'cr', 'minres', 'gmres', 'bicgstab', 'fom', 'iom', 'diom'])(
    '%s reads back at most once in 8 iterations',
    async (method) => {
      const A = gallery.laplace1d(200);
      const { stats } = await solve(A, randomVector(A.rows), { ...GPU_DOUBLE.options, method, maxIterations: 60 });
      expect(stats.iterations).toBe(60);
      expect(stats.readbacks).toBeLessThanOrEqual(60 / 8);
    },
  );

  test('f32 never calls the residual of the rounded matrix converged', async () => {
    const A = mapEntries(gallery.laplace1d(200), (value, i, j) => (i === j ? value + 1e-7 : value));
    const rhs = new Float64Array(A.rows).fill(1);
    expectSolved(A, rhs, await solve(A, rhs, { ...GPU_SINGLE.options, method: 'cg' }), 1e-4);
  });

  test('mixed precision reaches a double tolerance in f32, or goes on in double-float', async () => {
    const options = { ...GPU_DOUBLE.options, method: 'cg', mixedPrecision: true };
    const easy = await solve(poisson, b, { ...options, tol: 1e-12 });
    expectSolved(poisson, b, easy, 1e-12);
    expect([easy.stats.precision, easy.stats.notes]).toEqual(['double', [expect.stringMatching(/in f32/)]]);
    const nearlySingular = DenseMatrix.fromRows([
      [1, 1 - 1e-9],
      [1 - 1e-9, 1],
    ]);
    const hard = await solve(nearlySingular, [1, -0.5], { ...options, tol: 1e-5 });
    expect([hard.converged, hard.stats.notes.at(-1)]).toEqual([true, expect.stringMatching(/double-float/)]);
  });

  test('several right-hand sides in shards', async () => {
    const B = randomDense(poisson.rows, 3);
    const { x } = await solve(poisson, B, { ...GPU_SINGLE.options, method: 'cg', tuning: { shardBytes: 2048 } });
    for (const j of [0, 1, 2]) expect(relativeResidual(poisson, x.column(j), B.column(j))).toBeLessThan(1e-4);
  });

  test.each(ALL_BACKENDS)('a start that swamps b is dropped on $name', async ({ options }) => {
    const result = await solve(poisson, b, { ...options, method: 'cg', tol: 1e-4, x0: b.map(() => 1e200) });
    expectSolved(poisson, b, result, 1e-4);
  });
});

test.each([
  [[[1, 2, 3]], [1], {}, 'not-square', /1×3/],
  [poisson, [1, 2], {}, 'size-mismatch', /b has 2 rows/],
  [poisson, b, { x0: [1] }, 'size-mismatch', /x0 has 1 rows/],
  [poisson, b, { x0: randomDense(poisson.rows, 2) }, 'size-mismatch', /x0 has 2 columns/],
  [[[1]], [NaN], {}, 'not-finite', /b has NaN/],
  [[[1e-300]], [1e300], {}, 'not-finite', /too large/],
  [[[1e300]], [1e-300], {}, 'not-finite', /too small/],
  [
    [
      [1, 2],
      [3, 4],
    ],
    [1, 1],
    { method: 'cg' },
    'not-hermitian',
    /gmres/,
  ],
  [poisson, b, { method: 'gmress' }, 'invalid-option', /Did you mean 'gmres'/],
  [poisson, b, { method: 'cg', restart: 5 }, 'invalid-option', /needs method 'gmres'/],
  [poisson, b, { method: 'gmres', restart: 0 }, 'invalid-option', /restart/],
  [poisson, b, { method: 'direct', preconditioner: 'amg' }, 'invalid-option', /no preconditioner/],
  [poisson, b, { preconditioner: 'ilu' }, 'invalid-option', /Did you mean/],
  [poisson, b, { preconditioner: { type: 'amg', fill: 2 } }, 'invalid-option', /no option 'fill'/],
  [poisson, b, { preconditioner: [[1]] }, 'size-mismatch', /preconditioner is 1×1/],
  [hostOperator(poisson), b, { method: 'direct' }, 'invalid-option', /entries/],
  [hostOperator(poisson), b, { preconditioner: 'amg' }, 'invalid-option', /entries/],
])('bad input %# is refused', (A, rhs, options, code, message) =>
  expectRefusal(() => solve(A, rhs, options), code, message),
);
