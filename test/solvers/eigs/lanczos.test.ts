// The two-sided, look-ahead, maximal and K₋-Lanczos methods, on the problems of their papers.
import { describe, expect, it } from 'vitest';
import { randomStream } from '../../../src/core/random.ts';
import { DenseMatrix, eig, eigs, nonHermitianLanczos, SparseMatrix } from '../../../src/index.ts';
import { LookAheadLanczos } from '../../../src/krylov/look-ahead.ts';
import { complexOf, modulus } from '../../../src/linalg/host/complex.ts';
import { gaussianSolve } from '../../../src/linalg/host/gaussian.ts';
import { placeInto } from '../../../src/linalg/host/products.ts';
import { norm2 } from '../../../src/matrix/values.ts';
import { matrixOperator } from '../../../src/runtime/operator.ts';
import { KLanczosProcess } from '../../../src/solvers/eigs/methods/k-lanczos.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  multiply,
  randomDense,
  randomHermitian,
  scaleColumns,
} from '../../support/algebra.ts';
import { CPU, GPU_DOUBLE, scalarTypes, withBackend } from '../../support/backends.ts';
import {
  best,
  cyclicShift,
  expectSpectrum,
  frank,
  listOf,
  matrixOf,
  rootsOfUnity,
  sparseOf,
  spiral,
  withProblem,
  worstLeftResidual,
} from './support.ts';

const square = (M, n) => M.submatrix(0, 0, n, n);
const leading = (M, cols) => M.submatrix(0, 0, M.rows, cols);

/** The classical process with short recurrences, and so with no cure for the loss of biorthogonality. */
function classical(A, right, left, steps) {
  return withBackend(CPU, async (backend) => {
    const process = new LookAheadLanczos(backend, matrixOperator(backend, A, 1, true), { rule: 'none' });
    backend.write(process.right, right);
    backend.write(process.left, left);
    process.begin();
    const [H, Q, W] = [new DenseMatrix(steps + 1, steps), [], []];
    for (let j = 0; ; j++) {
      const [q, w] = await backend.read(process.right, process.left);
      Q.push(q.data);
      W.push(w.data);
      if (j === steps) return { H, Q: DenseMatrix.fromColumns(Q), W: DenseMatrix.fromColumns(W) };
      const { column, first } = await process.step();
      placeInto(H, column, first, j);
    }
  });
}

/** The relative error of the Ritz value that follows an eigenvalue. Others can stray beyond the spectrum for a step. */
async function ritzError({ H }, value) {
  const { values } = await eig(square(H, H.cols), { vectors: false });
  return Math.min(...listOf(values).map(({ re, im }) => Math.hypot(re - value, im))) / Math.abs(value);
}

/** Standard normal entries, by the Box-Muller transform. */
function normalColumn(n, seed) {
  const random = randomStream(seed);
  return new DenseMatrix(
    n,
    1,
    Array.from({ length: n }, () => Math.sqrt(-2 * Math.log(Math.abs(random()))) * Math.cos(Math.PI * random())),
  );
}

/** Σ a·b with no rounding but the last, in integers. */
function exactSum(pairs) {
  const whole = (x) => BigInt(x * 2 ** 300);
  return Number(pairs.reduce((sum, [a, b]) => (a && b ? sum + whole(a) * whole(b) : sum), 0n)) / 2 ** 600;
}

function brusselator() {
  const stiffness = (101 / 0.51302) ** 2;
  return sparseOf(200, (i, j) => {
    const [isY, gap] = [i >= 100, Math.abs(i - j)];
    if (isY !== j >= 100) return gap === 100 ? (isY ? -5.45 : 4) : 0;
    return (isY ? 0.004 : 0.008) * stiffness * ([-2, 1][gap] ?? 0) + (gap ? 0 : isY ? -4 : 4.45);
  });
}

/** The transpose of the random walk on a triangular grid. */
function randomWalk(k) {
  const index = (x, y) => x + y * (k + 1) - (y * (y - 1)) / 2;
  const [i, j, values] = [[], [], []];
  for (let y = 0; y <= k; y++) {
    for (let x = 0; x + y <= k; x++) {
      const down = (x + y) / (2 * k);
      const moves = [
        [x - 1, y, y ? down : 2 * down],
        [x, y - 1, x ? down : 2 * down],
        [x + 1, y, 0.5 - down],
        [x, y + 1, 0.5 - down],
      ];
      for (const [toX, toY, chance] of moves.filter(([a, b]) => a >= 0 && b >= 0 && a + b <= k)) {
        i.push(index(toX, toY));
        j.push(index(x, y));
        values.push(chance);
      }
    }
  }
  return SparseMatrix.fromTriplets({ rows: index(0, k) + 1, cols: index(0, k) + 1, i, j, values });
}

