// Incomplete LU factors, row by row: on the pattern of A (Meijerink and van der Vorst, 1977), or with the two
// thresholds of Saad's "ILUT: a dual threshold incomplete LU factorization" (1994).

import { checkEntryCount } from '../core/limits.ts';
import { type AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { fromParts } from '../matrix/values.ts';
import type { Checkpoint } from '../runtime/operations.ts';

/** A ≈ (I + lower)·(D + upper). Rows of the strict triangles are in no particular order. */
export interface IncompleteFactors {
  readonly lower: AnySparse;
  readonly upper: AnySparse;
  /** D⁻¹ */
  readonly inverse: { readonly re: Float64Array; readonly im: Float64Array };
  /** Pivots that were too small, and were replaced. */
  readonly replaced: number;
}

export interface Dropping {
  /** Entries under this share of their row's length are dropped. */
  readonly tolerance: number;
  /** A row of a triangle keeps this many times the entries of the matrix's row. */
  readonly fill: number;
}

export interface Factoring {
  readonly scale: number;
  /** Without this there is no fill. */
  readonly dropping?: Dropping;
  /** The diagonal is multiplied by 1 + shift. */
  readonly shift?: number;
  /** Give up at a pivot that has not the sign of its diagonal entry. */
  readonly definite?: boolean;
}

/** A pivot under the first share of its row's length is replaced by the second. */
const PIVOT = { least: 1e-13, substitute: 1e-3 };

/** A search costs about as much as passing this many entries. */
const SEARCH_STEPS = 16;

/** The place of j among columns in falling order, as those of an upper triangle with no fill are, or −1. */
function findFalling(columns: Int32Array, first: number, end: number, j: number): number {
  for (let [low, high] = [first, end]; low < high; ) {
    const middle = (low + high) >>> 1;
    if (columns[middle] === j) return middle;
    if (columns[middle] > j) low = middle + 1;
    else high = middle;
  }
  return -1;
}

class Triangle {
  readonly indptr: Int32Array;
  indices: Int32Array;
  re: Float64Array;
  im: Float64Array | null;

  constructor({ rows, nnz, complex }: AnySparse) {
    this.indptr = new Int32Array(rows + 1);
    this.indices = new Int32Array(nnz >> 1);
    this.re = new Float64Array(nnz >> 1);
    this.im = complex ? new Float64Array(nnz >> 1) : null;
  }

  /** Row i is the listed entries of a dense row. */
  append(i: number, columns: readonly number[], re: Float64Array, im: Float64Array): void {
    let at = this.indptr[i];
    if (at + columns.length > this.indices.length) this.grow(at + columns.length);
    for (const j of columns) {
      this.indices[at] = j;
      this.re[at] = re[j];
      if (this.im) this.im[at] = im[j];
      at++;
    }
    this.indptr[i + 1] = at;
  }

  finish(): AnySparse {
    const rows = this.indptr.length - 1;
    const count = this.indptr[rows];
    const values = fromParts(this.re.subarray(0, count), this.im?.subarray(0, count) ?? null);
    return new SparseMatrix(rows, rows, this.indptr, this.indices.subarray(0, count), values);
  }

  private grow(needed: number): void {
    checkEntryCount('An incomplete factor', needed);
    const larger = <A extends Int32Array | Float64Array>(old: A, array: A): A => {
      array.set(old);
      return array;
    };
    this.indices = larger(this.indices, new Int32Array(2 * needed));
    this.re = larger(this.re, new Float64Array(2 * needed));
    this.im &&= larger(this.im, new Float64Array(2 * needed));
  }
}

/** The factors of scale·matrix, or null if `definite` was asked for in vain. */
export async function factorIncompletely(
  matrix: AnySparse,
  { scale, dropping, shift = 0, definite }: Factoring,
  checkpoint: Checkpoint,
): Promise<IncompleteFactors | null> {
  const { rows, indptr, indices, re: entriesRe, im: entriesIm } = matrix;
  const [lower, upper] = [new Triangle(matrix), new Triangle(matrix)];
  const inverse = { re: new Float64Array(rows), im: new Float64Array(rows) };
  // The row in hand is dense; `marks` tells which of its entries are in use.
  const [re, im, marks] = [new Float64Array(rows), new Float64Array(rows), new Int32Array(rows).fill(-1)];
  const sizes = new Float64Array(rows);
  const sizeAt = (j: number): number => (entriesIm ? Math.hypot(re[j], im[j]) : Math.abs(re[j]));
  let replaced = 0;
  for (let i = 0; i < rows; i++) {
    if (i % 256 === 0) await checkpoint();
    // Columns left of the diagonal wait in falling order, so that the next one is last.
    const [pending, left, right]: number[][] = [[], [], []];
    const enter = (j: number): void => {
      marks[j] = i;
      re[j] = im[j] = 0;
      if (j > i) right.push(j);
      if (j >= i) return;
      let to = pending.length;
      for (; to > 0 && pending[to - 1] < j; to--) pending[to] = pending[to - 1];
      pending[to] = j;
    };
    enter(i);
    let squares = 0;
    for (let at = indptr[i + 1] - 1; at >= indptr[i]; at--) {
      const j = indices[at];
      enter(j);
      re[j] = scale * entriesRe[at];
      if (entriesIm) im[j] = scale * entriesIm[at];
      squares += re[j] ** 2 + im[j] ** 2;
    }
    const [length, diagonal] = [Math.sqrt(squares) || 1, re[i]];
    const lacksDiagonal = matrix.find(i, i) < 0;
    const least = dropping ? dropping.tolerance * length : -1;
    re[i] *= 1 + shift;
    for (let k = pending.pop(); k !== undefined; k = pending.pop()) {
      sizes[k] = sizeAt(k);
      if (sizes[k] <= least) continue;
      const a = re[k] * inverse.re[k] - im[k] * inverse.im[k];
      const b = re[k] * inverse.im[k] + im[k] * inverse.re[k];
      re[k] = a;
      im[k] = b;
      left.push(k);
      const { indices: columns, re: uRe, im: uIm } = upper;
      // With no fill, only the entries of a hub's row that this row has too can matter, and they are looked up.
      const [first, end, own] = [upper.indptr[k], upper.indptr[k + 1], indptr[i + 1] - indptr[i]];
      const searches = !dropping && end - first > SEARCH_STEPS * own;
      for (let step = 0; step < (searches ? own + Number(lacksDiagonal) : end - first); step++) {
        const at = searches
          ? findFalling(columns, first, end, step < own ? indices[indptr[i] + step] : i)
          : first + step;
        if (at < 0) continue;
        const j = columns[at];
        if (marks[j] !== i) {
          if (!dropping) continue;
          enter(j);
        }
        re[j] -= a * uRe[at];
        if (!uIm) continue;
        re[j] += b * uIm[at];
        im[j] -= a * uIm[at] + b * uRe[at];
      }
    }
    if (definite && diagonal !== 0 && !(re[i] / diagonal > PIVOT.least)) return null;
    if ((!definite && !(sizeAt(i) > PIVOT.least * length)) || sizeAt(i) === 0) {
      [re[i], im[i]] = [PIVOT.substitute * length, 0];
      replaced++;
    }
    const pivot = sizeAt(i);
    inverse.re[i] = re[i] / pivot / pivot;
    inverse.im[i] = -im[i] / pivot / pivot;
    for (const j of right) sizes[j] = sizeAt(j);
    const most = dropping ? Math.ceil(dropping.fill * (indptr[i + 1] - indptr[i])) : Infinity;
    const largest = (columns: number[]): number[] =>
      columns.length <= most ? columns : columns.sort((p, q) => sizes[q] - sizes[p]).slice(0, most);
    lower.append(i, largest(left), re, im);
    upper.append(i, dropping ? largest(right.filter((j) => sizes[j] > least)) : right, re, im);
  }
  return { lower: lower.finish(), upper: upper.finish(), inverse, replaced };
}
