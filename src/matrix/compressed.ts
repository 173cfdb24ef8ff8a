// Arithmetic on the arrays of compressed rows, in time linear in the work. Rows are sorted and free of duplicates.

import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { checkConformal, checkIndices, type MatrixSize, productByParts } from './operands.ts';
import { mapParts, partsOf, realPart, type Values, zeros } from './values.ts';

export interface RowArrays<V extends Values = Values> extends MatrixSize {
  readonly indptr: Int32Array;
  readonly indices: Int32Array;
  readonly values: V;
}

/** The first row whose indices do not rise within the matrix, or −1. */
export function firstSpoiltRow({ rows, cols, indptr, indices, values }: RowArrays): number {
  const count = indices.length;
  const fits = indptr.length === rows + 1 && partsOf(values).every(({ length }) => length === count);
  if (!fits || indptr[0] !== 0) return 0;
  for (let i = 0, at = 0; i < rows; i++) {
    const end = indptr[i + 1];
    if (!(end >= at && end <= count)) return i;
    let last = -1;
    for (; at < end; at++) {
      const j = indices[at];
      if (!(j > last)) return i;
      last = j;
    }
    if (last >= cols) return i;
  }
  return indptr[rows] === count ? -1 : rows;
}

/** Refuses arrays that were changed after the matrix was made, or that its constructor took on trust. */
export function checkRows(A: RowArrays, name: string): void {
  const i = firstSpoiltRow(A);
  if (i < 0) return;
  checkIndices(`${name}.indices`, A.indices, realPart(A.values).length, A.cols);
  const message = `The arrays of ${name} are spoilt at row ${i}: indptr and each row's indices must rise. Build it with fromCSR.`;
  throw new RitzkitError('invalid-argument', message);
}

/** Up to this length, insertion beats a call of `sort`. */
const SHORT_ROW = 32;

/** Sorts one row by column, keeping the order of duplicates. */
export function sortRow(indices: Int32Array, parts: Float64Array[], start: number, end: number): void {
  let at = start + 1;
  while (at < end && indices[at - 1] <= indices[at]) at++;
  if (at >= end) return;
  if (end - start > SHORT_ROW || parts.length > 1) {
    const order = Array.from({ length: end - start }, (_, k) => start + k).sort((p, q) => indices[p] - indices[q]);
    for (const array of [indices, ...parts])
      array.set(
        order.map((from) => array[from]),
        start,
      );
    return;
  }
  for (const re = parts[0]; at < end; at++) {
    const j = indices[at];
    const value = re[at];
    let to = at;
    for (; to > start && indices[to - 1] > j; to--) {
      indices[to] = indices[to - 1];
      re[to] = re[to - 1];
    }
    indices[to] = j;
    re[to] = value;
  }
}

/** y ← y + sign·A·x, for one part of A and of x. */
export function addRowProducts(
  { rows, indptr, indices }: RowArrays,
  a: Float64Array,
  x: Float64Array,
  sign: number,
  y: Float64Array,
): void {
  for (let i = 0, at = 0; i < rows; i++) {
    let sum = 0;
    for (const end = Math.min(indptr[i + 1], a.length); at < end; at++) sum += a[at] * x[indices[at]];
    y[i] += sign * sum;
  }
}

/** A + (re + i·im)·B on the union of the two patterns, which therefore does not depend on the coefficient. */
export function sumOfRows(A: RowArrays, B: RowArrays, re: number, im = 0): RowArrays {
  checkConformal(A, 'added to', B);
  const { rows, cols, indptr: aStarts, indices: aIndices } = A;
  const { indptr: bStarts, indices: bIndices } = B;
  const [[aRe, aIm], [bRe, bIm]] = [partsOf(A.values), partsOf(B.values)];
  const [indptr, indices] = [new Int32Array(rows + 1), new Int32Array(aRe.length + bRe.length)];
  const values = zeros(indices.length, Boolean(aIm || bIm || im));
  const [sumRe, sumIm] = partsOf(values);
  let count = 0;
  for (let i = 0, a = 0, b = 0; i < rows; i++) {
    for (const aEnd = aStarts[i + 1], bEnd = bStarts[i + 1]; a < aEnd || b < bEnd; count++) {
      const columnOfA = a < aEnd ? aIndices[a] : cols;
      const columnOfB = b < bEnd ? bIndices[b] : cols;
      let sum = 0;
      if (columnOfA <= columnOfB) {
        indices[count] = columnOfA;
        if (aIm) sumIm[count] = aIm[a];
        sum = aRe[a++];
      }
      if (columnOfB <= columnOfA) {
        indices[count] = columnOfB;
        const imaginary = bIm ? bIm[b] : 0;
        if (sumIm) sumIm[count] += re * imaginary + im * bRe[b];
        sum += re * bRe[b++] - im * imaginary;
      }
      sumRe[count] = sum;
    }
    indptr[i + 1] = count;
  }
  checkEntryCount('The sum', count);
  // The unused ends were never touched, so they take no memory, but they would travel with a posted matrix.
  return {
    rows,
    cols,
    indptr,
    indices: indices.slice(0, count),
    values: mapParts(values, (part) => part.slice(0, count)),
  };
}

