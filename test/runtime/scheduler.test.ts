import { describe, expect, test } from 'vitest';
import { describeGpu, gallery, lstsq, solve } from '../../src/index.ts';
import * as x from '../../src/runtime/expression.ts';
import { requireGpu } from '../../src/runtime/gpu/device.ts';
import { bindOperator } from '../../src/runtime/operator.ts';
import { RangeAllocator } from '../../src/runtime/range-allocator.ts';
import { iterate } from '../../src/runtime/scheduler.ts';
import { distance, expectClose, expectRefusal, multiply, randomDense } from '../support/algebra.ts';
import { ALL_BACKENDS, DOUBLE_BACKENDS, GPU_DOUBLE, scalarTypes, withBackend } from '../support/backends.ts';

describe.each(scalarTypes(ALL_BACKENDS))('scalars on $name', (type) => {
  test('every operator', () =>
    withBackend(type, async (backend) => {
      const [a, b] = backend.scalars(2);
      backend.set(a, x.complex(3, 4));
      backend.set(b, x.complex(-1, 2));
      // The expression, its real value (a = 3, b = −1), and its complex value (a = 3 + 4i, b = −1 + 2i).
      const cases = [
        [x.add(a, b, 0.1), 2.1, 2.1, 6],
        [x.sub(a, b), 4, 4, 2],
        [x.mul(a, x.conj(b)), -3, 5, -10],
        [x.div(a, b), -3, 1, -2],
        [x.ratio(a, 0), 0, 0, 0],
        [x.neg(x.real(a)), -3, -3, 0],
        [x.imag(a), 0, 4, 0],
        [x.abs(a), 3, 5, 0],
        [x.sqrt(a), Math.sqrt(3), Math.sqrt(3), 0],
        [x.sqrt(b), 0, 0, 0],
        [x.sub(x.max(a, b), x.min(a, b)), 4, 4, 0],
        [x.mul(x.hypot(x.mul(a, 1e20), x.mul(b, 1e20)), 1e-20), Math.sqrt(10), Math.sqrt(30), 0],
        [x.select(x.less(a, b), a, b), -1, -1, 2],
        [x.select(x.and(x.atMost(a, a), x.or(0, 1)), a, b), 3, 3, 4],
      ];
      const results = backend.coefficients(cases.length);
      for (const [at, [expression]] of cases.entries()) backend.set(results.at(at), expression);
      const [got] = await backend.read(results);
      expectClose(
        got.re,
        cases.map((row) => row[type.complex ? 2 : 1]),
        32 * type.u,
      );
      if (type.complex)
        expectClose(
          got.im,
          cases.map((row) => row[3]),
          32 * type.u,
        );
    }));

  test('a stop needs every lane, and a zero divisor is a breakdown', () =>
    withBackend(type, async (backend) => {
      const [lanes, result] = backend.scalars(2, 3);
      backend.write(lanes, [1, 2, 4]);
      backend.stopIf(x.less(lanes, 3), 'too early');
      backend.set(result, x.div(1, lanes));
      backend.set(result, x.div(1, x.sub(lanes, lanes)));
      backend.set(result, 7);
      expectClose((await backend.read(result))[0].re, [1, 0.5, 0.25], 4 * type.u);
      expect(backend.stop.reason).toBe('breakdown');
      backend.resume();
      backend.stopIf(x.less(lanes, 5), 'all below');
      await backend.read();
      expect(backend.stop.reason).toBe('all below');
    }));
});

const A = gallery.laplace2d(12, 13);
const B = randomDense(A.rows, 1);

/** Conjugate gradients, as a user of the interface would write it. */
async function conjugateGradients(backend, session, source = A) {
  const operator = await bindOperator(session, source);
  const [solution, r, p, q] = [backend.block(A.rows), backend.upload(B), backend.upload(B), backend.block(A.rows)];
  const [rho, next, alpha, beta] = backend.scalars(4);
  backend.dot(rho, r, r);
  const end = await iterate(session, {
    count: 500,
    key: () => 0,
    watch: [solution],
    step() {
      operator.apply(q, p);
      backend.dot(alpha, p, q);
      backend.set(alpha, x.div(rho, alpha));
      backend.axpy(solution, alpha, p);
      backend.axpy(r, x.neg(alpha), q);
      backend.dot(next, r, r);
      backend.stopIf(x.less(next, 1e-20), 'converged');
      backend.set(beta, x.div(next, rho));
      backend.set(rho, next);
      backend.combine(p, [1, r], [beta, p]);
    },
  });
  return { ...end, solution: end.watched[0].scaled(operator.scale), stats: session.stats() };
}

