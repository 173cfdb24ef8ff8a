// Cuppen's tearing of a symmetric tridiagonal matrix: T = (T₁ ⊕ T₂) + vvᵀ, with v = √|b|·(1, sign b) at the cut.
import { DenseMatrix } from '../../../matrix/dense.ts';
import { tridiagonalEigen } from '../../host/tridiagonal-ql.ts';
import type { Tridiagonal } from '../tridiagonalize.ts';
import type { Divisible } from './conquer.ts';

export function divisibleTridiagonal({ d, e }: Tridiagonal): Divisible {
  const diagonal = d.slice();
  return {
    order: d.length,
    smallestPart: 1,
    tear(middle) {
      const b = e[middle - 1];
      if (b === 0) return [];
      const root = Math.sqrt(Math.abs(b));
      diagonal[middle - 1] -= Math.abs(b);
      diagonal[middle] -= Math.abs(b);
      return [{ row: middle - 1, vector: Float64Array.of(root, Math.sign(b) * root) }];
    },
    solveLeaf: (first, end) =>
      tridiagonalEigen(diagonal.subarray(first, end), e.subarray(first, end - 1), DenseMatrix.identity(end - first)),
  };
}
