// The CPU kernels against plain host arithmetic, and each WGSL kernel against the CPU's, at awkward sizes.
import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, SparseMatrix } from '../../src/index.ts';
import { transposeProductKernel } from '../../src/kernels/transpose-product/kernel.ts';
import { rotate } from '../../src/krylov/basis.ts';
import { largestMagnitude } from '../../src/matrix/values.ts';
import { neg } from '../../src/runtime/expression.ts';
import { combine, distance, multiply, randomDense, randomSparse, scaleColumns } from '../support/algebra.ts';
import { CPU, GPU_DOUBLE, GPU_SINGLE, scalarTypes, withBackend } from '../support/backends.ts';

// A case queues work and gives pairs of a block and its expected contents.
function sparseProduct(rows, cols, width, rowLength) {
  return (backend, complex) => {
    const [A, X] = [randomSparse(rows, cols, rowLength, complex), randomDense(cols, width + 1, complex)];
    const [y, sum] = [backend.upload(randomDense(rows, width, complex)), backend.scalar(width)];
    backend.product(y, backend.sparse(A, 0.5), backend.upload(X).columns(1));
    backend.dot(sum, y, y);
    const Y = multiply(A, X.submatrix(0, 1, cols, width)).scaled(0.5);
    return [
      [y, Y],
      [sum, columnDots(Y.adjoint(), Y)],
    ];
  };
}

// Rows on a few diagonals with varying values, then uneven and long ones: every kind of slice.
function mixedRows(complex) {
  const [grid, ragged] = [gallery.laplace2d(19, 21), randomSparse(203, 399, skewed, complex)];
  const tail = Array.from(ragged.rowIndices(), (i) => i + grid.rows);
  const re = [...grid.values.map((value, at) => value * Math.sin(at)), ...ragged.re];
  return SparseMatrix.fromTriplets({
    rows: grid.rows + ragged.rows,
    cols: grid.cols,
    i: [...grid.rowIndices(), ...tail],
    j: [...grid.indices, ...ragged.indices],
    values: complex ? { re, im: re.toReversed() } : re,
  });
}

function productsOnBothSides(backend, complex) {
  const A = mixedRows(complex);
  const [X, Y] = [randomDense(A.cols, 2, complex), randomDense(A.rows, 2, complex)];
  const [x, y, image] = [backend.upload(X), backend.block(A.rows, 2), backend.block(A.rows, 2)];
  const [left, normal] = [backend.upload(X), backend.upload(X)];
  const matrix = backend.sparse(A, 1, complex ? 'product' : 'both-sides');
  backend.product(y, matrix, x);
  if (complex) return [[y, multiply(A, X)]];
  backend.run(transposeProductKernel, { y: left, matrix, x: backend.upload(Y) });
  backend.run(transposeProductKernel, { y: normal, matrix, x, image });
  return [
    [y, multiply(A, X)],
    [left, multiply(A.transpose(), Y)],
    [normal, multiply(A.transpose(), multiply(A, X))],
  ];
}

const columnDots = (left, right) => new DenseMatrix(1, right.cols, multiply(left, right).diagonal());

function vectorUpdates(rows, cols) {
  return (backend, complex) => {
    const [X, Y, D] = [cols, cols, 1].map((width, seed) => randomDense(rows, width, complex, seed));
    const S = randomDense(1, cols, complex, 7);
    const [x, y, d] = [X, Y, D].map((values) => backend.upload(values));
    const [s, hermitian, bilinear] = backend.scalars(3, cols);
    const [z, zero] = [backend.block(rows, cols), backend.upload(X)];
    backend.write(s, S);
    backend.combine(z, [0.3, x], [neg(s), y], [1, x, d], [-1, y], [2, z]);
    backend.axpy(y, s, z);
    backend.dot(hermitian, x, y);
    backend.dot(bilinear, x, y, false);
    backend.combine(zero);
    const DX = multiply(SparseMatrix.fromDiagonal(D.data), X);
    const Z = combine(1, combine(0.3, X, -1, scaleColumns(Y, S.data)), 1, combine(1, DX, -1, Y));
    const updated = combine(1, Y, 1, scaleColumns(Z, S.data));
    return [
      [z, Z],
      [y, updated],
      [hermitian, columnDots(X.adjoint(), updated)],
      [bilinear, columnDots(X.transpose(), updated)],
      [zero, X.scaled(0)],
    ];
  };
}

function matrixProduct(rows, cols, depth, options) {
  return (backend, complex) => {
    const [A, B, C] = [
      [rows, depth],
      [depth, cols],
      [rows + 2, cols + 1],
    ].map(([m, n], seed) => randomDense(m, n, complex, seed));
    const whole = backend.upload(C);
    const c = whole.view(1, 1, rows, cols);
    backend.gemm(
      c,
      backend.upload(options.adjointA ? A.adjoint() : A),
      backend.upload(options.adjointB ? B.adjoint() : B),
      options,
    );
    const expected = combine(options.alpha ?? 1, multiply(A, B), options.beta ?? 0, C.submatrix(1, 1, rows, cols));
    return [[c, expected], ...[0, rows + 1].map((i) => [whole.rowRange(i, i + 1), C.submatrix(i, 0, 1, cols + 1)])];
  };
}

