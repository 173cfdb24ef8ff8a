// What has been worked out about a matrix that cannot change, so that no pass over its entries is made twice.

import type { HostSteps } from '../core/steps.ts';
import type { AnyDense } from './dense.ts';
import { DenseMatrix } from './dense.ts';
import type { AnySparse } from './sparse.ts';
import { SparseMatrix } from './sparse.ts';

type Pinnable = AnySparse | AnyDense;

const known = new WeakMap<Pinnable, Map<string, unknown>>();

/** A view of the same entries that keeps what is learnt about them. They must not change while it is in use. */
export function pinned(matrix: Pinnable): Pinnable {
  if (known.has(matrix)) return matrix;
  const { rows, cols } = matrix;
  const view =
    matrix instanceof SparseMatrix
      ? new SparseMatrix(rows, cols, matrix.indptr, matrix.indices, matrix.values)
      : new DenseMatrix(rows, cols, matrix.data);
  known.set(view, new Map());
  return view;
}

/** `compute()`, which runs only once for each name if the matrix is pinned. */
export function factOf<T>(matrix: Pinnable, name: string, compute: () => T): T {
  const facts = known.get(matrix);
  if (!facts) return compute();
  if (!facts.has(name)) facts.set(name, compute());
  return facts.get(name) as T;
}

/** `factOf`, for a pass that can pause. */
export function* learnFact<T>(matrix: Pinnable, name: string, steps: HostSteps<T>): HostSteps<T> {
  const facts = known.get(matrix);
  const fact = facts?.has(name) ? (facts.get(name) as T) : yield* steps;
  facts?.set(name, fact);
  return fact;
}

/** Entries in one step of a pass. Besides the chance to pause, short calls get their loop compiled sooner. */
export const RUN_ENTRIES = 2 ** 15;

/** The lines of a matrix in runs of about that many entries. A line is a sparse row, or a dense column. */
export function* lineRuns(matrix: Pinnable): Generator<[from: number, to: number]> {
  const lines = matrix instanceof SparseMatrix ? matrix.rows : matrix.cols;
  const step = Math.ceil((RUN_ENTRIES * lines) / (matrix.re.length + lines));
  for (let from = 0; from < lines; from += step) yield [from, Math.min(lines, from + step)];
}
