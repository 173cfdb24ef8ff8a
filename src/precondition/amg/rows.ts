// Real sparse matrices built row by row from sums, and their product (Gustavson, "Two fast algorithms for sparse
// matrices", 1978).
import { SparseMatrix } from '../../matrix/sparse.ts';

/** Longer rows are sorted by the runtime, and shorter ones by insertion. */
const SHORT_ROW = 48;

export class RowBuilder {
  count = 0;
  private readonly cols: number;
  private readonly indptr: Int32Array;
  private readonly sums: Float64Array;
  /** One more than the last row in which each column was met. */
  private readonly marks: Int32Array;
  private indices: Int32Array;
  private values: Float64Array;
  private row = 0;

  constructor(rows: number, cols: number, expectedEntries: number) {
    this.cols = cols;
    this.indptr = new Int32Array(rows + 1);
    this.sums = new Float64Array(cols);
    this.marks = new Int32Array(cols);
    this.indices = new Int32Array(expectedEntries + cols);
    this.values = new Float64Array(expectedEntries + cols);
  }

  /** Entries in the open row. */
  get length(): number {
    return this.count - this.indptr[this.row];
  }

  add(j: number, value: number): void {
    if (this.marks[j] > this.row) this.sums[j] += value;
    else {
      this.marks[j] = this.row + 1;
      this.sums[j] = value;
      this.indices[this.count++] = j;
    }
  }

  /** Empties the open row. */
  discard(): void {
    while (this.length > 0) this.marks[this.indices[--this.count]] = 0;
  }

  endRow(sorted: boolean): void {
    const { indices, values, sums, count } = this;
    const start = this.indptr[this.row];
    if (sorted && count - start > SHORT_ROW) indices.subarray(start, count).sort();
    for (let at = start + 1; sorted && at < count; at++) {
      const index = indices[at];
      let to = at;
      for (; to > start && indices[to - 1] > index; to--) indices[to] = indices[to - 1];
      indices[to] = index;
    }
    for (let at = start; at < count; at++) values[at] = sums[indices[at]];
    this.indptr[++this.row] = count;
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
  const product = new RowBuilder(A.rows, B.cols, Math.min(most, A.nnz + B.nnz));
  const { indptr: startsOfA, indices: columnsOfA, values: a } = A;
  const { indptr: startsOfB, indices: columnsOfB, values: b } = B;
  for (let i = 0; i < A.rows; i++) {
    for (let at = startsOfA[i]; at < startsOfA[i + 1]; at++) {
      const k = columnsOfA[at];
      const factor = scale * a[at];
      for (let from = startsOfB[k], end = startsOfB[k + 1]; from < end; from++)
        product.add(columnsOfB[from], factor * b[from]);
    }
    if (product.count > most) return null;
    product.endRow(sorted);
  }
  return product.finish();
}
