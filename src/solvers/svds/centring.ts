// A matrix less its column means, A − 1·μᵀ, as an operator: a sparse matrix stays sparse.

import { RitzkitError } from '../../core/errors.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { firstNonFinite, mapParts, partsOf, type Values } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';

/** The centred operator, for blocks of up to `width` columns, and the means. */
export async function centredOperator(
  backend: Backend,
  A: Operator,
  width: number,
): Promise<{ A: Operator; mean: Values }> {
  const { rows, cols } = A;
  const adjoint = adjointOf(A);
  // With e = 1/√m and g = Aᴴe, the matrix is A − e·gᴴ.
  const entry = 1 / Math.sqrt(rows);
  const e = backend.upload(new DenseMatrix(rows, 1, new Float64Array(rows).fill(entry)));
  const [g, overlaps] = [backend.block(cols), backend.coefficients(1, width)];
  adjoint.apply(g, e);
  const lessRankOne = (operator: Operator, left: Block, right: Block) => (y: Block, x: Block) => {
    const h = overlaps.columns(0, x.cols);
    operator.apply(y, x);
    backend.gemm(h, right, x, { adjointA: true });
    backend.gemm(y, left, h, { alpha: -1, beta: 1 });
  };
  const [sums] = await backend.read(g);
  return {
    A: { rows, cols, apply: lessRankOne(A, e, g), applyAdjoint: lessRankOne(adjoint, g, e) },
    mean: sums.adjoint().scaled(entry).data,
  };
}

/** to ← from less its mean, which is returned. */
function subtractMean(to: Float64Array, from: Float64Array): number {
  const [{ length }, share] = [from, 1 / from.length];
  let mean = 0;
  for (let i = 0; i < length; i++) mean += share * from[i];
  for (let i = 0; i < length; i++) to[i] = from[i] - mean;
  return mean;
}

/** A centred copy. Subtracting first is more accurate than the operator where the means dwarf the spread. */
export function centredMatrix(A: AnyDense): { A: AnyDense; mean: Values } {
  const copy = DenseMatrix.zeros(A.rows, A.cols, A.complex);
  const mean = mapParts(A.data, (_, p) =>
    Float64Array.from({ length: A.cols }, (_, j) => {
      const [from, to] = [A, copy].map((matrix) => partsOf(matrix.column(j))[p]);
      // The second pass removes the rounding error of the first.
      return subtractMean(to, from) + subtractMean(to, to);
    }),
  );
  if (firstNonFinite(mean) >= 0)
    throw new RitzkitError('not-finite', 'An entry less its mean is too large for binary64. Scale the matrix down.');
  return { A: copy, mean };
}
