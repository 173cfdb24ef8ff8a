import { RitzkitError } from '../core/errors.ts';
import { checkEntryCount } from '../core/limits.ts';
import type { Matrix } from './input.ts';
import { toSparse } from './input.ts';
import { type AnySparse, SparseMatrix } from './sparse.ts';
import { fromParts, partsOf, type Values, zeros } from './values.ts';

/** A + (re + i·im)·B on the union of the two patterns, which therefore does not depend on the coefficient. */
export function addSparse(A: AnySparse, B: AnySparse, re: number, im = 0): AnySparse {
  const { rows, cols } = A;
  if (B.rows !== rows || B.cols !== cols) {
    throw new RitzkitError('size-mismatch', `A ${rows}×${cols} matrix cannot be added to a ${B.rows}×${B.cols} one.`);
  }
  const [indptr, indices] = [new Int32Array(rows + 1), new Int32Array(A.nnz + B.nnz)];
  const sumRe = new Float64Array(indices.length);
  const sumIm = A.complex || B.complex || im !== 0 ? new Float64Array(indices.length) : null;
  const [aRe, aIm, bRe, bIm] = [A.re, A.im, B.re, B.im];
  let count = 0;
  for (let i = 0, a = 0, b = 0; i < rows; i++) {
    for (; a < A.indptr[i + 1] || b < B.indptr[i + 1]; count++) {
      const columnOfA = a < A.indptr[i + 1] ? A.indices[a] : cols;
      const columnOfB = b < B.indptr[i + 1] ? B.indices[b] : cols;
      indices[count] = Math.min(columnOfA, columnOfB);
      if (columnOfA <= columnOfB) {
        if (sumIm && aIm) sumIm[count] = aIm[a];
        sumRe[count] = aRe[a++];
      }
      if (columnOfB <= columnOfA) {
        const imaginary = bIm ? bIm[b] : 0;
        if (sumIm) sumIm[count] += re * imaginary + im * bRe[b];
        sumRe[count] += re * bRe[b++] - im * imaginary;
      }
    }
    indptr[i + 1] = count;
  }
  const values = fromParts(sumRe.slice(0, count), sumIm?.slice(0, count) ?? null);
  return new SparseMatrix(rows, cols, indptr, indices.slice(0, count), values);
}

/** Where `pattern` stores each entry of M, or null if it lacks one. */
function placesIn(pattern: AnySparse, M: AnySparse): Int32Array | null {
  const places = new Int32Array(M.nnz);
  const { indptr, indices } = pattern;
  for (let i = 0, at = 0; i < M.rows; i++) {
    for (let place = indptr[i], end = indptr[i + 1], last = M.indptr[i + 1]; at < last; at++) {
      while (place < end && indices[place] < M.indices[at]) place++;
      if (place === end || indices[place] !== M.indices[at]) return null;
      places[at] = place;
    }
  }
  return places;
}

function addAt(sum: Float64Array, places: Int32Array | null, factor: number, part: Float64Array): void {
  if (places) for (let at = 0; at < part.length; at++) sum[places[at]] += factor * part[at];
  else for (let at = 0; at < part.length; at++) sum[at] = factor * part[at];
}

/** The sums a·A + b·B for many real a and b, all on one pattern. */
export class SparseSums {
  /** A, with zeros where only B has entries. */
  readonly pattern: AnySparse;
  private readonly B: AnySparse;
  private readonly places: Int32Array;
  private readonly values: Values;

  constructor(A: AnySparse, B: AnySparse) {
    const places = A.complex || !B.complex ? placesIn(A, B) : null;
    this.pattern = places ? A : addSparse(A, B, 0);
    this.B = B;
    this.places = places ?? (placesIn(this.pattern, B) as Int32Array);
    this.values = zeros(this.pattern.nnz, this.pattern.complex);
  }

  /** The result is overwritten by the next call. */
  at(a: number, b: number): AnySparse {
    const { pattern, values } = this;
    const sums = partsOf(values);
    for (const [p, part] of partsOf(pattern.values).entries()) addAt(sums[p], null, a, part);
    for (const [p, part] of partsOf(this.B.values).entries()) addAt(sums[p], this.places, b, part);
    return new SparseMatrix(pattern.rows, pattern.cols, pattern.indptr, pattern.indices, values);
  }
}

/** The matrix with these blocks, whose rows and columns of blocks have these sizes. Null is a block of zeros. */
export function fromBlocks(
  blocks: readonly (readonly (Matrix | null)[])[],
  heights: readonly number[],
  widths: readonly number[],
): AnySparse {
  const sparse = blocks.map((line) => line.map((block) => block && toSparse(block)));
  const total = (sizes: readonly number[]): number => sizes.reduce((sum, size) => sum + size, 0);
  const count = total(sparse.flat().map((block) => block?.nnz ?? 0));
  checkEntryCount('The matrix', count);
  const [indptr, indices] = [new Int32Array(total(heights) + 1), new Int32Array(count)];
  const values = zeros(
    count,
    sparse.flat().some((block) => block?.complex),
  );
  const [re, im] = partsOf(values);
  let [row, to] = [0, 0];
  sparse.forEach((line, p) => {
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
  return new SparseMatrix(row, total(widths), indptr, indices, values);
}
