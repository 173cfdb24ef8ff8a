// The Lanczos recurrences against the figures of Kim and Chronopoulos (1991) and the examples of Scott (1989).
import { describe, expect, test } from 'vitest';
import { DenseMatrix, eigsh, gallery, SparseMatrix } from '../../src/index.ts';
import { ChebyshevSStepLanczos } from '../../src/krylov/chebyshev-s-step.ts';
import { LanczosExpansion } from '../../src/krylov/lanczos-expansion.ts';
import { OneReductionLanczos } from '../../src/krylov/one-reduction.ts';
import { PeriodicLanczos } from '../../src/krylov/periodic.ts';
import { SStepLanczos } from '../../src/krylov/s-step.ts';
import { SelectiveLanczos } from '../../src/krylov/selective.ts';
import { ThreeTermLanczos } from '../../src/krylov/three-term.ts';
import { hermitianEigen } from '../../src/linalg/host/hermitian-eigen.ts';
import { tridiagonalEigen } from '../../src/linalg/host/tridiagonal-ql.ts';
import { analyzeLdl, factorLdl } from '../../src/linalg/sparse/ldl.ts';
import { matrixOperator } from '../../src/runtime/operator.ts';
import { distance, expectClose, gridEigenvalues, multiply, orthogonalityError } from '../support/algebra.ts';
import { CPU, GPU_SINGLE, withBackend } from '../support/backends.ts';

/** −(e^(−xy)·u_x)_x − (e^(xy)·u_y)_y + u/(1 + x + y) on a 64×64 grid, times h². */
function diffusion(n = 64) {
  const h = 1 / (n + 1);
  const entries = [];
  for (let row = 0; row < n * n; row++) {
    const [p, q] = [row % n, Math.floor(row / n)];
    const [x, y] = [(p + 1) * h, (q + 1) * h];
    entries.push([row, row, h ** 2 / (1 + x + y)]);
    for (const [dp, dq] of [
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ]) {
      const weight = Math.exp((dp ? -1 : 1) * (x + (dp * h) / 2) * (y + (dq * h) / 2));
      entries.push([row, row, weight]);
      if (Math.min(p + dp, q + dq) >= 0 && Math.max(p + dp, q + dq) < n)
        entries.push([row, row + dp + n * dq, -weight]);
    }
  }
  const [i, j, values] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets({ rows: n * n, cols: n * n, i, j, values });
}

const RECURRENCES = {
  standard: (session, space) => new ThreeTermLanczos(session, space),
  'one reduction': (session, space) =>
    new OneReductionLanczos(session, space, session.backend.block(space.locked.rows, 4)),
  periodic: (session, space) => new PeriodicLanczos(session, space, 90),
  selective: (session, space) => new SelectiveLanczos(session, space, 90),
  ...Object.fromEntries(
    [3, 8, 16].map((s) => [`Chebyshev s = ${s}`, (session, space) => new ChebyshevSStepLanczos(session, space, s)]),
  ),
  ...Object.fromEntries(
    [1, 2, 3, 4, 5, 8].map((s) => [`s = ${s}`, (session, space) => new SStepLanczos(session, space, s)]),
  ),
};

/** Runs a recurrence, counting its products and the sweeps that end in a reduction. */
function run(type, name, A, steps, start = new Float64Array(A.rows).fill(1)) {
  return withBackend(type, async (backend, session) => {
    const counts = { products: 0, dots: 0, reductions: 0 };
    const stored = matrixOperator(backend, A);
    const operator = {
      apply: (y, x) => {
        counts.products++;
        stored.apply(y, x);
      },
    };
    const recurrence = RECURRENCES[name](session, { operator, locked: backend.block(A.rows, 0) });
    recurrence.begin(backend.upload(DenseMatrix.fromColumns([start])));
    await backend.read();
    counts.products = 0;
    const runStages = backend.executor.run.bind(backend.executor);
    backend.executor.run = (stages, serial) => {
      for (const { work } of stages) {
        const dots = (work.steps ?? []).filter(({ kind }) => kind === 'dot');
        counts.reductions += Math.sign(dots.length);
        for (const { out } of dots) counts.dots += out.cols;
      }
      return runStages(stages, serial);
    };
    await recurrence.extend(steps);
    const ritzValues = (order) =>
      tridiagonalEigen(Float64Array.from(recurrence.alpha.slice(0, order)), Float64Array.from(recurrence.beta)).values;
    const [basis] = recurrence.basis ? await backend.read(recurrence.basis.columns(0, steps)) : [];
    return { ...recurrence, ritzValues, counts, basis };
  });
}