function kMatrix(A, B, sign = -1) {
  const n = A.rows;
  const N = DenseMatrix.zeros(2 * n, 2 * n, A.complex);
  for (const [at, M] of [A, B, B.scaled(sign), A.scaled(sign)].entries()) placeInto(N, M, n * (at >> 1), n * (at & 1));
  return N;
}

describe.each([...scalarTypes([CPU]), { ...GPU_DOUBLE, complex: false }])(
  'the Lanczos eigensolvers on $name',
  ({ options, complex }) => {
    it.each(options.backend === 'cpu' ? ['two-sided', 'look-ahead', 'maximal'] : ['maximal'])(
      '%s finds triplets',
      async (method) => {
        const { A, values } = spiral(options.backend === 'cpu' ? 61 : 12, complex);
        const result = await eigs(A, { k: 3, method, ...options });
        expect(result.converged).toBe(true);
        expectSpectrum(result.values, best(values, modulus, 3), 1e-8);
        expect(worstLeftResidual(A, result.values, result.leftVectors)).toBeLessThanOrEqual(
          Math.max(...result.backwardErrors) + 1e-12,
        );
      },
    );

    it('k-lanczos gives exact ± pairs', async () => {
      const n = options.backend === 'cpu' ? 60 : 8;
      const N = kMatrix(randomDense(n, n, complex, 1), randomDense(n, n, complex, 2));
      const result = await eigs(N, { k: 8, method: 'k-lanczos', ...options });
      const found = listOf(result.values);
      expect(result.converged).toBe(true);
      expectClose(
        found.map(modulus),
        listOf((await eig(N)).values)
          .slice(0, 8)
          .map(modulus),
        1e-7,
      );
      expectSpectrum(
        found.slice(0, 4).map(({ re, im }) => complexOf(-re, -im)),
        found.slice(0, 4),
        0,
      );
    });
  },
);

