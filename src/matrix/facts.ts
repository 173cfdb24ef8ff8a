// What has been worked out about a matrix that cannot change, so that no pass over its entries is made twice.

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
