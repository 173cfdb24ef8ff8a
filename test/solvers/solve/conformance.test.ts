// What every method of solve and lstsq must do. The rows come from the method tables, so a new method is tested here
// as soon as it has a name.
import { describe, expect, test } from 'vitest';
import { DenseMatrix, lstsq, SparseMatrix, solve } from '../../../src/index.ts';
import { firstNonFinite, mapParts, norm2 } from '../../../src/matrix/values.ts';
import { LSTSQ_METHODS } from '../../../src/solvers/lstsq/options.ts';
import { linearMethods } from '../../../src/solvers/solve/methods/table.ts';
import { expectRefusal, randomDense } from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes } from '../../support/backends.ts';
import {
  asColumn,
  difference,
  expectSolved,
  gridSystem,
  hostOperator,
  randomVector,
  relativeResidual,
} from '../../support/linear-systems.ts';

const ROWS = [
  ...Object.entries(linearMethods()).map(([method, { hermitian = false }]) => ({ method, call: solve, hermitian })),
  ...LSTSQ_METHODS.map((method) => ({ method, call: lstsq, hermitian: false })),
];
/** Between them the two GPU rows have both formats and both fields. */
const GPU_TYPES = [
  { ...GPU_DOUBLE, complex: false, tol: 1e-8 },
  { ...GPU_SINGLE, complex: true, tol: 1e-4 },
];

const times = (values, factor) => mapParts(values, (part) => part.map((value) => value * factor));

/** A consistent system. For lstsq it has more rows than columns. */
function problemFor({ call, hermitian }, complex) {
  const square = gridSystem({ hermitian, complex });
  const A =
    call === solve ? square : SparseMatrix.fromDense(square.toDense().submatrix(0, 0, square.rows, square.cols - 20));
  const x = randomVector(A.cols, complex);
  return { A, x, b: A.multiply(x) };
}