describe("Bai's analysis", () => {
  it('loses biorthogonality just as the residual vanishes', async () => {
    const A = SparseMatrix.fromDiagonal([0, 1e-4, 2e-4, 3e-4, 4e-4, 1]);
    const { H, Q, W } = await classical(A, [1, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, -1], 5);
    const cosines = multiply(W.adjoint(), Q).diagonal().map(Math.abs);
    const losses = [];
    for (const [j, expected] of [
      [2, 2.58e-4],
      [3, 3.06e-8],
      [4, 3.1e-12],
      [5, 0],
    ]) {
      // In the paper's scaling each vector is ours over the root of its cosine.
      const z = (await eig(square(H, j))).vectors.column(0).re;
      const length = norm2(z.map((entry, i) => entry * Math.sqrt(cosines[i])));
      const residual = (Math.abs(H.data[j + (j - 1) * 6] * z[j - 1]) * Math.sqrt(cosines[j])) / length;
      const loss = Math.abs(multiply(W.adjoint(), leading(Q, j)).multiply(z)[j]) / Math.sqrt(cosines[j]) / length;
      if (expected) expect(Math.abs(residual / expected - 1)).toBeLessThan(0.02);
      expect(loss * residual).toBeLessThan(1e-14);
      losses.push(loss);
    }
    expect(losses[3]).toBeGreaterThan(0.03);
  });

  it('reaches the published values of the Frank and Brusselator matrices', async () => {
    const starts = (n) => [1, 2].map((seed) => randomDense(n, 1, false, seed));
    const ofFrank = await classical(frank(30), ...starts(30), 20);
    expect(await ritzError(ofFrank, 96.20062229328506)).toBeLessThan(1e-10);
    for (let seed = 1; seed <= 9; seed++) {
      const [u, v] = [seed, 100 + seed].map((own) => normalColumn(200, own).data);
      const { T } = await nonHermitianLanczos(brusselator(), u, v, { steps: 110 });
      expect(await ritzError({ H: T.toDense() }, -1235.50691956353), `start ${seed}`).toBeLessThan(1e-9);
    }
  });

  it.each([
    ['the diagonal matrix', SparseMatrix.fromDiagonal([0, 1e-4, 2e-4, 3e-4, 4e-4, 1]), 1, 5],
    ['the Frank matrix', frank(30), 30, 20],
    ['the Brusselator', brusselator(), 4, 110],
  ])('keeps within the bounds of theorem 3.1 and corollary 4.1 on %s', async (_, matrix, m, j) => {
    const [A, epsilon] = [matrix.toDense(), 2 ** -53];
    const starts = [1, 2].map((seed) => normalColumn(A.rows, seed).data);
    const { V: Q, U: P, T, S } = await nonHermitianLanczos(matrix, ...starts, { steps: j, backend: 'cpu' });
    const absolute = (M) => new DenseMatrix(M.rows, M.cols, M.data.map(Math.abs));
    for (const [M, V, H] of [
      [A, Q, T.toDense()],
      [A.transpose(), P, S.toDense()],
    ]) {
      const bound = combine(
        3 + m,
        multiply(absolute(M), absolute(leading(V, j))),
        4,
        multiply(absolute(V), absolute(H)),
      );
      const shares = bound.data.map((size, at) => {
        const [i, k] = [at % M.rows, Math.floor(at / M.rows)];
        const ofProduct = Array.from(V.column(k), (entry, l) => [M.data[i + l * M.rows], entry]);
        const ofRecurrence = Array.from(H.column(k), (entry, l) => [-V.data[i + l * M.rows], entry]);
        return Math.abs(exactSum([...ofProduct, ...ofRecurrence])) / size;
      });
      expect(Math.max(...shares)).toBeLessThan(epsilon);
    }
    // φ = γ_ji·(p_{j+1}ᵀ·x) and ψ = β_ji·(yᴴ·q_{j+1}), here for unit z and w, since both sides scale alike.
    for (const order of [Math.ceil(j / 2), j]) {
      const small = square(T.toDense(), order);
      const { vectors, leftVectors } = await eig(small, { left: true });
      const [z, w] = [vectors, leftVectors].map((X) => X.selectColumns([0]));
      const lost = [
        [P, Q, z, S, w],
        [Q, P, w, T, z],
      ].map(([next, basis, own, band, other]) => {
        const overlap = multiply(next.selectColumns([order]).adjoint(), multiply(leading(basis, order), own));
        return (
          norm2(overlap.data) *
          Math.abs(band.toDense().data[order + (order - 1) * (j + 1)]) *
          norm2(other.submatrix(order - 1, 0, 1, 1).data)
        );
      });
      const condition = norm2(leading(Q, order).data) * norm2(leading(P, order).data);
      expect(Math.max(...lost)).toBeLessThan(
        epsilon * condition * (2 * (3 + m) * norm2(A.data) + 8 * norm2(small.data)),
      );
    }
  });

  it('gives the same Ritz values with unit vectors as with the balanced scaling', async () => {
    const [A, u, v] = [randomDense(30, 30), randomDense(30, 1, false, 2), randomDense(30, 1, false, 3)];
    const [{ H }, { T }] = [await classical(A, u, v, 8), await nonHermitianLanczos(A, u.data, v.data, { steps: 8 })];
    expectSpectrum((await eig(square(H, 8))).values, (await eig(square(T.toDense(), 8))).values, 1e-10);
  });

  it('is symmetric Lanczos for a symmetric matrix', async () => {
    const { H, Q, W } = await classical(randomHermitian(30), randomDense(30, 1), randomDense(30, 1), 10);
    expect(distance(Q, W)).toBeLessThan(1e-12);
    expect(distance(square(H, 10), square(H, 10).transpose())).toBeLessThan(1e-12);
  });

  it('gives condition numbers that bound the errors', async () => {
    const A = matrixOf(40, (i, j) => (i === j ? 40 - i : j === i + 1 ? 8 : 0));
    const result = await eigs(A, { k: 3, method: 'two-sided', tol: 1e-5 });
    const exact = (await eig(A, { left: true })).conditionNumbers;
    for (let j = 0; j < 3; j++) {
      expect(result.conditionNumbers[j] / exact[j]).toBeCloseTo(1, 2);
      expect(Math.abs(result.values.re[j] - 40 + j)).toBeLessThan(
        result.conditionNumbers[j] * result.backwardErrors[j],
      );
    }
  });
});