describe('the diffusion problem of order 4096', () => {
  const A = diffusion();
  const largest = ({ ritzValues }) => [10, 20, 30, 40].map((order) => ritzValues(order).at(-1));
  const published = [10.704428015, 11.083956095, 11.086467171, 11.086467882];

  test.each([
    'standard',
    'one reduction',
    'periodic',
    'selective',
    's = 1',
    's = 2',
    's = 3',
    's = 4',
    's = 5',
    'Chebyshev s = 8',
    'Chebyshev s = 16',
  ])('%s', async (name) => {
    const result = await run(CPU, name, A, 40);
    expectClose(largest(result), published, 1e-8);
    expectClose(result.alpha.slice(0, 3), [0.067965475466, 3.072735362259, 4.979228308122], 1e-11);
    expectClose(result.beta.slice(0, 3), [0.290757644352, 2.05494057457, 2.516698216141], 1e-11);
  });

  test.each(['standard', 'one reduction', 's = 1', 's = 2', 'Chebyshev s = 3'])('%s in f32', async (name) => {
    expectClose(largest(await run(GPU_SINGLE, name, A, 40)), published, 1e-5);
  });

  test('s = 3 has the Ritz values of standard Lanczos', async () => {
    expectClose(
      (await run(CPU, 's = 3', A, 12)).ritzValues(12),
      (await run(CPU, 'standard', A, 12)).ritzValues(12),
      1e-10,
    );
  });

  test('s = 8 is reported as unstable', async () => {
    expect((await run(CPU, 's = 8', A, 40)).end).toBe('unstable');
  });

  test('at s = 5 the lowest pairs take a Chebyshev basis about twice the products of two passes, and monomials fail', async () => {
    const solve = (options) => eigsh(A, { k: 3, which: 'smallest', ...options });
    const [plain, stable] = [await solve({ method: 'two-pass-lanczos' }), await solve({ s: 5 })];
    expect(stable.status).toBe('converged');
    expectClose(stable.values, plain.values, 1e-12);
    expectClose([stable.values[0]], [0.0050129], 1e-7);
    expect(stable.stats.matvecs).toBeLessThan(2 * plain.stats.matvecs);
    const { status, stats } = await solve({ s: 5, basis: 'monomial' });
    expect(status).toBe('breakdown');
    expect(stats.notes.join()).toMatch(/collapses/);
  });

  test('twelve steps cost what the paper counts', async () => {
    expect((await run(CPU, 'standard', A, 12)).counts).toEqual({ products: 12, dots: 24, reductions: 24 });
    expect((await run(CPU, 'one reduction', A, 12)).counts).toEqual({ products: 12, dots: 24, reductions: 12 });
    // The last β of a block comes with the next one, so three blocks of four give eleven.
    expect((await run(CPU, 's = 4', A, 11)).counts).toEqual({ products: 15, dots: 24, reductions: 3 });
  });
});

