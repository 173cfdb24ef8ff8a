// Writes what PETSc's MatLoad and VecLoad read, in a build with 32-bit indices and scalars of the same field.
import { entriesOf, type Matrix, toSparse } from '../../matrix/input.ts';
import { partsOf } from '../../matrix/values.ts';
import { PETSC_CLASS } from '../binary/petsc.ts';
import { numberBytes } from './bytes.ts';

export function* petscBytes(matrix: Matrix, asVector: boolean): Generator<Uint8Array> {
  const { rows, cols } = matrix;
  const sparse = asVector ? null : toSparse(matrix);
  const lengths = sparse?.indptr.subarray(1).map((end, i) => end - sparse.indptr[i]) ?? [];
  const integers = sparse
    ? [[PETSC_CLASS.Mat, rows, cols, sparse.nnz], lengths, sparse.indices]
    : [[PETSC_CLASS.Vec, rows]];
  for (const list of integers) yield* numberBytes([list], 4, false);
  yield* numberBytes(partsOf(entriesOf(sparse ?? matrix)), 8, false);
}
