import { expect, test } from 'vitest';
import { DenseMatrix, gallery, laplacian, SparseMatrix } from '../../src/index.ts';
import { addSparse } from '../../src/matrix/arithmetic.ts';
import { gershgorinInterval, scaling, sumNorms } from '../../src/matrix/properties.ts';
import { isHermitian, worstAsymmetry } from '../../src/matrix/symmetry.ts';
import { combine, distance, expectClose, expectRefusal, randomSparse, scaleColumns } from '../support/algebra.ts';

const ROWS = [
  [1, 0, -2],
  [0, 0, 0],
  [4, 5, 0],
];

test('triplets in any order are summed, and the input is left alone', () => {
  const input = { rows: 3, cols: 3, i: [2, 0, 2, 0, 2], j: [1, 2, 0, 0, 1], values: Float32Array.of(2, -2, 4, 1, 3) };
  const before = structuredClone(input);
  const A = SparseMatrix.fromTriplets(input);
  expect([A.nnz, A.toDense().toRows()]).toEqual([4, ROWS]);
  expect(input).toEqual(before);
});

test('compressed rows are sorted in a copy', () => {
  const input = {
    rows: 3,
    cols: 3,
    indptr: Int32Array.of(0, 2, 2, 4),
    indices: Int32Array.of(2, 0, 1, 0),
    values: Float64Array.of(-2, 1, 5, 4),
  };
  const before = structuredClone(input);
  expect(SparseMatrix.fromCSR(input).toDense().toRows()).toEqual(ROWS);
  expect(input).toEqual(before);
});

test('dense data is column-major', () => {
  const A = DenseMatrix.fromRows(ROWS);
  expect([...A.data]).toEqual([1, 0, 4, 0, 0, 5, -2, 0, 0]);
  expect([...A.column(1)]).toEqual([0, 0, 5]);
  expect([...A.multiply([1, 1, 1])]).toEqual([-1, 0, 9]);
});

test('complex products, adjoints and sums', () => {
  const A = SparseMatrix.fromTriplets({ rows: 1, cols: 2, i: [0, 0], j: [0, 1], values: { re: [1, 3], im: [2, 0] } });
  expect(A.multiply({ re: [0, 1], im: [1, 1] })).toEqual({ re: Float64Array.of(1), im: Float64Array.of(4) });
  expect(A.adjoint().toDense().im[0]).toBe(-2);
  const [P, Q] = [1, 2].map((seed) => randomSparse(7, 5, (i) => i % 4, true, seed));
  expect(distance(P.adjoint().toDense(), P.toDense().adjoint())).toBe(0);
  const factor = { re: Array(5).fill(2), im: Array(5).fill(-3) };
  expect(
    distance(addSparse(P, Q, 2, -3).toDense(), combine(1, P.toDense(), 1, scaleColumns(Q.toDense(), factor))),
  ).toBeLessThan(2e-15);
});

test.each([DenseMatrix.fromRows(ROWS), SparseMatrix.fromDense(DenseMatrix.fromRows(ROWS))])(
  'norms and asymmetry %#',
  (A) => {
    expect(sumNorms(A)).toEqual({ one: 5, infinity: 9 });
    expect(scaling(A)).toMatchObject({ scale: 1 / 8, norm: 9 / 8 });
    expect(worstAsymmetry(A).gap).toBe(6 / 5);
  },
);

test('a matrix that is symmetric to rounding counts as symmetric', () => {
  expect(
    [4e-16, 1e-12].map((gap) =>
      isHermitian(
        DenseMatrix.fromRows([
          [1, 0.3],
          [0.3 + gap, 1],
        ]),
      ),
    ),
  ).toEqual([true, false]);
  expect(gershgorinInterval(gallery.laplace2d(4))).toEqual([0, 8]);
});

test('the graph Laplacian ignores signs and loops, and leaves a lone vertex at zero', () => {
  const graph = [
    [7, -1, 0, 0],
    [-1, 0, 3, 0],
    [0, 3, 0, 0],
    [0, 0, 0, 5],
  ];
  expect(laplacian(graph).toDense().toRows()).toEqual([
    [1, -1, 0, 0],
    [-1, 4, -3, 0],
    [0, -3, 3, 0],
    [0, 0, 0, 0],
  ]);
  const root = Math.sqrt(3) / 2;
  expectClose(
    laplacian(graph, { normalized: true }).toDense().data,
    [1, -0.5, 0, 0, -0.5, 1, -root, 0, 0, -root, 1, 0, 0, 0, 0, 0],
    3e-16,
  );
});

test.each([
  [
    () => SparseMatrix.fromTriplets({ rows: 2, cols: 2, i: [2], j: [0], values: [1] }),
    'invalid-argument',
    /i\[0\] is 2/,
  ],
  [() => SparseMatrix.fromTriplets({ rows: 2, cols: 2, i: [0], j: [0, 1], values: [1] }), 'size-mismatch', /j has 2/],
  [() => SparseMatrix.fromTriplets({ rows: 9e9, cols: 1, i: [], j: [], values: [] }), 'too-large', /limit/],
  [
    () => SparseMatrix.fromCSR({ rows: 2, cols: 2, indptr: [0, 1, 0], indices: [0], values: [1] }),
    'invalid-argument',
    /indptr/,
  ],
  [() => DenseMatrix.fromRows([[1, 2], [3]]), 'size-mismatch', /row 1 has 1/],
  [() => DenseMatrix.fromRows([['1']]), 'invalid-argument', /must be a number/],
  [() => new DenseMatrix(2, 2, [1]), 'size-mismatch', /needs 4/],
  [() => gallery.laplace3d(1e4), 'too-large', /limit/],
  [() => gallery.laplace1d(0), 'invalid-option', /grid size/],
])('refusal %#', (call, code, message) => expectRefusal(call, code, message));
