// Aborts, and users' operators and callbacks that fail, in each family of solvers.
import { describe, expect, test } from 'vitest';
import { eig, eigh, eigsh, gallery, lstsq, solve, svd, svds, wgslOperator } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { CPU, GPU_SINGLE } from '../support/backends.ts';
import { expectNoLeaks, expectUsable, GRID, LOAD } from './support.ts';

expectNoLeaks();

const ITERATIVE = {
  lanczos: (options, A = GRID) => eigsh(A, { k: 2, method: 'lanczos', ...options }),
  cg: (options, A = GRID) => solve(A, LOAD, { method: 'cg', ...options }),
  lobpcg: (options, A = GRID) => eigsh(A, { k: 2, which: 'smallest', method: 'lobpcg', ...options }),
  'default eigsh': (options, A = GRID) => eigsh(A, { k: 2, which: 'smallest', ...options }),
  'default solve': (options, A = GRID) => solve(A, LOAD, options),
  lstsq: (options, A = GRID) => lstsq(A, LOAD, options),
  svds: (options, A = GRID) => svds(A, { k: 2, ...options }),
};
const DIRECT = {
  'shift-invert': (options) => eigsh(GRID, { k: 2, sigma: 1, ...options }),
  direct: (options) => solve(GRID, LOAD, { method: 'direct', ...options }),
  eigh: (options) => eigh(GRID, { ...options, tuning: { hostThreshold: 32 } }),
  svd: (options) => svd(gallery.laplace1d(40), { ...options, tuning: { hostThreshold: 8 } }),
  eig: (options) => eig(gallery.convectionDiffusion2d(6), { ...options, tuning: { hostThreshold: 8 } }),
};

/** The grid as an operator that calls `fail(y)` on its twelfth product. */
function failing(fail) {
  let calls = 0;
  const apply = (x, y) => {
    y.set(GRID.multiply(x));
    if (++calls === 12) fail(y);
  };
  return { rows: GRID.rows, cols: GRID.cols, apply, applyAdjoint: apply };
}

function boom() {
  throw new Error('boom');
}

describe.each([CPU, GPU_SINGLE])('$name', ({ name, options }) => {
  // Clean-up is shared, so two solvers stand for all on the GPU, where each costs its shaders.
  const [iterative, direct] = [ITERATIVE, DIRECT].map(Object.entries);
  const [withOperators, all] =
    name === 'cpu' ? [iterative, [...iterative, ...direct]] : [0, 1].map(() => iterative.slice(0, 2));

  test.each(all)('%s stops at an abort or at a callback that throws', async (_, call) => {
    await expectRefusal(() => call({ ...options, signal: AbortSignal.abort() }), 'aborted');
    const controller = new AbortController();
    let reports = 0;
    const onProgress = () => controller.abort(++reports);
    await expectRefusal(() => call({ ...options, signal: controller.signal, onProgress }), 'aborted');
    expect(reports).toBe(1);
    await expectRefusal(() => call({ ...options, onProgress: boom }), 'callback-failed', /onProgress threw: boom/);
    await expectUsable(options);
  });

  test.each(withOperators)('%s stops at an operator that throws or gives NaN', async (_, call) => {
    await expectRefusal(() => call(options, failing(boom)), 'callback-failed', /A\.apply(Adjoint)? threw: boom/);
    await expectRefusal(
      () =>
        call(
          options,
          failing((y) => y.fill(Number.NaN, 3)),
        ),
      'not-finite',
      /y\[3\]/,
    );
    await expectUsable(options);
  });

  test('a preconditioner is held to the same', async () => {
    await expectRefusal(() => ITERATIVE.cg({ ...options, preconditioner: failing(boom) }), 'callback-failed', /boom/);
    const preconditioner = failing((y) => y.fill(Infinity));
    await expectRefusal(() => ITERATIVE.cg({ ...options, preconditioner }), 'not-finite', /preconditioner/);
  });

  test('an async callback that rejects ends the solve, not the process', async () => {
    const onProgress = async () => boom();
    await expectRefusal(() => ITERATIVE.lanczos({ ...options, onProgress }), 'callback-failed', /boom/);
  });

  test('a timer can abort a solve that would take hours', async () => {
    const A = gallery.laplace1d(100_000);
    const endless = { k: 1, which: 'smallest', method: 'lanczos', maxIterations: Infinity };
    await expectRefusal(() => eigsh(A, { ...endless, ...options, signal: AbortSignal.timeout(200) }), 'aborted');
  });
});

test('WGSL that overflows never gives a NaN answer', async () => {
  const code = 'fn apply(i: u32) -> T { return mul(mul(x(i), from_real(big())), from_real(big())); }';
  const shape = { rows: GRID.rows, cols: GRID.cols, code, constants: { big: 1e29 } };
  await expectRefusal(() => ITERATIVE.cg(GPU_SINGLE.options, wgslOperator(shape)), 'not-finite');
  // With a norm there is no trial product, and the host never sees the overflow.
  const { x, status } = await ITERATIVE.cg(GPU_SINGLE.options, wgslOperator({ ...shape, norm: 1 }));
  expect([status, x.every(Number.isFinite)]).toEqual(['breakdown', true]);
});
