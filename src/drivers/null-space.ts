// The option `nullSpace`: directions that a call leaves out. With N an orthonormal basis of them and Π = I − N·Nᴴ, the
// call solves its problem for Π·A·Π on the range of Π.

import { RitzkitError } from '../core/errors.ts';
import { checkChoice } from '../core/validate.ts';
import type { AnyDense } from '../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../matrix/dense.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { toColumns } from '../matrix/input.ts';
import type { Values, ValuesInput } from '../matrix/values.ts';
import { copyValues, norm2, partsOf, scaledValues } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import { neg } from '../runtime/expression.ts';
import type { OptionRule } from './options.ts';

/** The constant vector, one vector, or a matrix with a vector in each column. They need not be orthonormal. */
export type NullSpaceInput = 'constant' | ValuesInput | MatrixInput;

export const NULL_SPACE: OptionRule = {
  check: (name, value) => typeof value === 'string' && checkChoice(name, value, ['constant']),
  flag: ['constant', 'leave out the constant vector, as for a closed box or a graph'],
};

/** A column with no more than this share of its length outside the span of those before it adds no direction. */
const DEPENDENT = 1e-12;

/** x ← x − v·(vᴴx) */
function subtractAlong(v: Values, x: Values): void {
  const [[vRe, vIm], [xRe, xIm]] = [partsOf(v), partsOf(x)];
  const dot = (a?: Float64Array, b?: Float64Array): number => {
    let sum = 0;
    if (a && b) for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
    return sum;
  };
  const subtract = (y: Float64Array | undefined, factor: number, a?: Float64Array): void => {
    if (a && y) for (let i = 0; i < a.length; i++) y[i] -= factor * a[i];
  };
  const [re, im] = [dot(vRe, xRe) + dot(vIm, xIm), dot(vRe, xIm) - dot(vIm, xRe)];
  subtract(xRe, re, vRe);
  subtract(xRe, -im, vIm);
  subtract(xIm, im, vRe);
  subtract(xIm, re, vIm);
}

/** x ← Π·x. The second pass removes what the rounding of the first has left. x is complex if the basis is. */
export function projectOnHost(basis: readonly Values[], x: Values): void {
  for (const v of [...basis, ...basis]) subtractAlong(v, x);
}

/** An orthonormal basis of the columns of X, less those that depend on earlier ones. It may have no columns. */
export function orthonormalColumns(X: AnyDense): AnyDense {
  const basis: Values[] = [];
  for (const column of columnsOf(X)) {
    const unit = scaledValues(column, 1 / norm2(column));
    projectOnHost(basis, unit);
    const left = norm2(unit);
    if (left > DEPENDENT) basis.push(scaledValues(unit, 1 / left));
  }
  const Q = DenseMatrix.zeros(X.rows, basis.length, X.complex);
  for (const [j, v] of basis.entries()) copyValues(Q.column(j), v);
  return Q;
}

/** The option as orthonormal columns, copied from the caller's. Null if it is absent. */
export function nullSpaceBasis(input: NullSpaceInput | undefined, order: number): AnyDense | null {
  if (input === undefined || order === 0) return null;
  const basis = orthonormalColumns(
    toColumns(input === 'constant' ? new Float64Array(order).fill(1) : input, order, 'nullSpace'),
  );
  if (basis.cols > 0) return basis;
  throw new RitzkitError('invalid-option', 'nullSpace must hold a vector that is not zero.');
}

/** Stores an orthonormal basis, and gives the function that queues x ← Π·x for a block of any width. */
export function bindProjection(backend: Backend, basis: AnyDense, width = 4): (x: Block) => void {
  const [N, weights] = [backend.upload(basis), backend.coefficients(basis.cols, width)];
  return (x) => {
    for (let from = 0; from < x.cols; from += width) {
      const part = x.columns(from, Math.min(x.cols, from + width));
      const along = weights.columns(0, part.cols);
      if (N.cols === 1 && part.cols === 1) {
        // These fuse with the vector work around them.
        backend.dot(along, N, part);
        backend.axpy(part, neg(along), N);
      } else {
        backend.gemm(along, N, part, { adjointA: true });
        backend.gemm(part, N, along, { alpha: -1, beta: 1 });
      }
    }
  };
}
