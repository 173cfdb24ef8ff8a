import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix, solve } from '../../src/index.ts';
import { generalizedInverse } from '../../src/linalg/host/generalized-inverse.ts';
import { hermitianEigen } from '../../src/linalg/host/hermitian-eigen.ts';
import { largestMagnitude } from '../../src/matrix/values.ts';
import { buildPreconditioner } from '../../src/precondition/build.ts';
import { bindOperator } from '../../src/runtime/operator.ts';
import { distance, expectRefusal, multiply, randomDense, randomSparse } from '../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, withBackend } from '../support/backends.ts';
import {
  expectSolved,
  gridSystem,
  hostOperator,
  mapEntries,
  randomVector,
  shifted,
} from '../support/linear-systems.ts';

const NAMES = ['jacobi', 'block-jacobi', 'chebyshev', 'amg', 'ilu0', 'ilut'];

/** M·X and Mᴴ·X, where M approximates the inverse of A itself. */
const applied = (type, A, input, X = DenseMatrix.identity(A.rows)) =>
  withBackend({ ...type, complex: A.complex }, async (backend, session) => {
    const bound = await bindOperator(session, A, { adjoint: true });
    const M = await buildPreconditioner(session, input, A, bound, { adjoint: true });
    const [x, y, z] = [backend.upload(X), backend.block(X.rows, X.cols), backend.block(X.rows, X.cols)];
    M.apply(y, x);
    M.applyAdjoint(z, x);
    return (await backend.read(y, z)).map((product) => product.scaled(bound.scale));
  });

async function iterations(A, preconditioner, method = 'cg', b = randomVector(A.rows)) {
  const result = await solve(A, b, { ...CPU.options, method, preconditioner });
  expectSolved(A, b, result);
  return result.stats.iterations;
}

describe.each([false, true])('complex %s', (complex) => {
  test.each(NAMES)('%s has the right adjoint', async (name) => {
    const [M, adjoint] = await applied(CPU, gridSystem({ hermitian: false, complex }), name);
    expect(distance(M.adjoint(), adjoint)).toBeLessThan(1e-14);
  });

  test.each(['jacobi', 'block-jacobi', 'chebyshev', 'amg', 'ic0'])(
    '%s is Hermitian and definite if A is',
    async (name) => {
      const [M] = await applied(CPU, gridSystem({ hermitian: true, complex }), name);
      expect(distance(M, M.adjoint())).toBeLessThan(1e-14);
      expect(hermitianEigen(M).values[0]).toBeGreaterThan(0.01);
    },
  );

  test.each([
    ['ilu0', { nx: 30, ny: 1 }],
    [
      { type: 'ilut', dropTolerance: 0, fill: 100 },
      { nx: 6, ny: 7 },
    ],
    [
      { type: 'block-jacobi', blockSize: 42 },
      { nx: 6, ny: 7 },
    ],
    ['amg', { nx: 6, ny: 7 }],
  ])('%j is the inverse where it drops nothing', async (input, shape) => {
    const A = gridSystem({ hermitian: false, complex, ...shape });
    const [M] = await applied(CPU, A, input);
    expect(distance(multiply(A, M), DenseMatrix.identity(A.rows))).toBeLessThan(1e-14);
  });

  test('ILU(0) agrees with A on its pattern', async () => {
    const A = gridSystem({ hermitian: false, complex, nx: 5, ny: 6 });
    const product = generalizedInverse((await applied(CPU, A, 'ilu0'))[0], 0);
    const onPattern = (part) => (_, i, j) => product[part][i + j * A.rows];
    expect(distance(mapEntries(A, onPattern('re'), complex && onPattern('im')).toDense(), A.toDense())).toBeLessThan(
      1e-13,
    );
  });

  test('a generalised inverse of a matrix of low rank', () => {
    const A = multiply(randomDense(9, 4, complex), randomDense(4, 9, complex, 2));
    expect(distance(multiply(A, multiply(generalizedInverse(A, 1e-12), A)), A)).toBeLessThan(1e-13);
  });
});

test.each([
  { ...GPU_DOUBLE, complex: false },
  { ...GPU_SINGLE, complex: true },
])('those that run on the device give on $name what they give on the CPU', async (type) => {
  const A = gridSystem({ hermitian: true, complex: type.complex });
  const X = randomDense(A.rows, 1, type.complex);
  for (const name of ['block-jacobi', 'chebyshev', 'amg']) {
    const [[expected], [actual]] = [await applied(CPU, A, name, X), await applied(type, A, name, X)];
    expect(distance(actual, expected)).toBeLessThan(100 * type.u * largestMagnitude(expected.data));
  }
});