describe.each(ROWS)('$method', (row) => {
  const { method, call } = row;
  const iterative = method !== 'direct';
  // In lstsq the preconditioner is the covariance.
  const preconditionings = (A) =>
    call === solve
      ? ['jacobi', 'block-jacobi', 'chebyshev', 'amg', row.hermitian ? 'ic0' : 'ilu0'].map((preconditioner) => ({
          preconditioner,
        }))
      : [{ covariance: new Float64Array(A.cols).map((_, i) => 1 / (5.5 + Math.sin(i)) ** 2) }];
  const takesPreconditioner = iterative && method !== 'usymqr';

  describe.each(scalarTypes([CPU]))('on $name', ({ options, complex }) => {
    const { A, x, b } = problemFor(row, complex);
    const run = (more = {}, matrix = A, rhs = b) => call(matrix, rhs, { ...options, method, ...more });

    test('converges, with a history, the same bits each time, and its input unchanged', async () => {
      const before = structuredClone([A.values, b]);
      const result = await run({ history: true });
      expectSolved(A, b, result);
      expect(difference(result.x, x)).toBeLessThan(1e-6 * norm2(x));
      expect(result.stats.method).toBe(method);
      expect(result.history.length).toBe(result.stats.iterations + 1);
      expect(result.history[0]).toBeCloseTo(1, 12);
      expect(result.history.at(-1)).toBeLessThan(1e-7);
      expect((await run({ tuning: { batchLength: 3 } })).x).toEqual(result.x);
      expect([A.values, b]).toEqual(before);
    });

    if (takesPreconditioner) {
      test('converges preconditioned', async () => {
        const plain = (await run()).stats.iterations;
        const counts = [];
        for (const more of preconditionings(A)) {
          const result = await run(more);
          expectSolved(A, b, result);
          counts.push(result.stats.iterations);
        }
        expect(Math.min(...counts)).toBeLessThanOrEqual(call === solve ? plain / 2 : plain);
      });
    }

    test('takes a dense matrix, and an operator', async () => {
      for (const form of iterative ? [A.toDense(), hostOperator(A)] : [A.toDense()])
        expectSolved(A, b, await run({}, form));
    });

    test('b = 0 and an exact start need no iteration', async () => {
      const zero = await run({}, A, times(b, 0));
      expect([zero.status, zero.stats.iterations, zero.residual, norm2(zero.x)]).toEqual(['converged', 0, 0, 0]);
      const exact = await run({ x0: x });
      expect([exact.status, exact.stats.iterations, exact.x]).toEqual(['converged', 0, x]);
    });

    test('converges from a poor start', async () => {
      expectSolved(A, b, await run({ x0: times(randomVector(A.cols, complex, 7), 100) }));
    });

    test('solves with the identity, and with order 1', async () => {
      for (const order of [1, 5]) {
        const [identity, rhs] = [SparseMatrix.identity(order), randomVector(order, complex)];
        expectSolved(identity, rhs, await run({}, identity, rhs));
      }
    });

    test.each([
      [1e100, 1],
      [1e-100, 1e100],
      [1e-100, 1e-100],
    ])('A scaled by %d and b by %d', async (ofA, ofB) => {
      expectSolved(A.scaled(ofA), times(b, ofB), await run({}, A.scaled(ofA), times(b, ofB)));
    });

    test('stops at the iteration limit with its true residual', async () => {
      for (const maxIterations of iterative ? [0, 2] : [0]) {
        const result = await run({ maxIterations });
        expect([result.converged, result.status, result.stats.iterations]).toEqual([
          false,
          'max-iterations',
          maxIterations,
        ]);
        expect(result.residual).toBeCloseTo(relativeResidual(A, result.x, b), 12);
        expect(result.residual).toBeLessThanOrEqual(1 + 1e-12);
      }
    });

    test('an unreachable tolerance ends early, at a good answer', async () => {
      const rhs = call === solve ? randomVector(A.rows, complex, 9) : b;
      const result = await run({ tol: 1e-30, maxIterations: 20_000 }, A, rhs);
      expect(result.converged).toBe(result.residual <= 1e-30);
      expect(result.status).not.toBe('max-iterations');
      expect(relativeResidual(A, result.x, rhs)).toBeLessThan(1e-13);
    });

    if (call === solve) {
      test('a singular or zero matrix gives a finite x that is no worse than none', async () => {
        for (const diagonal of [
          [1, 2, 3, 0],
          [0, 0, 0, 0],
        ]) {
          const [singular, rhs] = [SparseMatrix.fromDiagonal(diagonal), randomVector(4, complex)];
          const result = await run({}, singular, rhs);
          expect([result.converged, firstNonFinite(result.x)]).toEqual([false, -1]);
          expect(relativeResidual(singular, result.x, rhs)).toBeLessThanOrEqual(1 + 1e-12);
        }
      });

      test('solves several right-hand sides of any sizes, among them zero and a repeat', async () => {
        const other = randomDense(A.rows, 1, complex, 4).data;
        const B = DenseMatrix.fromColumns([b, times(b, 0), times(other, 1e-80), b, times(other, 3)]);
        const result = await run({}, A, B);
        expect([result.status, norm2(result.x.column(1))]).toEqual(['converged', 0]);
        for (const j of [0, 2, 3, 4])
          expect(relativeResidual(A, result.x.column(j), B.column(j))).toBeLessThan(1.001e-8);
      });
    }

    test('reports progress, and obeys an abort', async () => {
      const controller = new AbortController();
      await expectRefusal(() => run({ signal: controller.signal, onProgress: () => controller.abort() }), 'aborted');
    });
  });

  test.each(GPU_TYPES)('on $name, complex $complex: scaled, and as on the CPU', async ({ options, complex, tol }) => {
    const problem = problemFor(row, complex);
    const [A, b] = [problem.A.scaled(1e100), times(problem.b, 1e-100)];
    const more = takesPreconditioner && !complex ? preconditionings(A)[0] : {};
    const result = await call(A, b, { ...options, method, ...more });
    expect(result.stats.backend).toBe('gpu');
    expectSolved(A, b, result, tol);
    const reference = await call(A, b, { ...CPU.options, method, tol, ...more });
    expect(Math.abs(result.stats.iterations - reference.stats.iterations)).toBeLessThanOrEqual(
      2 + reference.stats.iterations / 10,
    );
    expect(difference(result.x, reference.x)).toBeLessThan(100 * tol * norm2(asColumn(reference.x).data));
  });
});
