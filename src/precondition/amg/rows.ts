// Real sparse matrices built row by row from sums, and their product (Gustavson, "Two fast algorithms for sparse
// matrices", 1978).
import { SparseMatrix } from '../../matrix/sparse.ts';

/** Longer rows are sorted by the runtime, and shorter ones by insertion. */
const SHORT_ROW = 48;

export class RowBuilder {
  count = 0;
  private readonly cols: number;
  private readonly indptr: Int32Array;
  /** Where each column was last stored. A place before the open row means that the row lacks it. */
  private readonly places: Int32Array;
  private indices: Int32Array;
  private values: Float64Array;
  private dense: Float64Array | null = null;
  private row = 0;
  private start = 0;

  /** Memory that is never touched costs nothing, so `capacity` may be generous. */
  constructor(rows: number, cols: number, capacity: number) {
    this.cols = cols;
    this.indptr = new Int32Array(rows + 1);
    this.places = new Int32Array(cols).fill(-1);
    this.indices = new Int32Array(capacity + cols);
    this.values = new Float64Array(capacity + cols);
  }

  /** Entries in the open row. */
  get length(): number {
    return this.count - this.start;
  }

  add(j: number, value: number): void {
    const place = this.places[j];
    if (place >= this.start) this.values[place] += value;
    else {
      this.places[j] = this.count;
      this.indices[this.count] = j;
      this.values[this.count++] = value;
    }
  }

  /** Adds row i of scale·A·B. This is `add` in a loop, with the fields held in locals since it is the hot one. */
  addProduct(scale: number, A: SparseMatrix, i: number, B: SparseMatrix): void {
    const { places, indices, values, start } = this;
    const { indptr: startsOfB, indices: columnsOfB, values: b } = B;
    let { count } = this;
    for (let at = A.indptr[i], last = A.indptr[i + 1]; at < last; at++) {
      const k = A.indices[at];
      const factor = scale * A.values[at];
      for (let from = startsOfB[k], end = startsOfB[k + 1]; from < end; from++) {
        const j = columnsOfB[from];
        const place = places[j];
        if (place >= start) values[place] += factor * b[from];
        else {
          places[j] = count;
          indices[count] = j;
          values[count++] = factor * b[from];
        }
      }
    }
    this.count = count;
  }

  /** Empties the open row. */
  discard(): void {
    while (this.length > 0) this.places[this.indices[--this.count]] = -1;
  }

  sortRow(): void {
    const { indices, values, start, count } = this;
    if (count - start > SHORT_ROW) {
      this.dense ??= new Float64Array(this.cols);
      for (let at = start; at < count; at++) this.dense[indices[at]] = values[at];
      indices.subarray(start, count).sort();
      for (let at = start; at < count; at++) values[at] = this.dense[indices[at]];
      return;
    }
    for (let at = start + 1; at < count; at++) {
      const index = indices[at];
      const value = values[at];
      let to = at;
      for (; to > start && indices[to - 1] > index; to--) {
        indices[to] = indices[to - 1];
        values[to] = values[to - 1];
      }
      indices[to] = index;
      values[to] = value;
    }
  }

  endRow(): void {
    const { indices, values, count } = this;
    this.indptr[++this.row] = this.start = count;
    if (count + this.cols <= indices.length) return;
    this.indices = new Int32Array(2 * count + this.cols);
    this.values = new Float64Array(this.indices.length);
    this.indices.set(indices);
    this.values.set(values);
  }

  finish(): SparseMatrix {
    const { row, cols, indptr, indices, values, count } = this;
    return new SparseMatrix(row, cols, indptr, indices.subarray(0, count), values.subarray(0, count));
  }
}

/** scale·A·B, or null if that has more than `most` entries. Its pattern does not depend on the values. */
export function multiplySparse(
  A: SparseMatrix,
  B: SparseMatrix,
  { scale, most, sorted }: { scale: number; most: number; sorted: boolean },
): SparseMatrix | null {
  const product = new RowBuilder(A.rows, B.cols, Math.min(most, A.nnz + (B.nnz >> 1)));
  for (let i = 0; i < A.rows; i++) {
    product.addProduct(scale, A, i, B);
    if (product.count > most) return null;
    if (sorted) product.sortRow();
    product.endRow();
  }
  return product.finish();
}
