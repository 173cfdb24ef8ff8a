// Assembling small host matrices from blocks.
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { partsOf } from '../matrix/values.ts';

/** Copies M into `target`, with its first entry at (row, col). The target must be complex if M is. */
export function place(target: AnyDense, M: AnyDense, row: number, col: number): void {
  const targets = partsOf(target.data);
  partsOf(M.data).forEach((part, p) => {
    for (let j = 0; j < M.cols; j++) {
      targets[p].set(part.subarray(j * M.rows, (j + 1) * M.rows), row + (col + j) * target.rows);
    }
  });
}

/** A rows×cols copy of M, filled out with zeros. It is complex if M is, or if `complex` is set. */
export function padded(M: AnyDense, rows: number, cols: number, complex = false): AnyDense {
  const copy = DenseMatrix.zeros(rows, cols, complex || M.complex);
  place(copy, M, 0, 0);
  return copy;
}