/** Where each row of A·B starts. */
function productStarts(
  { rows, indptr, indices }: RowArrays,
  { cols, indptr: bStarts, indices: bIndices }: RowArrays,
): Int32Array {
  const [starts, lastRow] = [new Int32Array(rows + 1), new Int32Array(cols).fill(-1)];
  for (let i = 0, a = 0, count = 0; i < rows; i++) {
    for (const aEnd = indptr[i + 1]; a < aEnd; a++) {
      for (let b = bStarts[indices[a]], end = bStarts[indices[a] + 1]; b < end; b++) {
        const j = bIndices[b];
        if (lastRow[j] === i) continue;
        lastRow[j] = i;
        count++;
      }
    }
    checkEntryCount('The product', count);
    starts[i + 1] = count;
  }
  return starts;
}

/** y ← y + sign·A·B, for one part of each. It also writes the sorted `indices` of the rows that `starts` places. */
function addProductRows(
  [{ rows, indptr, indices: aIndices }, { cols, indptr: bStarts, indices: bIndices }]: RowArrays[],
  [starts, indices]: Int32Array[],
  [left, right, y]: Float64Array[],
  sign: number,
): void {
  const [sums, lastRow] = [new Float64Array(cols), new Int32Array(cols).fill(-1)];
  for (let i = 0, a = 0, count = 0; i < rows; i++) {
    const first = count;
    const isShort = starts[i + 1] - first <= SHORT_ROW;
    for (const aEnd = indptr[i + 1]; a < aEnd; a++) {
      const factor = sign * left[a];
      for (let b = bStarts[aIndices[a]], end = bStarts[aIndices[a] + 1]; b < end; b++) {
        const j = bIndices[b];
        if (lastRow[j] === i) {
          sums[j] += factor * right[b];
          continue;
        }
        lastRow[j] = i;
        sums[j] = factor * right[b];
        let to = count++;
        if (isShort) for (; to > first && indices[to - 1] > j; to--) indices[to] = indices[to - 1];
        indices[to] = j;
      }
    }
    if (!isShort) indices.subarray(first, count).sort();
    for (let at = first; at < count; at++) y[at] += sums[indices[at]];
  }
}

/** A·B, a row at a time. Gustavson, "Two fast algorithms for sparse matrices", ACM TOMS 4 (1978). */
export function productOfRows(A: RowArrays, B: RowArrays): RowArrays {
  const indptr = productStarts(A, B);
  const indices = new Int32Array(indptr[A.rows]);
  const values = productByParts(A.values, B.values, indices.length, (a, b, sign, y) =>
    addProductRows([A, B], [indptr, indices], [a, b, y], sign),
  );
  return { rows: A.rows, cols: B.cols, indptr, indices, values };
}

/** The listed rows and columns, which may repeat and come in any order. */
export function selectionOfRows(A: RowArrays, rows: Int32Array, cols: Int32Array): RowArrays {
  const { indptr: starts, indices: columns } = A;
  // Column j goes to place first[j], and from each place on to next[place].
  const [first, next] = [new Int32Array(A.cols).fill(-1), new Int32Array(cols.length)];
  let isRising = true;
  for (let to = cols.length - 1; to >= 0; to--) {
    next[to] = first[cols[to]];
    first[cols[to]] = to;
    isRising &&= to === 0 || cols[to - 1] <= cols[to];
  }
  const indptr = new Int32Array(rows.length + 1);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    for (let at = starts[rows[i]], end = starts[rows[i] + 1]; at < end; at++)
      for (let to = first[columns[at]]; to >= 0; to = next[to]) count++;
    checkEntryCount('The selection', count);
    indptr[i + 1] = count;
  }
  const [indices, values] = [new Int32Array(count), zeros(count, 're' in A.values)];
  const [[re, im], parts] = [partsOf(A.values), partsOf(values)];
  const [toRe, toIm] = parts;
  for (let i = 0, kept = 0; i < rows.length; i++) {
    for (let at = starts[rows[i]], end = starts[rows[i] + 1]; at < end; at++) {
      for (let to = first[columns[at]]; to >= 0; to = next[to]) {
        indices[kept] = to;
        if (im) toIm[kept] = im[at];
        toRe[kept++] = re[at];
      }
    }
    if (!isRising) sortRow(indices, parts, indptr[i], kept);
  }
  return { rows: rows.length, cols: cols.length, indptr, indices, values };
}

/** The matrix with these blocks, whose rows and columns of blocks have these sizes. Null is a block of zeros. */
export function joinedRows(
  blocks: readonly (readonly (RowArrays | null)[])[],
  heights: readonly number[],
  widths: readonly number[],
): RowArrays {
  const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
  const [rows, cols, count] = [heights, widths, blocks.flat().map((block) => block?.indices.length ?? 0)].map(total);
  checkShape(rows, cols);
  checkEntryCount('The matrix', count);
  const [indptr, indices] = [new Int32Array(rows + 1), new Int32Array(count)];
  const values = zeros(
    count,
    blocks.flat().some((block) => block && 're' in block.values),
  );
  const [re, im] = partsOf(values);
  let [row, to] = [0, 0];
  blocks.forEach((line, p) => {
    const present = line.flatMap((block, q) =>
      block ? [{ block, parts: partsOf(block.values), left: total(widths.slice(0, q)) }] : [],
    );
    for (let i = 0; i < heights[p]; i++) {
      for (const { block, parts, left } of present) {
        for (let at = block.indptr[i]; at < block.indptr[i + 1]; at++, to++) {
          indices[to] = left + block.indices[at];
          re[to] = parts[0][at];
          if (parts[1]) im[to] = parts[1][at];
        }
      }
      indptr[++row] = to;
    }
  });
  return { rows, cols, indptr, indices, values };
}
