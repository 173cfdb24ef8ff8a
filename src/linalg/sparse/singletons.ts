// Peels off the triangular part of a matrix, which needs no fill although its pattern A + Aᵀ may need much: Davis,
// "A column pre-ordering strategy for the unsymmetric-pattern multifrontal method", ACM TOMS 30 (2004).
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { fromParts } from '../../matrix/values.ts';

export interface Peeled {
  /** The singletons in the order of their elimination, and then the rows of the core, ascending. */
  readonly order: Int32Array;
  readonly singletons: number;
  /** The pattern that is left. Its values are zeros of the matrix's type. */
  readonly core: AnySparse;
}

/** A singleton has no entry off the diagonal in its row, or none in its column, once earlier ones are gone. */
export function peelSingletons(matrix: AnySparse): Peeled {
  const n = matrix.rows;
  const sides = [matrix, matrix.transpose()];
  const counts = sides.map((side) =>
    side.indptr.subarray(1).map((end, i) => end - side.indptr[i] - (side.find(i, i) < 0 ? 0 : 1)),
  );
  const order = new Int32Array(n);
  /** −1 for a singleton, and later the number in the core for the others. */
  const numbers = new Int32Array(n);
  let singletons = 0;
  const peel = (i: number): void => {
    numbers[i] = -1;
    order[singletons++] = i;
  };
  for (let i = 0; i < n; i++) if (counts[0][i] === 0 || counts[1][i] === 0) peel(i);
  for (let next = 0; next < singletons; next++) {
    for (let side = 0; side < 2; side++) {
      const { indptr, indices } = sides[side];
      for (let at = indptr[order[next]]; at < indptr[order[next] + 1]; at++) {
        if (numbers[indices[at]] === 0 && --counts[1 - side][indices[at]] === 0) peel(indices[at]);
      }
    }
  }
  let size = 0;
  for (let i = 0; i < n; i++) {
    if (numbers[i] < 0) continue;
    order[singletons + size] = i;
    numbers[i] = size++;
  }
  const [indptr, indices] = [new Int32Array(size + 1), new Int32Array(matrix.nnz)];
  for (let k = 0, count = 0; k < size; k++) {
    const i = order[singletons + k];
    for (let at = matrix.indptr[i]; at < matrix.indptr[i + 1]; at++) {
      if (numbers[matrix.indices[at]] >= 0) indices[count++] = numbers[matrix.indices[at]];
    }
    indptr[k + 1] = count;
  }
  const zeros = new Float64Array(indptr[size]);
  const values = fromParts(zeros, matrix.complex ? zeros : null);
  return { order, singletons, core: new SparseMatrix(size, size, indptr, indices.subarray(0, indptr[size]), values) };
}
