import { checkEntryCount, checkShape } from '../core/limits.ts';
import { type AnyDense, DenseMatrix, type ProductOf } from './dense.ts';
import { type Matrix, type MatrixInput, toMatrix, toSparse } from './input.ts';
import { forEachEntry, productByParts } from './operands.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import type { RealInput, Values } from './values.ts';

function denseKron(A: AnyDense, B: AnyDense, rows: number, cols: number): AnyDense {
  checkEntryCount('The Kronecker product', rows * cols);
  const data = productByParts(A.data, B.data, rows * cols, (a, b, sign, y) =>
    forEachEntry(A, (i, j, at) => {
      const corner = i * B.rows + j * B.cols * rows;
      for (let q = 0; q < B.cols; q++)
        for (let p = 0; p < B.rows; p++) y[corner + p + q * rows] += sign * a[at] * b[p + q * B.rows];
    }),
  );
  return new DenseMatrix(rows, cols, data);
}

function sparseKron(A: AnySparse, B: AnySparse, rows: number, cols: number): AnySparse {
  checkEntryCount('The Kronecker product', A.nnz * B.nnz);
  const [indptr, indices] = [new Int32Array(rows + 1), new Int32Array(A.nnz * B.nnz)];
  const values = productByParts(A.values, B.values, indices.length, (a, b, sign, y) => {
    for (let row = 0, to = 0; row < rows; indptr[++row] = to) {
      const i = Math.floor(row / B.rows);
      const p = row % B.rows;
      for (let at = A.indptr[i]; at < A.indptr[i + 1]; at++) {
        for (let from = B.indptr[p]; from < B.indptr[p + 1]; from++, to++) {
          indices[to] = A.indices[at] * B.cols + B.indices[from];
          y[to] += sign * a[at] * b[from];
        }
      }
    }
  });
  return new SparseMatrix(rows, cols, indptr, indices, values);
}

type DenseInput<V extends Values> = DenseMatrix<V> | readonly RealInput[];

/**
 * The Kronecker product, whose block (i, j) is A's entry (i, j) times B. It is sparse if either factor is.
 *
 * @example
 * const [T, I] = [gallery.laplace1d(9), SparseMatrix.identity(9)];
 * const grid = kron(T, I).plus(kron(I, T));
 */
export function kron<V extends Values, W extends Values = Float64Array>(
  A: SparseMatrix<V>,
  B: MatrixInput<W>,
): SparseMatrix<ProductOf<V, W>>;
export function kron<W extends Values, V extends Values = Float64Array>(
  A: MatrixInput<V>,
  B: SparseMatrix<W>,
): SparseMatrix<ProductOf<V, W>>;
export function kron<V extends Values = Float64Array, W extends Values = Float64Array>(
  A: DenseInput<V>,
  B: DenseInput<W>,
): DenseMatrix<ProductOf<V, W>>;
export function kron(A: MatrixInput, B: MatrixInput): Matrix;
export function kron(A: MatrixInput, B: MatrixInput): Matrix {
  const [left, right] = [toMatrix(A, 'A'), toMatrix(B, 'B')];
  const [rows, cols] = [left.rows * right.rows, left.cols * right.cols];
  checkShape(rows, cols);
  if (left instanceof DenseMatrix && right instanceof DenseMatrix) return denseKron(left, right, rows, cols);
  return sparseKron(toSparse(left), toSparse(right), rows, cols);
}