describe.each(DOUBLE_BACKENDS)('the scheduler on $name', (type) => {
  test('the answer and the counts do not depend on the batch length, or on running ahead', async () => {
    const [first, ...others] = await Promise.all(
      [{ batchLength: 1 }, { batchLength: 7 }, { batchLength: 200 }, { batchLength: 7, runAhead: true }].map((tuning) =>
        withBackend(type, conjugateGradients, tuning),
      ),
    );
    expect(first.reason).toBe('converged');
    expect(distance(multiply(A, first.solution), B)).toBeLessThan(1e-9);
    for (const other of others) {
      expect(other.solution.data).toEqual(first.solution.data);
      expect([other.steps, other.stats.iterations, other.stats.matvecs]).toEqual([
        first.steps,
        first.steps,
        first.steps,
      ]);
    }
  });

  test('a host operator runs inside the queue, and not after the stop', async () => {
    let calls = 0;
    const apply = (input, output) => {
      calls++;
      output.set(A.multiply(input));
    };
    const { solution, steps } = await withBackend(type, (backend, session) =>
      conjugateGradients(backend, session, { rows: A.rows, cols: A.cols, apply }),
    );
    expect(distance(multiply(A, solution), B)).toBeLessThan(1e-9);
    expect(calls).toBe(steps + 1);
  });

  test.each([false, true])('an abort ends the iteration, running ahead: %s', async (runAhead) => {
    const controller = new AbortController();
    const run = (backend, session) => {
      const count = backend.scalar();
      return iterate(session, { count: Infinity, key: () => 0, step: () => backend.set(count, x.add(count, 1)) });
    };
    setTimeout(() => controller.abort(), 20);
    await expectRefusal(
      () => withBackend({ options: { ...type.options, signal: controller.signal } }, run, { runAhead }),
      'aborted',
    );
  });

  test('small blocks keep their values when their buffer grows, and reused memory is zero', () =>
    withBackend(type, async (backend) => {
      const kept = backend.scalar();
      backend.set(kept, 3);
      for (let round = 0; round < 2; round++) {
        await backend.scope(async () => {
          const blocks = [backend.coefficients(200, 200), backend.block(300, 2)];
          for (const values of await backend.read(...blocks)) expect(values.re.some(Boolean)).toBe(false);
          for (const block of blocks) backend.fillRandom(block);
        });
        expect((await backend.read(kept))[0].re[0]).toBe(3);
      }
    }));
});

test("a hardware GPU's defaults change no count and no history of a solve", async () => {
  const options = { ...GPU_DOUBLE.options, history: true };
  const [matrix, b] = [gallery.laplace2d(30, 31), randomDense(930, 1).data];
  for (const run of [solve, lstsq]) {
    const [usual, ahead] = await Promise.all(
      [false, true].map((runAhead) =>
        run(matrix, b, { ...options, method: run === solve ? 'cg' : 'lsqr', tuning: { runAhead, subgroups: true } }),
      ),
    );
    expect(usual.converged).toBe(true);
    expect([ahead.x, ahead.history, ahead.stats.matvecs]).toEqual([usual.x, usual.history, usual.stats.matvecs]);
  }
  expect((await requireGpu()).device.features.has('subgroups')).toBe(true);
});

test('a CG step is five dispatches, and every buffer goes back to the pool', async () => {
  await withBackend(GPU_DOUBLE, conjugateGradients);
  const { steps, stats } = await withBackend(GPU_DOUBLE, conjugateGradients, { batchLength: 1 });
  expect(stats.dispatches).toBe(5 * steps + 2);
  expect((await requireGpu()).pool.lent).toBe(0);
});

test('both double-float implementations pass the self-test', async () => {
  const { doubleFloat } = await describeGpu();
  expect(doubleFloat.map(({ arithmetic }) => arithmetic)).toEqual(['float', 'integer']);
  for (const { error } of doubleFloat) expect(error).toBeLessThan(2 ** -45);
});

test('the range allocator reuses and merges freed ranges', () => {
  const ranges = new RangeAllocator(2);
  const [a, b, c, d] = [3, 4, 5, 1].map((size) => ranges.take(size));
  for (const start of [a, c, b]) ranges.give(start);
  expect(ranges.take(12)).toBe(2);
  for (const start of [2, d]) ranges.give(start);
  expect(ranges.top).toBe(2);
});
