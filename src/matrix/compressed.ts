// Arithmetic on the arrays of compressed rows, in time linear in the work. Rows are sorted and free of duplicates.

import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount, checkShape, MAX_ENTRIES } from '../core/limits.ts';
import { checkConformal, checkIndices, type MatrixSize } from './operands.ts';
import { addScaled, mapParts, partsOf, realPart, type Values, zeros } from './values.ts';

export interface RowArrays<V extends Values = Values> extends MatrixSize {
  readonly indptr: Int32Array;
  readonly indices: Int32Array;
  readonly values: V;
}

/** The first of these rows whose indices do not rise within the matrix, or −1. Earlier rows must have passed. */
export function firstSpoiltRow({ rows, cols, indptr, indices, values }: RowArrays, from = 0, to = rows): number {
  const count = indices.length;
  const fits = indptr.length === rows + 1 && partsOf(values).every(({ length }) => length === count);
  if (!fits || indptr[0] !== 0) return 0;
  for (let i = from, at = indptr[i]; i < to; i++) {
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

function withRoom(
  rows: number,
  cols: number,
  room: number,
  complex: boolean,
  indptr: Int32Array = new Int32Array(rows + 1),
): RowArrays {
  return { rows, cols, indptr, indices: new Int32Array(room), values: zeros(room, complex) };
}

/** Cuts off the room that was not used. A little is not worth a copy, but much would travel with a posted matrix. */
function trimmed(A: RowArrays): RowArrays {
  const count = A.indptr[A.rows];
  checkEntryCount('The result', count);
  const cut = count < 0.8 * A.indices.length ? 'slice' : 'subarray';
  return { ...A, indices: A.indices[cut](0, count), values: mapParts(A.values, (part) => part[cut](0, count)) };
}

function isSameList(first: Int32Array, second: Int32Array): boolean {
  let at = first === second ? first.length : 0;
  while (at < first.length && first[at] === second[at]) at++;
  return at === first.length && at === second.length;
}

/** A + (re + i·im)·B on the union of the two patterns, which therefore does not depend on the coefficient. */
export function sumOfRows(A: RowArrays, B: RowArrays, re: number, im = 0): RowArrays {
  checkConformal(A, 'added to', B);
  const { rows, cols, indptr: aStarts, indices: aIndices } = A;
  const { indptr: bStarts, indices: bIndices } = B;
  const [[aRe, aIm], [bRe, bIm]] = [partsOf(A.values), partsOf(B.values)];
  const complex = Boolean(aIm || bIm || im);
  // Stiffness and mass often have one pattern, which the sum then shares.
  if (!complex && isSameList(aStarts, bStarts) && isSameList(aIndices, bIndices)) {
    const values = aRe.slice();
    addScaled(values, re, bRe);
    return { ...A, values };
  }
  const C = withRoom(rows, cols, aRe.length + bRe.length, complex);
  const { indptr, indices, values } = C;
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
  return trimmed(C);
}

/** The products that a run of rows takes at most, so that the rows of B that it reads stay in cache. */
const RUN = 2 ** 13;

/**
 * Writes rows `from` to `to − 1` of C = A·B. The sums of a row gather in `re` and `im` in the order in which their
 * columns first appear, and `places` has the position that each column took then.
 */
function multiplyRows(
  [A, B, C]: RowArrays[],
  from: number,
  to: number,
  places: Int32Array,
  [re, im]: Float64Array[],
): void {
  const [{ indptr: aStarts, indices: aIndices }, { indptr: bStarts, indices: bIndices }, { indptr, indices }] = [
    A,
    B,
    C,
  ];
  const [[aRe, aIm], [bRe, bIm], [cRe, cIm]] = [A, B, C].map(({ values }) => partsOf(values));
  // Loads with no branch between them overlap, so touching the rows of B first hides the latency of memory.
  let touched = 0;
  for (let a = aStarts[from], end = aStarts[to]; a < end; a++) {
    const b = bStarts[aIndices[a]];
    if (b < bRe.length) touched += bIndices[b] + bRe[b];
  }
  re[0] = touched;
  for (let i = from; i < to; i++) {
    const first = indptr[i];
    let count = first;
    for (let a = aStarts[i], aEnd = aStarts[i + 1]; a < aEnd; a++) {
      const x = aRe[a];
      for (let b = bStarts[aIndices[a]], end = bStarts[aIndices[a] + 1]; b < end; b++) {
        const j = bIndices[b];
        let at = places[j] - first;
        if (at < 0) {
          at = count - first;
          places[j] = count;
          re[at] = 0;
          if (im) im[at] = 0;
          let place = count++;
          if (at < SHORT_ROW)
            for (; place > first && indices[place - 1] > j; place--) indices[place] = indices[place - 1];
          indices[place] = j;
        }
        re[at] += x * bRe[b];
        if (!im) continue;
        if (aIm) im[at] += aIm[a] * bRe[b];
        if (bIm) im[at] += x * bIm[b];
        if (aIm && bIm) re[at] -= aIm[a] * bIm[b];
      }
    }
    if (count - first > SHORT_ROW) indices.subarray(first, count).sort();
    for (let place = first; place < count; place++) {
      const at = places[indices[place]] - first;
      cRe[place] = re[at];
      if (im) cIm[place] = im[at];
    }
    indptr[i + 1] = count;
  }
}

/** For each row, the most entries that A·B can have before it. */
function productBounds({ rows, indptr, indices }: RowArrays, { cols, indptr: starts }: RowArrays): Float64Array {
  const bounds = new Float64Array(rows + 1);
  let fewest = 0;
  for (let i = 0; i < rows; i++) {
    let sum = 0;
    let longest = 0;
    for (let a = indptr[i], end = indptr[i + 1]; a < end; a++) {
      const length = starts[indices[a] + 1] - starts[indices[a]];
      sum += length;
      if (length > longest) longest = length;
    }
    bounds[i + 1] = bounds[i] + Math.min(sum, cols);
    fewest += longest;
  }
  checkEntryCount('The product', fewest);
  return bounds;
}

/** A·B, a row at a time. Gustavson, "Two fast algorithms for sparse matrices", ACM TOMS 4 (1978). */
export function productOfRows(A: RowArrays, B: RowArrays): RowArrays {
  const [{ rows }, { cols }, complex] = [A, B, 're' in A.values || 're' in B.values];
  const [bounds, places, sums] = [productBounds(A, B), new Int32Array(cols).fill(-1), partsOf(zeros(cols, complex))];
  let C = withRoom(rows, cols, 0, complex);
  for (let from = 0, to = 0; from < rows; from = to) {
    do to++;
    while (to < rows && bounds[to + 1] - bounds[from] < RUN);
    const count = C.indptr[from];
    const needed = count + bounds[to] - bounds[from];
    checkEntryCount('The product', count);
    if (needed > C.indices.length) {
      // The later rows are expected to reach the same share of their bounds, which spares a pass to count them.
      const expected = ((1.05 * count) / (bounds[from] || 1)) * (bounds[rows] - bounds[to]);
      const grown = withRoom(
        rows,
        cols,
        needed + Math.ceil(Math.min(MAX_ENTRIES, expected + count / 16)),
        complex,
        C.indptr,
      );
      grown.indices.set(C.indices);
      for (const [p, part] of partsOf(C.values).entries()) partsOf(grown.values)[p].set(part);
      C = grown;
    }
    multiplyRows([A, B, C], from, to, places, sums);
  }
  return trimmed(C);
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