function rotation(rows, cols, kept) {
  return (backend, complex) => {
    const [V, Q] = [randomDense(rows, cols, complex), randomDense(cols, kept, complex, 2)];
    const v = backend.upload(V);
    rotate(backend, v.columns(0, kept), v, backend.upload(Q), backend.block(50, kept));
    return [[v.columns(0, kept), multiply(V, Q)]];
  };
}

const skewed = (i) => (i === 5 ? Infinity : i === 6 || i === 200 ? 400 : i % 4);
const CASES = {
  'product, order 0': sparseProduct(0, 0, 1, () => 0),
  'product, no columns': sparseProduct(3, 0, 1, () => 0),
  'product, no entries': sparseProduct(3, 3, 1, () => 0),
  'product, order 1': sparseProduct(1, 1, 1, () => 1),
  'product, empty rows': sparseProduct(131, 77, 1, (i) => i % 6),
  'product, several workgroups': sparseProduct(2501, 300, 1, (i) => i % 3),
  'product, even rows in slices': sparseProduct(251, 3000, 1, (i) => (i % 50 === 7 ? 0 : 3)),
  'batched product, even rows in slices': sparseProduct(251, 100, 5, (i) => (i < 64 ? 2 : 4)),
  'product, dense and long rows': sparseProduct(203, 701, 1, skewed),
  'batched product': sparseProduct(131, 77, 7, (i) => i % 6),
  'batched product, dense and long rows': sparseProduct(203, 701, 6, skewed),
  'products with A, Aᵀ and AᵀA, rows of every kind': productsOnBothSides,
  'updates, no rows': vectorUpdates(0, 1),
  'updates, one row': vectorUpdates(1, 1),
  'updates, several workgroups': vectorUpdates(4099, 1),
  'updates, lanes': vectorUpdates(133, 5),
  Vᴴw: matrixProduct(7, 1, 4101, { adjointA: true }),
  VᴴW: matrixProduct(5, 7, 301, { adjointA: true, alpha: -2, beta: 0.5 }),
  'VᴴW, two columns': matrixProduct(1, 2, 1, { adjointA: true }),
  'VᴴW, no rows': matrixProduct(2, 3, 0, { adjointA: true }),
  'VᴴW, deep enough for layers': matrixProduct(9, 5, 4100, { adjointA: true, alpha: -2, beta: 0.5 }),
  'VᴴW, too wide to go unpacked': matrixProduct(27, 26, 1301, { adjointA: true, beta: 1 }),
  'VH, deep enough for layers': matrixProduct(6, 7, 1303, { beta: 1 }),
  'w −= Vh': matrixProduct(4101, 1, 7, { alpha: -1, beta: 1 }),
  'W −= VH': matrixProduct(133, 6, 261, { alpha: -1, beta: 1 }),
  ABᴴ: matrixProduct(37, 45, 9, { adjointB: true, beta: 1 }),
  Abᴴ: matrixProduct(37, 1, 9, { adjointB: true }),
  'V ← VQ': rotation(133, 9, 5),
};

async function outcome(type, queue, tuning) {
  return withBackend(
    type,
    async (backend) => {
      const pairs = queue(backend, type.complex);
      return { got: await backend.read(...pairs.map(([block]) => block)), expected: pairs.map(([, values]) => values) };
    },
    tuning,
  );
}

// The rounding errors of a sum of n terms grow like √n, and the longest sums have about 4,100 = 64² terms.
function expectSame(got, expected, u) {
  got.forEach((values, at) => {
    expect(distance(values, expected[at])).toBeLessThanOrEqual(
      64 * u * Math.max(1, largestMagnitude(expected[at].data)),
    );
  });
}

describe.each(scalarTypes([CPU]))('$name against host arithmetic', (type) => {
  test.each(Object.keys(CASES))('%s', async (name) => {
    const { got, expected } = await outcome(type, CASES[name]);
    expectSame(got, expected, type.u);
  });
});

const INTEGER = {
  ...GPU_DOUBLE,
  name: 'gpu integer double',
  options: { ...GPU_DOUBLE.options, tuning: { doubleFloat: 'integer' } },
};

describe.each([...scalarTypes([GPU_SINGLE, GPU_DOUBLE]), { ...INTEGER, complex: false }])(
  '$name against the CPU',
  (type) => {
    const reference = { ...CPU, complex: type.complex };

    test.each(Object.keys(CASES))('%s, whole and in shards', async (name) => {
      const { got: expected } = await outcome(reference, CASES[name]);
      for (const tuning of [{}, { shardBytes: 2048 }])
        expectSame((await outcome(type, CASES[name], tuning)).got, expected, type.u);
    });

    test.each(['batched product', 'updates, several workgroups', 'Vᴴw', 'VᴴW'])('%s, on subgroups', async (name) => {
      const { got: expected } = await outcome(reference, CASES[name]);
      const runs = [0, 1].map(async () => (await outcome(type, CASES[name], { subgroups: true })).got);
      const [got, again] = await Promise.all(runs);
      expectSame(got, expected, type.u);
      expect(again).toEqual(got);
    });

    test('random numbers are the same bits', async () => {
      const draw = (backend) => {
        const x = backend.block(301, 3);
        backend.fillRandom(x);
        return [[x]];
      };
      const [expected] = (await outcome(reference, draw)).got;
      expect(new Set(expected.re).size).toBeGreaterThan(890);
      expect((await outcome(type, draw, { shardBytes: 1024 })).got[0].data).toEqual(expected.data);
    });
  },
);