describe('breakdowns', () => {
  const start = [1, 2, 3, 4, 5, 6];

  it('are reported by the plain method, and stepped over by the others', async () => {
    const plain = await eigs(cyclicShift(6), { method: 'two-sided', start });
    expect([plain.status, plain.values.re.length]).toEqual(['breakdown', 6]);
    expect([...plain.residuals, ...plain.vectors.re].every(Number.isFinite)).toBe(true);
    for (const method of ['look-ahead', 'maximal']) {
      const result = await eigs(cyclicShift(6), { method, start });
      expect([result.status, result.stats.iterations]).toEqual(['converged', 6]);
      expectSpectrum(result.values, rootsOfUnity(6), 1e-10);
    }
  });

  it('are told from an invariant subspace', async () => {
    const D = SparseMatrix.fromDiagonal(start);
    const options = { method: 'two-sided', k: 1, start: [1, 0, 0, 0, 0, 0] };
    expect((await eigs(D, { ...options, leftStart: [0, 1, 0, 0, 0, 0] })).status).toBe('breakdown');
    expectSpectrum((await eigs(D, options)).values, [6], 1e-10);
    expectSpectrum(
      (
        await eigs(
          matrixOf(60, () => 1),
          { method: 'maximal', k: 2, which: 'smallest-real' },
        )
      ).values,
      [0, 0],
      1e-10,
    );
  });
});

it.each(['two-sided', 'look-ahead', 'maximal'])("%s stops on Khelifi's random walk within 85 steps", async (method) => {
  const start = Array.from({ length: 496 }, (_, i) => Math.abs(Math.sin(2 * i + 3)));
  const estimates = [];
  const onProgress = ({ phase, iterations, residual }) => estimates.push({ phase, iterations, residual });
  const result = await eigs(randomWalk(30), {
    method,
    k: 1,
    which: 'largest-real',
    start,
    basisSize: 50,
    tol: 1e-5,
    onProgress,
  });
  expect(result.status).toBe('converged');
  expect(result.stats.iterations).toBeLessThanOrEqual(85);
  expect(result.backwardErrors[0]).toBeLessThan(1e-5);
  expectSpectrum(result.values, [1], 1e-9);
  // Progress is the estimated residual over the tenth of the tolerance that it must reach.
  const { residual } = estimates.find(({ iterations }) => iterations === result.stats.iterations);
  expect(Math.abs(Math.log2(residual / 10 / result.backwardErrors[0]))).toBeLessThan(1);
});

