// Balancing: a permutation that isolates eigenvalues, and a scaling by powers of two that evens out the norms of rows
// and columns. Parlett and Reinsch, "Balancing a matrix for calculation of eigenvalues and eigenvectors" (1969).

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { mapParts, partsOf } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

/** Entry (i, j) of `matrix` is M(order[i], order[j])·scales[j]/scales[i]. */
export interface Balanced {
  readonly matrix: AnyDense;
  readonly order: readonly number[];
  readonly scales: Float64Array;
}

/** Scales stay within this factor of 1, so that vectors can be scaled back without overflow. */
const WIDEST_SCALE = 2 ** 450;

/** An order that makes M upper triangular outside the indices from `low` to `high − 1`. */
function isolate({ re, im, rows: n }: AnyDense): { order: number[]; low: number; high: number } {
  const linked = (i: number, j: number): number => Number(i !== j && (re[i + j * n] !== 0 || !!im?.[i + j * n]));
  const [inRow, inColumn] = [new Int32Array(n), new Int32Array(n)];
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) {
      inRow[i] += linked(i, j);
      inColumn[j] += linked(i, j);
    }
  }
  const core = Array.from({ length: n }, (_, i) => i);
  const [head, tail]: number[][] = [[], []];
  for (;;) {
    const at = core.findIndex((i) => inColumn[i] === 0 || inRow[i] === 0);
    if (at < 0) return { order: [...head, ...core, ...tail.reverse()], low: head.length, high: n - tail.length };
    const [k] = core.splice(at, 1);
    (inColumn[k] === 0 ? head : tail).push(k);
    for (const i of core) {
      inRow[i] -= linked(i, k);
      inColumn[i] -= linked(k, i);
    }
  }
}

/** Scales index k if that shrinks its row and column. The diagonal counts, which spares nearly triangular matrices. */
function equalize({ matrix, scales }: Balanced, k: number, low: number, high: number): boolean {
  const n = matrix.rows;
  const parts = partsOf(matrix.data);
  let [column, row] = [0, 0];
  for (const part of parts) {
    for (let i = low; i < high; i++) {
      column += Math.abs(part[i + k * n]);
      row += Math.abs(part[k + i * n]);
    }
  }
  const factor = 2 ** Math.round((Math.log2(row) - Math.log2(column)) / 2);
  const scale = scales[k] * factor;
  if (!(column * factor + row / factor < 0.95 * (column + row)) || Math.max(scale, 1 / scale) > WIDEST_SCALE)
    return false;
  scales[k] = scale;
  for (const part of parts) {
    for (let i = 0; i < n; i++) {
      part[i + k * n] *= factor;
      part[k + i * n] /= factor;
    }
  }
  return true;
}

/** Balances a matrix of norm near 1. With `scale` false it only permutes, which is a unitary similarity. */
export async function balance(M: AnyDense, scale: boolean, checkpoint?: Checkpoint): Promise<Balanced> {
  const n = M.rows;
  const { order, low, high } = isolate(M);
  const data = mapParts(M.data, (part) => {
    const permuted = new Float64Array(n * n);
    for (let j = 0; j < n; j++) for (let i = 0; i < n; i++) permuted[i + j * n] = part[order[i] + order[j] * n];
    return permuted;
  });
  const balanced = { matrix: new DenseMatrix(n, n, data), order, scales: new Float64Array(n).fill(1) };
  for (let changed = scale; changed; await checkpoint?.()) {
    changed = false;
    for (let k = low; k < high; k++) changed = equalize(balanced, k, low, high) || changed;
  }
  return balanced;
}

/** Vectors of the original matrix from those of the balanced one. */
export function unbalance({ order, scales }: Balanced, X: AnyDense, side: 'left' | 'right'): AnyDense {
  const { rows, cols } = X;
  const factors = side === 'right' ? scales : scales.map((scale) => 1 / scale);
  const data = mapParts(X.data, (part) => {
    const restored = new Float64Array(part.length);
    for (let top = 0; top < part.length; top += rows) {
      for (let i = 0; i < rows; i++) restored[top + order[i]] = part[top + i] * factors[i];
    }
    return restored;
  });
  return new DenseMatrix(rows, cols, data);
}
