// A pencil whose B is a positive diagonal. B⁻¹A then costs no more than A, so the routes for a single matrix serve it.

import { DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { isDiagonal } from '../../matrix/properties.ts';
import { realPart, reciprocals, scaledValues } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Operator, OperatorSource } from '../../runtime/operator.ts';

/** Eigenvalues of B under this share of its diagonal count as zero. */
export const NULL_MASS = 1e-12;

export interface LumpedMass {
  /** The diagonal of the scaled B. */
  readonly masses: Float64Array;
  /** B⁻¹A */
  readonly operator: Operator;
}

/** Undefined unless scale·B is such a diagonal. */
export function lumpedMass(
  backend: Backend,
  A: Operator,
  B: OperatorSource | undefined,
  scale: number,
): LumpedMass | undefined {
  if (!isMatrix(B) || !isDiagonal(B)) return;
  const masses = scaledValues(realPart(B.diagonal()), scale);
  if (!masses.every((mass) => mass > NULL_MASS)) return;
  const inverses = backend.upload(new DenseMatrix(A.rows, 1, reciprocals(masses)));
  return {
    masses,
    operator: {
      rows: A.rows,
      cols: A.cols,
      apply(y, x) {
        A.apply(y, x);
        backend.combine(y, [1, y, inverses]);
      },
    },
  };
}

/** √D⁻¹·M·√D⁻¹ for a positive diagonal D, on single vectors. It lives in the present scope. */
export function betweenRoots(backend: Backend, M: Operator, diagonal: Float64Array): Pick<Operator, 'apply'> {
  const roots = backend.upload(new DenseMatrix(M.rows, 1, reciprocals(diagonal.map(Math.sqrt))));
  const work = backend.block(M.rows);
  return {
    apply(y, x) {
      backend.combine(work, [1, x, roots]);
      M.apply(y, work);
      backend.combine(y, [1, y, roots]);
    },
  };
}