describe('K₋-Lanczos', () => {
  const small = kMatrix(
    DenseMatrix.fromRows([
      [4, 1, 0],
      [2, 3, 1],
      [0, 1, 2],
    ]),
    DenseMatrix.fromRows([
      [1, 0, 1],
      [0, 1, 0],
      [1, -1, 0],
    ]),
  );
  const run = (N, right, steps) =>
    withProblem(N, { kind: 'largest-magnitude', count: 2 }, { left: true, basisSize: 2 * steps }, async (problem) => {
      const process = new KLanczosProcess({ problem, operator: problem.A, count: 2, widening: 1, start: { right } });
      await process.extend(2 * steps);
      const [X, Y] = await problem.backend.read(process.Q, process.P);
      return {
        X,
        Y,
        H: process.H.scaled(1 / problem.A.scale),
        coupling: process.leftCoupling.scaled(1 / problem.A.scale),
      };
    });

  it('gives the coefficients and the spectrum of a problem of order 6', async () => {
    const { H } = await run(small, new DenseMatrix(6, 1, [1, 0, 0, 0, 0, 0]), 3);
    const at = (i, j) => H.data[i + 8 * j];
    expectClose([at(0, 0), at(2, 2), at(4, 4)], [4, 10, -8.967914438503], 1e-10);
    expectClose([at(0, 1), at(2, 3), at(4, 5)], [1, -1, -1.850267379679], 1e-10);
    expectClose(
      [at(2, 0), at(4, 2), at(0, 2), at(2, 4)],
      [Math.sqrt(5), Math.sqrt(82), 0.4472135955, -8.944953612063],
      1e-10,
    );
    expectClose([at(0, 3), at(2, 5)], [0, -0.441726104299], 1e-10);
    const expected = [1, -1].flatMap((sign) => [
      sign * 5.012706124507,
      sign * 2.614132837097,
      complexOf(0, sign * 0.980261791898),
    ]);
    expectSpectrum((await eigs(small, { method: 'k-lanczos' })).values, expected, 1e-10);
  });

  it('keeps both relations, and matches moments through degree 2j − 1', async () => {
    const N = kMatrix(randomDense(20, 20), randomDense(20, 20, false, 2)).scaled(0.25);
    const { X, Y, H, coupling } = await run(N, randomDense(40, 1, false, 3), 6);
    const G = new DenseMatrix(14, 12);
    placeInto(G, square(H, 12).transpose(), 0, 0);
    placeInto(G, coupling, 12, 10);
    expect(distance(multiply(Y.adjoint(), X), DenseMatrix.identity(14))).toBeLessThan(1e-10);
    expect(distance(multiply(N, leading(X, 12)), multiply(X, H))).toBeLessThan(1e-10);
    expect(distance(multiply(N.adjoint(), leading(Y, 12)), multiply(Y, G))).toBeLessThan(1e-10);
    for (let order = 2; order <= 12; order += 2) {
      const { values } = await eig(square(H, order));
      expectSpectrum(
        values,
        listOf(values).map(({ re, im }) => complexOf(-re, -im)),
        1e-10,
      );
    }
    let [large, reduced] = [leading(X, 2), leading(DenseMatrix.identity(12), 2)];
    for (let degree = 1; degree <= 12; degree++) {
      [large, reduced] = [multiply(N, large), multiply(square(H, 12), reduced)];
      expect(distance(multiply(leading(Y, 2).adjoint(), large), square(reduced, 2)) < 1e-9).toBe(degree < 12);
    }
  });

  it('finds ±1 in a prescribed spectrum within 50 steps', async () => {
    const n = 250;
    const d = randomDense(n, 1, false, 9).data.map((x, i) => [1, 1 / 1.02][i] ?? Math.abs(x) / 1.02 / (i % 2 ? 2 : 1));
    const [S1, S2] = [1, 2].map((seed) =>
      combine(1, DenseMatrix.identity(n), 0.52 / Math.sqrt(n), randomDense(n, n, false, seed)),
    );
    const quotient = (left, values, right) =>
      gaussianSolve(right.transpose(), scaleColumns(left, values).transpose()).transpose();
    const [sum, difference] = [
      quotient(S2, d, S1),
      quotient(
        S1,
        d.map((x, i) => (i > 2 && i % 2 ? -x : x)),
        S2,
      ),
    ];
    const N = kMatrix(combine(0.5, sum, 0.5, difference), combine(0.5, sum, -0.5, difference));
    const errorAfter = async (method, maxIterations, seed) => {
      const { values } = await eigs(N, { method, k: 2, maxIterations, basisSize: 100, seed, tol: 0 });
      return Math.max(...listOf(values).map(({ re, im }) => Math.hypot(Math.abs(re) - 1, im)));
    };
    expect(await errorAfter('k-lanczos', 50, 0)).toBeLessThan(1e-8);
    // In the mean over some starts, ordinary Lanczos has fewer digits after as many steps.
    let lead = 0;
    for (const seed of [1, 2, 3])
      lead += Math.log10((await errorAfter('two-sided', 30, seed)) / (await errorAfter('k-lanczos', 30, seed))) / 3;
    expect(lead).toBeGreaterThan(0);
  });

  it.each([{}, { which: 'smallest-magnitude' }])('solves a response pencil with %o', async (wish) => {
    const M = kMatrix(combine(1, randomHermitian(40), 12, DenseMatrix.identity(40)), randomHermitian(40, false, 2), 1);
    const L = kMatrix(
      DenseMatrix.identity(40),
      matrixOf(40, (i, j) => 0.1 * ((j === i + 1) - (i === j + 1))),
    );
    const result = await eigs(M, { B: L, k: 4, method: 'k-lanczos', ...wish });
    const all = listOf((await eig(gaussianSolve(L, M))).values);
    expect(result.converged).toBe(true);
    expectSpectrum(result.values, wish.which ? all.slice(-4) : all.slice(0, 4), 1e-7);
    expect(result.values.re[0]).toBe(-result.values.re[1]);
  });

  it('reports breakdowns, and refuses other matrices', async () => {
    const starts = [{ start: [1, 1, 1, 1, 1, 1] }, { start: [1, 0, 0, 0, 0, 0], leftStart: [1, 2, 0, 1, 0, 0] }];
    for (const start of starts) expect((await eigs(small, { method: 'k-lanczos', ...start })).status).toBe('breakdown');
    await expectRefusal(() => eigs(randomDense(6, 6), { method: 'k-lanczos' }), 'invalid-argument', /−B −A/);
    await expectRefusal(() => eigs(small, { method: 'k-lanczos', sigma: 1 }), 'invalid-option', /sigma = 0/);
  });
});
