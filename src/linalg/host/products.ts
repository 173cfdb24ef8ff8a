import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';

/** A·B for small matrices on the host. The result is complex if either factor is. */
export function smallProduct(A: AnyDense, B: AnyDense): AnyDense {
  const { rows, cols: depth } = A;
  const product = DenseMatrix.zeros(rows, B.cols, A.complex || B.complex);
  partsOf(A.data).forEach((a, p) => {
    partsOf(B.data).forEach((b, q) => {
      const c = partsOf(product.data)[(p + q) % 2];
      for (let j = 0; j < B.cols; j++) {
        for (let k = 0; k < depth; k++) {
          const factor = (p + q === 2 ? -1 : 1) * b[k + j * depth];
          if (factor !== 0) for (let i = 0; i < rows; i++) c[i + j * rows] += a[i + k * rows] * factor;
        }
      }
    });
  });
  return product;
}

/** Copies `source` into `target`, with its first entry at (row, col). */
export function placeInto(target: AnyDense, source: AnyDense, row: number, col: number): void {
  partsOf(source.data).forEach((part, p) => {
    for (let j = 0; j < source.cols; j++) {
      partsOf(target.data)[p].set(part.subarray(j * source.rows, (j + 1) * source.rows), row + (col + j) * target.rows);
    }
  });
}