describe('diag(0.01, …, 0.99, 2)', () => {
  const A = SparseMatrix.fromDiagonal([...Array.from({ length: 99 }, (_, i) => (i + 1) / 100), 2]);
  const copies = (values) => values.filter((value) => Math.abs(value - 2) < 1e-8).length;

  test('without reorthogonalisation, 2 comes back as ghosts', async () => {
    const { ritzValues } = await run(CPU, 'standard', A, 80);
    expect([30, 40, 60, 80].map((order) => copies(ritzValues(order)))).toEqual([1, 2, 3, 4]);
  });

  test('a few periodic passes keep it single', async () => {
    const { ritzValues, basis, passes } = await run(CPU, 'periodic', A, 80);
    expect(copies(ritzValues(80))).toBe(1);
    expect(orthogonalityError(basis)).toBeLessThan(2 ** -26);
    expect(passes).toBeLessThanOrEqual(10);
  });

  test('so does selective orthogonalisation, against few vectors', async () => {
    const { ritzValues, basis } = await run(CPU, 'selective', A, 80);
    expect(copies(ritzValues(80))).toBe(1);
    expect(orthogonalityError(basis)).toBeLessThan(2 ** -26);
    expect((await run(CPU, 'selective', A, 30)).coordinates).toHaveLength(1);
  });
});

test.each(['standard', 'one reduction'])('%s finds β = 1e-8 beside α = 1', async (name) => {
  const { beta } = await run(
    CPU,
    name,
    DenseMatrix.fromRows([
      [1, 1e-8],
      [1e-8, 0],
    ]),
    1,
    [1, 0],
  );
  expectClose(beta, [1e-8], 1e-22);
});

test.each([1, 3])('blocks of %i keep the Lanczos relation and orthogonality', (width) =>
  withBackend(CPU, async (backend, session) => {
    const A = gallery.laplace2d(9);
    const basis = backend.block(81, 13 * width);
    const expansion = new LanczosExpansion(session, {
      operator: matrixOperator(backend, A),
      basis,
      width,
      dimension: 81,
    });
    backend.fillRandom(basis.columns(0, width));
    expansion.orthonormalize(0);
    const H = await expansion.extend(0, 12, false);
    const [V] = await backend.read(basis);
    const band = (i, j) => (Math.abs(i - j) > width ? 0 : H.re[Math.max(i, j) + Math.min(i, j) * H.rows]);
    const T = new DenseMatrix(
      H.rows,
      H.cols,
      H.re.map((_, at) => band(at % H.rows, Math.floor(at / H.rows))),
    );
    expect(orthogonalityError(V)).toBeLessThan(1e-14);
    expect(distance(multiply(A, V.submatrix(0, 0, 81, H.cols)), multiply(V, T))).toBeLessThan(1e-14);
  }),
);

describe('the 10×10 grid, from random vectors', () => {
  const A = gallery.laplace2d(10);
  const exact = gridEigenvalues(10, 10).toReversed();

  /** The Ritz values after so many block steps with full reorthogonalisation, descending. */
  const ritzValues = (M, width, steps) =>
    withBackend(CPU, async (backend, session) => {
      const basis = backend.block(100, (steps + 1) * width);
      const expansion = new LanczosExpansion(session, {
        operator: matrixOperator(backend, M),
        basis,
        width,
        dimension: 100,
      });
      backend.fillRandom(basis.columns(0, width));
      expansion.orthonormalize(0);
      await expansion.extend(0, steps, false);
      const [V] = await backend.read(basis.columns(0, steps * width));
      return [...hermitianEigen(multiply(V.adjoint(), multiply(M, V))).values].toReversed();
    });

  test('35 steps of width 2 give the double value twice, and 40 single steps give it once', async () => {
    expectClose((await ritzValues(A, 2, 35)).slice(0, 4), exact.slice(0, 4), 1e-12);
    expect((await ritzValues(A, 1, 40)).filter((value) => Math.abs(value - 7.60149301) < 1e-8)).toHaveLength(1);
  });

  test('ten steps on the inverse at σ = 3 give 2.974908208656', async () => {
    const shifted = A.plus(SparseMatrix.identity(100), -3);
    const factor = await factorLdl(await analyzeLdl(shifted), shifted);
    const thetas = await ritzValues(factor.solve(DenseMatrix.identity(100)), 1, 10);
    factor.close();
    expectClose([3 + 1 / thetas.at(-1)], [2.974908208656], 1e-12);
  });
});
