import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix, solve } from '../../../../src/index.ts';
import { combine, expectClose, expectRefusal, randomDense } from '../../../support/algebra.ts';
import { DOUBLE_BACKENDS, GPU_SINGLE } from '../../../support/backends.ts';
import { BAND, BREAKDOWNS, fromRows, residualOf, VARIANTS, wiggle } from './problems.ts';

const blocksIn = ({ notes }) => notes.map((note) => note.match(/\d+/g).map(Number));

describe.each(DOUBLE_BACKENDS)('look-ahead on $name', ({ options }) => {
  test.each(BREAKDOWNS)(
    'QMR solves problem %# in as many steps as it has unknowns',
    async ({ A, b, shadow, x, blocks }) => {
      const result = await solve(A, b, { ...options, method: 'qmr', shadow, tol: 1e-11 });
      expect([result.converged, result.stats.iterations, blocksIn(result.stats)]).toEqual([true, b.length, blocks]);
      expectClose(result.x, x, 1e-10);
    },
  );
});

test('look-ahead hands back to the batched steps with nothing lost, in complex arithmetic too', async () => {
  // On a 3-cyclic matrix, shifted, every third pair is orthogonal if b lies in one of the three parts.
  const random = randomDense(36, 36, true);
  const cyclic = (part) =>
    part.map((entry, at) => ((Math.floor((at % 36) / 12) + 2) % 3 === Math.floor(at / 432) ? entry / 4 : 0));
  const A = combine(
    1,
    new DenseMatrix(36, 36, { re: cyclic(random.re), im: cyclic(random.im) }),
    1,
    DenseMatrix.identity(36),
  );
  const b = wiggle(36).fill(0, 12);
  const { converged, stats } = await solve(A, b, { method: 'qmr' });
  const optimal = (await solve(A, b, { method: 'gmres', restart: 36 })).stats.iterations;
  expect([converged, blocksIn(stats).slice(0, 3)]).toEqual([
    true,
    [
      [2, 2],
      [2, 5],
      [2, 8],
    ],
  ]);
  expect(stats.iterations).toBeLessThanOrEqual(optimal + 4);
});

describe.each(VARIANTS)('%j', (options) => {
  test('cures each breakdown by a restart, at any scale', async () => {
    for (const { A, b, shadow, x } of BREAKDOWNS) {
      for (const scale of [1, 1e-100 / 3]) {
        const matrix = (Array.isArray(A) ? DenseMatrix.fromRows(A) : A).scaled(scale);
        const result = await solve(matrix, b, { ...options, ...(options.method !== 'block-two-sided' && { shadow }) });
        expectClose(
          result.x.map((entry) => entry * scale),
          x,
          1e-6,
        );
      }
    }
  });

  test('reports a singular, inconsistent system with a finite x', async () => {
    for (const A of [SparseMatrix.fromDiagonal([0, 0, 0]), SparseMatrix.fromDiagonal([1, 2, 0])]) {
      const { x, converged } = await solve(A, [1, 1, 1], options);
      expect(converged).toBe(false);
      expect(residualOf(A, [1, 1, 1], x)).toBeLessThanOrEqual(1);
    }
  });

  test('solves columns that end at different times', async () => {
    const A = fromRows(50, (i) => [
      [i, 3 + (i % 3)],
      [i + 1, 1],
      [i + 3, -1],
    ]);
    const B = DenseMatrix.fromColumns([wiggle(50), wiggle(50).fill(0, 1), wiggle(50).fill(0, 4), new Float64Array(50)]);
    const { x, converged } = await solve(A, B, options);
    expect(converged).toBe(true);
    expect(residualOf(A, B, x)).toBeLessThan(1e-8);
  });
});

test('the Hermitian methods cure a breakdown at the first step', async () => {
  const pivot = await solve(
    [
      [0, 1],
      [1, 0],
    ],
    [1, 0],
    { method: 'block-lanczos' },
  );
  expectClose(pivot.x, [0, 1], 1e-8);
  // bᵀb = 0
  const [A, b] = [
    DenseMatrix.fromRows([
      [2, 1],
      [1, 3],
    ]),
    { re: [1, 0], im: [0, 1] },
  ];
  expect(residualOf(A, b, (await solve(A, b, { method: 'qmr', structure: 'symmetric' })).x)).toBeLessThan(1e-8);
});

test('block Lanczos takes a preconditioner, and fewer steps for more columns', async () => {
  const [A, B] = [gallery.laplace2d(24), randomDense(576, 8)];
  for (const preconditioner of ['none', 'ic0']) {
    const [block, single] = await Promise.all(
      ['block-lanczos', 'cg'].map((method) => solve(A, B, { method, preconditioner })),
    );
    expect(residualOf(A, B, block.x)).toBeLessThan(1e-8);
    expect(block.stats.iterations).toBeLessThan(0.75 * single.stats.iterations);
  }
});

test('bad options are refused', async () => {
  const refused = (options, code, message) => expectRefusal(() => solve(BAND.A, BAND.b, options), code, message);
  await refused({ method: 'bicg', shadow: [1, 2] }, 'size-mismatch', /shadow has 2 rows/);
  await refused({ method: 'bicg', shadow: new Float64Array(200) }, 'invalid-option', /nonzero/);
  await refused({ method: 'cgs', shadow: { re: BAND.b, im: BAND.b } }, 'invalid-option', /shadow is complex/);
  await refused({ method: 'bicg', recurrence: 'orthmin' }, 'invalid-option', /Did you mean 'orthomin'/);
  await refused({ method: 'bicgstabl', degree: 9 }, 'invalid-option', /from 1 to 8/);
  await refused({ method: 'qmr', structure: 'symmetric', lookAhead: true }, 'invalid-option', /no look-ahead/);
});

describe('on the GPU', () => {
  const queued = [
    ...VARIANTS.filter(({ method }) => method !== 'block-two-sided'),
    { method: 'qmr', structure: 'toeplitz' },
    { method: 'bicgstabl', degree: 1 },
  ];

  test.each(queued)('%j makes at most one readback in 8 iterations', async (options) => {
    // A long run on a slow problem, so that the reads at its two ends count for little.
    const { stats } = await solve(gallery.laplace1d(400), wiggle(400), {
      ...GPU_SINGLE.options,
      ...options,
      tol: 1e-7,
      maxIterations: 64,
    });
    expect([stats.backend, stats.iterations]).toEqual(['gpu', 64]);
    expect(stats.readbacks).toBeLessThanOrEqual(64 / 8);
  });
});
