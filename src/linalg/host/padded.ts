import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { placeInto } from './products.ts';

/** A rows×cols copy of M, filled out with zeros. It is complex if M is, or if `complex` is set. */
export function padded(M: AnyDense, rows: number, cols: number, complex = false): AnyDense {
  const copy = DenseMatrix.zeros(rows, cols, complex || M.complex);
  placeInto(copy, M, 0, 0);
  return copy;
}
