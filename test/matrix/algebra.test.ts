import { Matrix as MlMatrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { asMatrix, DenseMatrix, eigsh, gallery, kron, matmul, SparseMatrix, solve } from '../../src/index.ts';
import { firstSpoiltRow } from '../../src/matrix/compressed.ts';
import { asDiagonal } from '../../src/matrix/input.ts';
import {
  combine,
  distance,
  expectClose,
  expectRefusal,
  multiply,
  randomDense,
  randomSparse,
  scaleColumns,
} from '../support/algebra.ts';
import { DOUBLE_BACKENDS } from '../support/backends.ts';

function expectSame(got, want, tolerance = 1e-13) {
  if (got instanceof SparseMatrix) expect(firstSpoiltRow(got)).toBe(-1);
  expect(distance(got.toDense(), want.toDense())).toBeLessThanOrEqual(tolerance);
}
const forms = (A) => [A, A.toDense()];
const picker = (list, order) =>
  SparseMatrix.fromTriplets({
    rows: list.length,
    cols: order,
    i: [...list.keys()],
    j: list,
    values: list.map(() => 1),
  });

describe.each([
  [false, false],
  [true, false],
  [false, true],
  [true, true],
])('complex %s and %s', (first, second) => {
  // Empty rows, short ones, and one longer than insertion sorts.
  const lengths = (i) => (i === 5 ? 99 : i % 4);
  const [A, B, C] = [
    randomSparse(9, 50, lengths, first, 1),
    randomSparse(9, 50, lengths, second, 2),
    randomSparse(50, 60, lengths, second, 3),
  ];

  test('sums and products are sparse only if both operands are', () => {
    const factor = { re: Array(50).fill(2), im: Array(50).fill(-3) };
    for (const left of forms(A)) {
      for (const [p, right] of forms(B).entries()) {
        expectSame(left.plus(right, -0.5), combine(1, A.toDense(), -0.5, B.toDense()));
        expectSame(left.plus(right, { re: 2, im: -3 }), combine(1, A.toDense(), 1, scaleColumns(B.toDense(), factor)));
        expect(left.plus(right, { re: 2, im: 0 }).complex).toBe(true);
        const product = left.times(forms(C)[p]);
        expectSame(product, multiply(A, C.toDense()));
        expect([product, left.plus(right)].map((M) => M instanceof SparseMatrix)).toEqual(
          Array(2).fill(left === A && p === 0),
        );
      }
    }
  });

  test('selections, scalings and Hermitian parts', () => {
    const [rows, cols] = [[5, 0, 5, 3], Array.from({ length: 70 }, (_, j) => (j * 13) % 50)];
    const [r, c] = [randomDense(9, 1, second).data, randomDense(50, 1, first, 2).data];
    for (const M of forms(A)) {
      for (const list of [cols, cols.slice(0, 20), [3, 3, 8]])
        expectSame(
          M.select(rows, list),
          multiply(picker(rows, 9), multiply(A, picker(list, 50).transpose().toDense())),
          0,
        );
      expectSame(
        M.scaledBy({ rows: r, cols: c }),
        multiply(SparseMatrix.fromDiagonal(r), scaleColumns(A.toDense(), c)),
      );
      expectSame(M.scaledBy({ cols: c }), scaleColumns(A.toDense(), c));
      const square = M.select([0, 1, 2, 3, 5]);
      expectSame(square.hermitianPart(), combine(0.5, square.toDense(), 0.5, square.adjoint().toDense()), 0);
    }
  });

  test('Kronecker products obey (P⊗Q)·vec X = vec(Q·X·Pᵀ)', () => {
    const [P, Q, X] = [A.select([1, 5], [0, 1, 2]), B.select([5, 2, 3, 5], [4, 7]), randomDense(2, 3)];
    const want = new DenseMatrix(8, 1, multiply(Q, multiply(X, P.transpose().toDense())).data);
    for (const left of forms(P))
      for (const right of forms(Q)) expectSame(kron(left, right).times(new DenseMatrix(6, 1, X.data)), want);
  });

  test.each(DOUBLE_BACKENDS)('matmul with sparse factors on $name', async ({ options }) => {
    for (const [left, right] of [
      [A, C.toDense()],
      [A.toDense(), C],
      [A, C],
    ]) {
      const { product, stats } = await matmul(left, right, options);
      expect([product instanceof DenseMatrix, stats.method]).toEqual([true, 'spmm']);
      expectSame(product, multiply(A, C.toDense()), 1e-12);
    }
  });
});

test('a long product whose rows fill unevenly', () => {
  const [A, B] = [
    randomSparse(3000, 400, (i) => 1 + Math.floor(i / 200)),
    randomSparse(400, 900, (i) => i % 9, true, 2),
  ];
  const [C, x] = [A.times(B), randomDense(900, 1)];
  expect(firstSpoiltRow(C)).toBe(-1);
  expectSame(C.times(x), A.times(B.times(x)));
  const hub = SparseMatrix.fromDense(new DenseMatrix(1e5, 1, new Float64Array(1e5).fill(1)));
  return expectRefusal(() => hub.times(hub.transpose()), 'too-large', /10000000000 entries/);
});

test('matmul takes a sparse factor that could never be dense', async () => {
  const { product } = await matmul(gallery.laplace1d(1e5), new DenseMatrix(1e5, 1, new Float64Array(1e5).fill(1)));
  expect([...product.data.subarray(0, 3)]).toEqual([1, 0, 0]);
});

test('diagonals, blocks and row-major data', () => {
  expectSame(
    SparseMatrix.fromDiagonals({ rows: 6, offsets: [1, 0, -1], diagonals: [-1, 2, Array(5).fill(-1)] }),
    gallery.laplace1d(6),
    0,
  );
  const Z = SparseMatrix.fromDiagonals({
    rows: 2,
    cols: 3,
    offsets: [2, -1, 0],
    diagonals: [[7], { re: 1, im: 2 }, [3, 4]],
  });
  expect([Z.toDense().toRows(), Z.toDense().im[1]]).toEqual([
    [
      [3, 0, 7],
      [1, 4, 0],
    ],
    2,
  ]);
  const joined = SparseMatrix.fromBlocks([
    [null, [[1, 2]]],
    [SparseMatrix.identity(1), new DenseMatrix(1, 2, [0, 5])],
  ]);
  expect(joined.toDense().toRows()).toEqual([
    [0, 1, 2],
    [1, 0, 5],
  ]);
  const flat = Float32Array.from({ length: 70 * 3 }, (_, at) => at);
  expect(DenseMatrix.fromRowMajor(70, 3, flat).toRows().flat()).toEqual([...flat]);
});

const ROWS = [
  [1, 0, 2],
  [0, 3, 4],
];
const CSR = { indptr: [0, 2, 4], indices: [2, 0, 1, 2] };
const CSC = { indptr: [0, 1, 2, 4], indices: [0, 1, 0, 1], data: [1, 3, 2, 4] };

test.each([
  ['ml-matrix', new MlMatrix(ROWS)],
  ['mathjs dense', { _size: [2, 3], _data: ROWS }],
  ['mathjs sparse', { _size: [2, 3], _ptr: CSC.indptr, _index: CSC.indices, _values: CSC.data }],
  ['ndarray', { shape: [2, 3], get: (i, j) => ROWS[i][j] }],
  [
    'unsorted rows',
    {
      rows: 2,
      cols: 3,
      indptr: Int32Array.from(CSR.indptr),
      indices: Int32Array.from(CSR.indices),
      values: [2, 1, 3, 4],
    },
  ],
  ["SciPy's rows", { shape: [2, 3], ...CSR, data: [2, 1, 3, 4] }],
  ["SciPy's columns", { shape: [2, 3], format: 'csc', ...CSC }],
  ['a posted dense matrix', structuredClone(DenseMatrix.fromRows(ROWS))],
  ['a posted sparse matrix', structuredClone(SparseMatrix.fromDense(DenseMatrix.fromRows(ROWS)))],
])('%s is recognised', (_, input) => expect(asMatrix(input).toDense().toRows()).toEqual(ROWS));

test("solvers take other libraries' matrices and vectors", async () => {
  const { x } = await solve(
    new MlMatrix([
      [2, 1],
      [0, 4],
    ]),
    { _size: [2], _data: [4, 8] },
  );
  expectClose(x.data ?? x, [1, 2], 1e-14);
  const pauli = {
    _size: [2, 2],
    _data: [
      [0, { re: 0, im: -1 }],
      [{ re: 0, im: 1 }, 0],
    ],
  };
  expectClose((await eigsh(pauli, { k: 1, which: 'smallest' })).values, [-1], 1e-14);
  expect(asDiagonal(Float32Array.of(2, 3)).toDense().toRows()).toEqual([
    [2, 0],
    [0, 3],
  ]);
});

function spoilt(spoil) {
  const A = gallery.laplace1d(5);
  spoil(A);
  return A;
}
const T = gallery.laplace1d(5);

test.each([
  (A) => A.indices.set([2 ** 28], 4),
  (A) => A.indices.set([-1], 2),
  (A) => A.indices.set([0], 3),
  (A) => A.indptr.set([2 ** 30], 2),
  (A) => A.indptr.set([3], 5),
  (A) => structuredClone(A.values.buffer, { transfer: [A.values.buffer] }),
])('spoilt arrays are refused %#', async (spoil) => {
  const A = spoilt(spoil);
  for (const call of [() => solve(A, [1, 1, 1, 1, 1]), () => A.plus(T), () => T.times(A), () => A.select([0])])
    await expect((async () => call())()).rejects.toMatchObject({
      name: 'RitzkitError',
      message: expect.stringMatching(/indices/),
    });
});

test.each([
  [() => T.plus(SparseMatrix.identity(4)), 'size-mismatch', /5×5 matrix cannot be added to a 4×4/],
  [() => T.plus(T, Number.NaN), 'not-finite', /factor/],
  [() => T.times(new DenseMatrix(4, 2)), 'size-mismatch', /multiplied by a 4×2/],
  [() => T.times([1, 2, 3, 4, 5]), 'invalid-argument', /multiply takes a vector/],
  [() => T.select([0, 5]), 'invalid-argument', /rows\[1\] is 5/],
  [() => T.toDense().select([0], [true]), 'invalid-argument', /cols\[0\] is true/],
  [() => T.scaledBy({ rows: [1] }), 'size-mismatch', /rows has 1/],
  [() => T.scaledBy([1, 2, 3, 4, 5]), 'invalid-argument', /\{ rows, cols \}/],
  [() => new DenseMatrix(2, 3).hermitianPart(), 'not-square', /2×3/],
  [() => spoilt((A) => A.indices.set([9])).multiply([1, 1, 1, 1, 1]), 'invalid-argument', /indices\[0\] is 9/],
  [() => SparseMatrix.fromBlocks([[T, SparseMatrix.identity(2)]]), 'size-mismatch', /row 0 .* 5 and 2/],
  [() => SparseMatrix.fromBlocks([[T, null]]), 'size-mismatch', /column 1 .* none/],
  [
    () => SparseMatrix.fromDiagonals({ rows: 3, offsets: [1], diagonals: [[1, 2, 3]] }),
    'size-mismatch',
    /2 are needed/,
  ],
  [() => DenseMatrix.fromRowMajor(2, 2, [1, 2, 3]), 'size-mismatch', /needs 4/],
  [() => kron(SparseMatrix.identity(1e5), SparseMatrix.identity(1e5)), 'too-large', /limit/],
  [() => eigsh({ rows: 2, cols: 2, data: new Float64Array(4) }), 'invalid-argument', /fromRowMajor/],
  [
    () =>
      eigsh(
        [
          [1, 0.1],
          [Math.fround(0.1), 1],
        ],
        { k: 1 },
      ),
    'not-hermitian',
    /hermitianPart/,
  ],
])('refusal %#', (call, code, message) => expectRefusal(call, code, message));
