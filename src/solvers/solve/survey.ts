// What can be learnt of a square matrix in about the time of a few products, from which the routes predict their costs.

import type { Matrix } from '../../matrix/input.ts';
import { entriesOf } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { Values } from '../../matrix/values.ts';
import { largestMagnitude, mapParts, moduli, realPart } from '../../matrix/values.ts';

/** Rows that are looked at. */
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

/** The least and the largest of some numbers, and the least of their sizes. */
function extremes(entries: Float64Array, found = Float64Array.of(Infinity, -Infinity, Infinity)): Float64Array {
  for (let i = 0; i < entries.length; i++) {
    if (entries[i] < found[0]) found[0] = entries[i];
    if (entries[i] > found[1]) found[1] = entries[i];
    if (Math.abs(entries[i]) < found[2]) found[2] = Math.abs(entries[i]);
  }
  return found;
}

export function surveyDiagonal(matrix: Matrix): DiagonalSurvey {
  const { rows } = matrix;
  const diagonal = matrix.diagonal();
  const [entries, sizes] = [realPart(diagonal), matrix.complex ? moduli(diagonal) : realPart(diagonal)];
  // A dense matrix is read by columns, which serve as well.
  const startOf = (i: number): number => (matrix instanceof SparseMatrix ? matrix.indptr[i] : i * rows);
  const lineOf = (i: number): Values =>
    mapParts(entriesOf(matrix), (part) => part.subarray(startOf(i), startOf(i + 1)));
  const total = (terms: Float64Array): number => terms.reduce((sum, term) => sum + term, 0);
  const [ratios, sums]: number[][] = [[], []];
  for (let i = 0, stride = Math.floor(rows / SAMPLE) | 1; i < rows; i += stride) {
    const all = total(moduli(lineOf(i)));
    if (all === 0) continue;
    ratios.push(all / Math.abs(sizes[i]) - 1);
    sums.push(entries[i] && total(realPart(lineOf(i))) / entries[i]);
  }
  const [lowest, highest] = extremes(entries);
  // A zero on the diagonal counts as either sign, unless its whole row is zero.
  let zero = sizes.indexOf(0);
  while (zero >= 0 && largestMagnitude(lineOf(zero)) === 0) zero = sizes.indexOf(0, zero + 1);
  return {
    hasOneSign: zero < 0 && !(lowest < 0 && highest > 0),
    spread: largestMagnitude(sizes) / extremes(sizes)[2],
    ratio: median(ratios),
    largestRatio: Math.max(0, ...ratios),
    rowSum: median(sums),
  };
}
