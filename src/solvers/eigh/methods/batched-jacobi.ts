// Eigenpairs of many small Hermitian matrices by one-sided Jacobi. A shift makes each matrix G = A + σI positive
// definite and well conditioned. Rotations from the right then make its columns orthogonal, and so turn them into
// multiples of the eigenvectors: no second matrix has to collect the rotations.
// Veselić and Hari, A note on a one-sided Jacobi algorithm (1989).
import { pairLimit } from '../../../drivers/acceptance.ts';
import { batchedJacobiKernel } from '../../../kernels/batched-jacobi/kernel.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import type { Session } from '../../../runtime/session.ts';

/** Convergence is quadratic, and takes up to about ten sweeps. */
const MAX_SWEEPS = 24;
/** σ, for a matrix scaled to ‖A‖₁ = 1. The condition of G is then at most 5. */
const SHIFT = 1.5;

/** The matrices side by side, and room for their eigenpairs. */
export interface Batch {
  readonly matrices: AnyDense;
  readonly values: Float64Array;
  /** As wide as `matrices`, or with no columns. */
  readonly vectors: AnyDense;
}

/** One matrix of a batch at a time, scaled to ‖A‖₁ = 1. Imaginary parts follow the real ones. */
class BatchMember {
  readonly order: number;
  /** The two factors of ‖A‖₁, whose product may overflow. */
  private largest = 1;
  private norm = 1;
  private readonly parts: Float64Array[];
  private readonly A: Float64Array;
  private readonly X: Float64Array;
  private readonly product: Float64Array;
  private readonly values: Float64Array;
  private readonly ranking: Int32Array;

  constructor({ rows, re, im }: AnyDense) {
    this.order = rows;
    this.parts = im ? [re, im] : [re];
    this.A = new Float64Array(this.parts.length * rows * rows);
    this.X = this.A.slice();
    this.product = new Float64Array(2 * rows);
    this.values = new Float64Array(rows);
    this.ranking = new Int32Array(rows);
  }

  load(index: number): void {
    const { order, A, parts } = this;
    const size = order * order;
    let largest = 0;
    let norm = 0;
    for (let p = 0; p < parts.length; p++) {
      for (let at = 0; at < size; at++) {
        A[p * size + at] = parts[p][index * size + at];
        largest = Math.max(largest, Math.abs(A[p * size + at]));
      }
    }
    this.largest = largest || 1;
    for (let at = 0; at < A.length; at++) A[at] /= this.largest;
    for (let j = 0; j < order; j++) {
      let sum = 0;
      for (let at = j * order; at < (j + 1) * order; at++) {
        sum += parts.length > 1 ? Math.sqrt(A[at] ** 2 + A[size + at] ** 2) : Math.abs(A[at]);
      }
      norm = Math.max(norm, sum);
    }
    this.norm = norm || 1;
    for (let at = 0, inverse = 1 / this.norm; at < A.length; at++) A[at] *= inverse;
  }

  /** Puts G in a row of `rows`. */
  storeShifted({ rows: count, re, im }: AnyDense, row: number): void {
    const { order, A } = this;
    for (let at = 0, size = order * order; at < size; at++) {
      re[row + at * count] = A[at];
      if (im) im[row + at * count] = A[size + at];
    }
    for (let i = 0; i < order; i++) re[row + i * (order + 1) * count] += SHIFT;
  }

  /** Takes the vectors from a row, and their Rayleigh quotients as values. It gives whether all residuals pass. */
  accept({ rows: count, re, im }: AnyDense, row: number, tol: number, u: number): boolean {
    const { order, X, values, ranking } = this;
    const size = order * order;
    let passes = true;
    for (let j = 0; j < order; j++) {
      let squares = 0;
      for (let at = j * order; at < (j + 1) * order; at++) {
        X[at] = re[row + at * count];
        if (im) X[size + at] = im[row + at * count];
        squares += X[at] ** 2 + (im ? X[size + at] ** 2 : 0);
      }
      for (let top = j * order, inverse = 1 / Math.sqrt(squares); top < X.length; top += size) {
        for (let i = 0; i < order; i++) X[top + i] *= inverse;
      }
      const residual = this.rayleigh(j);
      passes &&= residual <= pairLimit({ tol, u }, { value: values[j], norm: 1 });
      let place = j;
      for (; place > 0 && values[ranking[place - 1]] > values[j]; place--) ranking[place] = ranking[place - 1];
      ranking[place] = j;
    }
    return passes;
  }

  storePairs({ values, vectors }: Batch, index: number): void {
    const { order, X, ranking } = this;
    const { re, im, cols } = vectors;
    for (let k = 0; k < order; k++) {
      const column = index * order + k;
      values[column] = this.values[ranking[k]] * this.norm * this.largest;
      for (let i = 0, from = ranking[k] * order; cols > 0 && i < order; i++) {
        re[column * order + i] = X[from + i];
        if (im) im[column * order + i] = X[order * order + from + i];
      }
    }
  }

  /** Sets value j to xᴴAx, and gives ‖Ax − λx‖. */
  private rayleigh(j: number): number {
    const { order, A, X, product } = this;
    const [size, x, complex] = [order * order, j * order, this.parts.length > 1];
    let value = 0;
    for (let i = 0; i < order; i++) {
      // Row i of A is the conjugate of column i.
      let re = 0;
      let im = 0;
      for (let k = 0, a = i * order; k < order; k++, a++) re += A[a] * X[x + k];
      for (let k = 0, a = i * order; complex && k < order; k++, a++) {
        re += A[size + a] * X[size + x + k];
        im += A[a] * X[size + x + k] - A[size + a] * X[x + k];
      }
      product[i] = re;
      product[order + i] = im;
      value += re * X[x + i] + (complex ? im * X[size + x + i] : 0);
    }
    let squares = 0;
    for (let i = 0; i < order; i++) {
      squares += (product[i] - value * X[x + i]) ** 2;
      if (complex) squares += (product[order + i] - value * X[size + x + i]) ** 2;
    }
    this.values[j] = value;
    return Math.sqrt(squares);
  }
}

/** Fills in the eigenpairs, and gives whether every one passed the residual test. */
export async function solveBatch(session: Session, batch: Batch): Promise<boolean> {
  const { backend, tol } = session;
  const member = new BatchMember(batch.matrices);
  const { order } = member;
  const count = batch.matrices.cols / order;
  const chunk = Math.ceil((2 * backend.traits.stripEntries) / order ** 2);
  let converged = true;
  for (let first = 0; first < count; first += chunk) {
    const shifted = DenseMatrix.zeros(Math.min(chunk, count - first), order * order, backend.complex);
    for (let row = 0; row < shifted.rows; row++) {
      member.load(first + row);
      member.storeShifted(shifted, row);
    }
    const [rotated] = await backend.scope(() => {
      const block = backend.upload(shifted);
      if (order > 1) backend.run(batchedJacobiKernel, { batch: block, order, sweeps: MAX_SWEEPS });
      return backend.read(block);
    });
    for (let row = 0; row < shifted.rows; row++) {
      member.load(first + row);
      converged = member.accept(rotated, row, tol, backend.unitRoundoff) && converged;
      member.storePairs(batch, first + row);
    }
    session.report({ phase: 'rotating', fraction: (first + shifted.rows) / count });
  }
  return converged;
}
