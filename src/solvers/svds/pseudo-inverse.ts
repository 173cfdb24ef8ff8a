// Products with A⁺ for a sparse A with rows ≥ cols: by LU if it is square, and otherwise through the augmented matrix
// [αI A; Aᴴ 0], whose inverse has A⁺ᴴ and A⁺ as its off-diagonal blocks. Björck, Numerical Methods for Least Squares
// Problems, section 2.5.

import { placeInto } from '../../linalg/host/products.ts';
import type { Analysis } from '../../linalg/sparse/analysis.ts';
import { analyzeLdl, factorLdl } from '../../linalg/sparse/ldl.ts';
import { analyzeLu, factorLu } from '../../linalg/sparse/lu.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { mapParts } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';

/** A smaller α is more accurate for an ill-conditioned A, but makes the factorisation put pivots off. */
const ALPHA = 2 ** -5;

export interface PseudoInverse {
  /** A⁺·B */
  solve(B: AnyDense): AnyDense;
  /** A⁺ᴴ·B */
  solveAdjoint(B: AnyDense): AnyDense;
  /** A multiple of (AᴴA)⁻¹·B, for a rectangular A. Unlike A⁺, it magnifies the null space of A. */
  solveNormal?(B: AnyDense): AnyDense;
  close(): void;
}

export interface PlannedInverse {
  readonly cost: Analysis;
  /** The session closes the result at the latest. */
  factor(): Promise<PseudoInverse>;
}

function augmented(A: AnySparse): AnySparse {
  const { rows: m, cols: n, nnz } = A;
  const [i, j] = [new Int32Array(2 * nnz + m), new Int32Array(2 * nnz + m)];
  const [rowOf, columnOf] = [A.rowIndices(), A.indices.map((column) => m + column)];
  for (const [indices, first, second] of [
    [i, rowOf, columnOf],
    [j, columnOf, rowOf],
  ]) {
    indices.set(first);
    indices.set(second, nnz);
    for (let at = 0; at < m; at++) indices[2 * nnz + at] = at;
  }
  const values = mapParts(A.values, (part, isImaginary) => {
    const entries = new Float64Array(2 * nnz + m).fill(isImaginary ? 0 : ALPHA);
    entries.set(part);
    entries.set(isImaginary ? part.map((entry) => -entry) : part, nnz);
    return entries;
  });
  return SparseMatrix.fromTriplets({ rows: m + n, cols: m + n, i, j, values });
}

/** Predicts the cost for a matrix of norm near 1. No time goes on orderings that cannot get under `maxFlops`. */
export async function planInverse(session: Session, A: AnySparse, maxFlops?: number): Promise<PlannedInverse> {
  const { rows: m, cols: n } = A;
  const { checkpoint } = session;
  if (m === n) {
    const cost = await analyzeLu(A, checkpoint, { maxFlops });
    return { cost, factor: async () => session.own(await factorLu(cost, A, checkpoint)) };
  }
  const K = augmented(A);
  const cost = await analyzeLdl(K, checkpoint, { maxFlops });
  const factor = async (): Promise<PseudoInverse> => {
    const ldl = session.own(await factorLdl(cost, K, checkpoint));
    const blockOfInverse = (from: number, to: number, rows: number) => (B: AnyDense) => {
      const full = DenseMatrix.zeros(m + n, B.cols, B.complex);
      placeInto(full, B, from, 0);
      return ldl.solve(full).submatrix(to, 0, rows, B.cols);
    };
    return {
      solve: blockOfInverse(0, m, n),
      solveAdjoint: blockOfInverse(m, 0, m),
      solveNormal: blockOfInverse(m, m, n),
      close: ldl.close,
    };
  };
  return { cost, factor };
}
