// The tentative prolongator T, whose columns are the smooth vectors cut up by aggregate. With those pieces as Q·R, T
// holds the Q's and the R's are the smooth vectors of the next level, so that every level holds them exactly.

import { DenseMatrix } from '../../matrix/dense.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import type { SmoothSpace } from './smooth-space.ts';

/** A row whose other entries add up to under a thousandth of its diagonal is a support, which the smoother solves. */
const SUPPORT = 1.001;
/** A piece with no more than this share of its length outside the span of the others is dropped. */
const DEPENDENT = 1e-8;

/** Gram-Schmidt, twice over, on the listed rows of the row-major Q of k columns. R goes to rows `top` on of `next`. */
function factorPiece(Q: Float64Array, k: number, members: Int32Array, next: DenseMatrix, top: number): void {
  const dot = (a: number, b: number): number => {
    let sum = 0;
    for (let at = 0; at < members.length; at++) sum += Q[members[at] * k + a] * Q[members[at] * k + b];
    return sum;
  };
  for (let c = 0; c < k; c++) {
    const before = dot(c, c);
    for (let step = 0; step < 2 * c; step++) {
      const other = step % c;
      const along = dot(other, c);
      next.data[top + other + c * next.rows] += along;
      for (let at = 0; along && at < members.length; at++) Q[members[at] * k + c] -= along * Q[members[at] * k + other];
    }
    const left = dot(c, c);
    const length = left > DEPENDENT ** 2 * before ? Math.sqrt(left) : 0;
    next.data[top + c + c * next.rows] = length;
    for (let at = 0; at < members.length; at++) Q[members[at] * k + c] *= length && 1 / length;
  }
}

/** T has at most one entry in a row, with a value for each smooth vector. `owners` are the aggregates of the nodes. */
export async function tentativeProlongator(
  { blockSize, vectors }: SmoothSpace,
  { owners, count }: { owners: Int32Array; count: number },
  rowSums: Float64Array,
  checkpoint: Checkpoint,
): Promise<{ matrix: Pick<SparseMatrix, 'rows' | 'cols' | 'indptr' | 'indices' | 're'>; space: SmoothSpace }> {
  const [rows, k] = [rowSums.length, vectors?.cols ?? 1];
  const [indptr, indices, re] = [new Int32Array(rows + 1), new Int32Array(rows), new Float64Array(rows * k).fill(1)];
  let entries = 0;
  for (let i = 0; i < rows; i++) {
    const owner = owners[(i / blockSize) | 0];
    if (owner >= 0 && rowSums[i] > SUPPORT) {
      for (let c = 0; vectors && c < k; c++) re[entries * k + c] = vectors.data[i + c * rows];
      indices[entries++] = owner;
    }
    indptr[i + 1] = entries;
  }
  const matrix = { rows, cols: count, indptr, indices, re };
  if (!vectors) return { matrix, space: { blockSize: 1, vectors } };
  const [places, members, next] = [new Int32Array(count + 2), new Int32Array(entries), new DenseMatrix(count * k, k)];
  for (let at = 0; at < entries; at++) places[indices[at] + 2]++;
  for (let owner = 0; owner < count; owner++) places[owner + 2] += places[owner + 1];
  for (let at = 0; at < entries; at++) members[places[indices[at] + 1]++] = at;
  for (let owner = 0; owner < count; owner++) {
    if (owner % 256 === 0) await checkpoint();
    factorPiece(re, k, members.subarray(places[owner], places[owner + 1]), next, owner * k);
  }
  return { matrix, space: { blockSize: k, vectors: next } };
}
