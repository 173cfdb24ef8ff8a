// What can be learnt of a square matrix in about the time of a few products, from which the routes predict their costs.

import type { Matrix } from '../../matrix/input.ts';
import { scaling } from '../../matrix/properties.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { moduli, realPart } from '../../matrix/values.ts';

/** Rows or entries that are looked at. */
const SAMPLE = 500;

export interface DiagonalSurvey {
  /** Its real parts have one sign, and it is zero only in rows of zeros. */
  readonly hasOneSign: boolean;
  /** Its largest modulus over its least. */
  readonly spread: number;
  /** The rest of a row over its diagonal entry, in moduli: the median and the largest in a sample. */
  readonly ratio: number;
  readonly largestRatio: number;
  /** The median sum of a row over its diagonal entry. It is 0 where constants are smooth, and negative for no definite A. */
  readonly rowSum: number;
}

const median = (values: number[]): number => Float64Array.from(values).sort()[values.length >> 1] ?? 0;

export function surveyDiagonal(matrix: Matrix): DiagonalSurvey {
  const { rows, re, im } = matrix;
  const sparse = matrix instanceof SparseMatrix ? matrix : null;
  const diagonal = matrix.diagonal();
  const [entries, sizes] = [realPart(diagonal), im && moduli(diagonal)];
  const [ratios, sums]: number[][] = [[], []];
  let [positive, negative, least, most] = [false, false, Infinity, 0];
  for (let i = 0, stride = Math.floor(rows / SAMPLE) | 1; i < rows; i++) {
    const size = sizes ? sizes[i] : Math.abs(entries[i]);
    positive ||= entries[i] > 0;
    negative ||= entries[i] < 0;
    if (size < least) least = size;
    if (size > most) most = size;
    if (size > 0 && i % stride > 0) continue;
    let [all, sum] = [0, 0];
    // A dense matrix is read by columns, which serve as well.
    for (
      let at = sparse ? sparse.indptr[i] : i * rows, end = sparse ? sparse.indptr[i + 1] : at + rows;
      at < end;
      at++
    ) {
      all += im ? Math.hypot(re[at], im[at]) : Math.abs(re[at]);
      sum += re[at];
    }
    if (all === 0) continue;
    // A zero on the diagonal counts as either sign.
    if (size === 0) positive = negative = true;
    if (i % stride > 0) continue;
    ratios.push(all / size - 1);
    sums.push(entries[i] && sum / entries[i]);
  }
  return {
    hasOneSign: !(positive && negative),
    spread: most / least,
    ratio: median(ratios),
    largestRatio: Math.max(0, ...ratios),
    rowSum: median(sums),
  };
}

export interface GraphSurvey {
  /** The levels of a search from one vertex. A Krylov method needs as many steps to carry anything across the graph. */
  readonly depth: number;
  /** A guess at the operations of a real Cholesky factor. It is far too high for graphs with hubs. */
  readonly flops: number;
}

/** A dissected grid takes about this many times the cube of its widest level, in two dimensions and in three. */
const DISSECTED = 25;

/** Breadth-first search, whose levels are separators (George and Liu, Computer Solution of Large Sparse Positive Definite Systems, 1981). */
export function surveyGraph({ rows, indptr, indices }: AnySparse): GraphSurvey {
  const [queue, seen] = [new Int32Array(rows), new Uint8Array(rows)];
  let [depth, flops, head, tail] = [0, 0, 0, 0];
  for (let root = 0; root < rows; root++) {
    if (seen[root]) continue;
    seen[root] = 1;
    queue[tail++] = root;
    let levels = 0;
    let widest = 0;
    let cubes = 0;
    for (; head < tail; levels++) {
      const width = tail - head;
      widest = Math.max(widest, width);
      cubes += width * width * width;
      for (const end = tail; head < end; head++) {
        for (let at = indptr[queue[head]], last = indptr[queue[head] + 1]; at < last; at++) {
          if (seen[indices[at]]) continue;
          seen[indices[at]] = 1;
          queue[tail++] = indices[at];
        }
      }
    }
    depth = Math.max(depth, levels);
    flops += Math.min(cubes, DISSECTED * widest * widest * Math.max(widest, levels));
  }
  // Eliminating leaves and chains fills nothing, and leaves at most two vertices for each edge more than a tree has.
  const surplus = Math.abs(indptr[rows] - 3 * rows) / 2;
  return { depth, flops: Math.min(flops, (2 * surplus) ** 3 / 3) };
}

/** Whether a sample of the entries is far from its mirror image. That spares most general matrices the full test. */
export function isPlainlyAsymmetric(matrix: Matrix): boolean {
  if (!(matrix instanceof SparseMatrix)) return false;
  const [{ re, nnz, indices }, { scale, norm }] = [matrix, scaling(matrix)];
  for (let at = 0, i = 0; at < nnz; at += Math.floor(nnz / SAMPLE) | 1) {
    while (matrix.indptr[i + 1] <= at) i++;
    // The norm bounds the largest entry, beside which this is far more than rounding.
    if (scale * Math.abs(re[at] - (re[matrix.find(indices[at], i)] ?? 0)) > 1e-9 * norm) return true;
  }
  return false;
}
