import { joinedRows, sumOfRows } from './compressed.ts';
import type { Matrix } from './input.ts';
import { toSparse } from './input.ts';
import { type AnySparse, SparseMatrix, sparseOf } from './sparse.ts';
import { partsOf, type Values, zeros } from './values.ts';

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

/** A + (re + i·im)·B on the union of the two patterns, unchecked. */
export const addSparse = (A: AnySparse, B: AnySparse, re: number, im = 0): AnySparse =>
  sparseOf(sumOfRows(A, B, re, im));

/** `SparseMatrix.fromBlocks` with the sizes given, so that a whole line of blocks may be null. */
export function fromBlocks(
  blocks: readonly (readonly (Matrix | null)[])[],
  heights: readonly number[],
  widths: readonly number[],
): AnySparse {
  const sparse = blocks.map((line) => line.map((block) => block && toSparse(block)));
  return sparseOf(joinedRows(sparse, heights, widths));
}