describe('multigrid', () => {
  test('its iterations grow by at most half over a hundred times the unknowns', async () => {
    const [small, large] = [
      await iterations(gallery.laplace2d(40), 'amg'),
      await iterations(gallery.laplace2d(400), 'amg'),
    ];
    expect(large).toBeLessThanOrEqual(1.5 * small);
    expect(large).toBeLessThan(15);
  });

  test('a cycle needs no readback', async () => {
    const A = gallery.laplace2d(40);
    const { stats } = await solve(A, randomVector(A.rows), {
      ...GPU_SINGLE.options,
      method: 'cg',
      preconditioner: 'amg',
    });
    expect(stats.readbacks).toBeLessThanOrEqual(3);
    expect(stats.host).toEqual(['the multigrid set-up']);
  });

  const grid = gallery.laplace2d(90);
  const withWeights = (weight) =>
    shifted(laplacian(mapEntries(grid, (_, i, j) => weight(Math.min(i, j), Math.abs(i - j)))), 1e-5);
  test.each([
    ['anisotropy', withWeights((_, stride) => (stride === 1 ? 1 : 1e-3))],
    ['jumps of a million', withWeights((i) => ((Math.floor((i % 90) / 15) + Math.floor(i / 1350)) % 2 ? 1e3 : 1e-3))],
    ['one dimension', gallery.laplace1d(3000)],
    ['three dimensions', gallery.laplace3d(20)],
    ['no couplings', SparseMatrix.fromDiagonal(randomVector(500).map((value) => 2 + value))],
  ])('%s', async (_, A) => {
    expect(await iterations(A, 'amg', 'cg', A.multiply(randomVector(A.rows)))).toBeLessThan(25);
  });

  test('singular Laplacians: a grid, many small components, and a network with a hub', async () => {
    const pieces = mapEntries(gallery.laplace1d(4000), (value, i, j) =>
      Math.floor(i / 7) === Math.floor(j / 7) ? value * (1 + (i + j) / 777) : 0,
    );
    const links = randomSparse(3000, 3000, (i) => (i === 0 ? 3000 : 3));
    const [i, j] = [[...links.rowIndices()], [...links.indices]];
    const network = SparseMatrix.fromTriplets({
      rows: 3000,
      cols: 3000,
      i: [...i, ...j],
      j: [...j, ...i],
      values: [...i, ...j].map(() => 1),
    });
    for (const graph of [grid, pieces, network]) {
      const L = laplacian(graph);
      expect(await iterations(L, 'amg', 'cg', L.multiply(randomVector(L.rows)))).toBeLessThan(20);
    }
  });
});

test("Chebyshev's preconditioner cuts the iterations by about its degree, for an operator of either sign too", async () => {
  const A = gallery.laplace2d(50);
  const [b, plain] = [randomVector(A.rows), await iterations(A, 'none')];
  expect(await iterations(A, { type: 'chebyshev', degree: 10 })).toBeLessThan(plain / 7);
  for (const sign of [1, -1]) {
    const result = await solve(hostOperator(A.scaled(sign)), b, { method: 'cg', preconditioner: 'chebyshev' });
    expectSolved(A.scaled(sign), b, result);
    expect(result.stats.iterations).toBeLessThan(plain / 5);
  }
});

test("IC(0) raises the diagonal of Kershaw's matrix, and refuses what is not Hermitian", async () => {
  const A = SparseMatrix.fromDense(
    DenseMatrix.fromRows([
      [3, -2, 0, 2],
      [-2, 3, -2, 0],
      [0, -2, 3, -2],
      [2, 0, -2, 3],
    ]),
  );
  const result = await solve(A, [1, 2, 3, 4], { method: 'cg', preconditioner: 'ic0' });
  expectSolved(A, [1, 2, 3, 4], result);
  expect(result.stats.notes[0]).toMatch(/diagonal multiplied/);
  await expectRefusal(
    () =>
      solve(
        [
          [1, 2],
          [3, 4],
        ],
        [1, 1],
        { method: 'gmres', preconditioner: 'ic0' },
      ),
    'not-hermitian',
    /ilu0/,
  );
});

test.each(NAMES)('%s survives a zero diagonal', async (name) => {
  expect(
    await iterations(
      DenseMatrix.fromRows([
        [0, 1, 0],
        [1, 0, 2],
        [0, 3, 1],
      ]),
      name,
      'gmres',
    ),
  ).toBeLessThan(10);
});

test.each([false, true])('ILUT undoes a permutation and a wild scaling of the rows, complex %s', async (complex) => {
  const grid = gridSystem({ hermitian: false, complex, nx: 6, ny: 7 });
  const i = grid.rowIndices().map((row) => (row + 17) % grid.rows);
  const size = (row) => 10 ** ((row % 7) - 3);
  const { values } = mapEntries(
    grid,
    (value, row) => value * size(row),
    complex && ((_, row, j) => size(row) * Math.sin(j)),
  );
  const A = SparseMatrix.fromTriplets({ rows: grid.rows, cols: grid.cols, i, j: grid.indices, values });
  const [M, adjoint] = await applied(CPU, A, { type: 'ilut', dropTolerance: 0, fill: 100 });
  expect(distance(multiply(M, A.toDense()), DenseMatrix.identity(A.rows))).toBeLessThan(1e-13);
  expect(distance(M.adjoint(), adjoint)).toBeLessThan(1e-13 * largestMagnitude(M.data));
});

test("the user's matrix or operator is the approximate inverse", async () => {
  const A = gridSystem({ hermitian: false, nx: 5, ny: 6 });
  const inverse = generalizedInverse(A.toDense(), 0);
  for (const own of [inverse, hostOperator(inverse)]) expect(await iterations(A, own, 'gmres')).toBe(1);
});
