// Real symmetric band matrices on the host, and the direct solution of a small banded pencil.
import { DenseMatrix } from '../../../matrix/dense.ts';
import { hermitianEigen } from '../../host/hermitian-eigen.ts';

/** The lower band: entry (i, j) with 0 ≤ i − j ≤ halfWidth. */
export class Band {
  readonly order: number;
  readonly halfWidth: number;
  readonly entries: Float64Array;

  constructor(order: number, halfWidth: number) {
    this.order = order;
    this.halfWidth = halfWidth;
    this.entries = new Float64Array(order * (halfWidth + 1));
  }

  /** Any entry of the symmetric matrix. */
  get(i: number, j: number): number {
    return Math.abs(i - j) > this.halfWidth ? 0 : this.entries[Math.max(i, j) + Math.min(i, j) * this.halfWidth];
  }

  /** Adds to an entry of the lower band. */
  add(i: number, j: number, value: number): void {
    this.entries[i + j * this.halfWidth] += value;
  }

  /** The square block of this size whose first entry is (row, col). */
  block(row: number, col: number, size: number): DenseMatrix {
    const entries = new Float64Array(size * size).map((_, at) =>
      this.get(row + (at % size), col + Math.floor(at / size)),
    );
    return new DenseMatrix(size, size, entries);
  }

  /** The Cholesky factor of rows `first` to `end − 1`, or the order at which a pivot is at most `floor`. */
  cholesky(first = 0, end = this.order, floor = 0): Band | number {
    const L = new Band(end - first, this.halfWidth);
    for (let i = 0; i < L.order; i++) {
      const left = Math.max(0, i - L.halfWidth);
      for (let j = left; j <= i; j++) {
        let rest = this.get(first + i, first + j);
        for (let k = left; k < j; k++) rest -= L.get(i, k) * L.get(j, k);
        if (i === j && !(rest > floor)) return i + 1;
        L.add(i, j, i === j ? Math.sqrt(rest) : rest / L.get(j, j));
      }
    }
    return L;
  }
}

/** M ← L⁻¹M, or L⁻ᵀM. */
function substitute(L: Band, M: DenseMatrix, transposed: boolean): DenseMatrix {
  const direction = transposed ? -1 : 1;
  for (let j = 0; j < M.cols; j++) {
    const x = M.column(j);
    for (let step = 0; step < L.order; step++) {
      const i = transposed ? L.order - 1 - step : step;
      for (let back = Math.min(step, L.halfWidth); back > 0; back--) {
        x[i] -= L.get(i, i - direction * back) * x[i - direction * back];
      }
      x[i] /= L.get(i, i);
    }
  }
  return M;
}

/** Eigenpairs of (A, LLᵀ), with LLᵀ-orthonormal vectors. A is overwritten. */
export function solveSmallPencil(A: DenseMatrix, L: Band): { values: Float64Array; vectors: DenseMatrix } {
  const { values, vectors } = hermitianEigen(substitute(L, substitute(L, A, false).transpose(), false));
  return { values, vectors: substitute(L, vectors as DenseMatrix, true) };
}
