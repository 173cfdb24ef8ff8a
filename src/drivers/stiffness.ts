// How much of a matrix's norm is owed to a few stiff lines, such as supports held by a penalty. The rest is its soft
// norm, which sets the floor of the residual tests, the shifts and the resolution of counts.

import { factOf } from '../matrix/facts.ts';
import type { Matrix } from '../matrix/input.ts';
import { isMatrix } from '../matrix/input.ts';
import { absoluteProduct, lineSums, quantileOf, scaling } from '../matrix/properties.ts';
import type { Values } from '../matrix/values.ts';
import { largestMagnitude, moduli, norm2 } from '../matrix/values.ts';
import type { OperatorSource, ScaledOperator } from '../runtime/operator.ts';
import { STRAY_SHARE } from '../runtime/operator.ts';
import { bearableShare } from './acceptance.ts';

/** Past this ratio of norm to soft norm, products with the matrix bury its soft part in rounding. */
const STIFF = 16;
/** Past this, the squares of soft residuals fall out of f32's range. */
const WIDEST_ON_GPU = 2 ** 16;

/** The soft norm of a stored matrix as a share of its norm. It is 1 if the lines are within 1/`bearableShare`. */
export const softnessOf = (matrix: Matrix, u: number): number =>
  factOf(matrix, `softness ${u}`, () => {
    const { scale, norm, spreads } = scaling(matrix);
    const allowed = 1 / bearableShare(u);
    if (Math.max(...spreads) <= allowed) return 1;
    const couplings = matrix.rows === matrix.cols ? new Float64Array(matrix.rows) : null;
    let lines: Float64Array[] = lineSums(matrix, scale, couplings);
    if (couplings) {
      // A penalty changes only the diagonal, so however many lines have one, they are those far above every coupling.
      const most = allowed * largestMagnitude(couplings);
      const free = lines.map((sums) => sums.filter((sum) => sum > 0 && sum <= most));
      if (free.every(({ length }) => length > 0)) lines = free;
    }
    const typical = Math.min(...lines.map((sums) => quantileOf(sums, STRAY_SHARE)));
    return Math.min(Math.max(...lines.map(largestMagnitude)), allowed * typical) / norm;
  });

/** The soft norm of a bound operator, whose norm is now thought to be `norm`. */
export function softNormOf(source: OperatorSource, bound: ScaledOperator, u: number, norm = bound.norm): number {
  return isMatrix(source)
    ? norm * softnessOf(source, u)
    : Math.min(norm, (bound.softRow ?? Infinity) / bearableShare(u));
}

export const isStiff = (source: OperatorSource, u: number): source is Matrix =>
  isMatrix(source) && softnessOf(source, u) * STIFF < 1;

/** Whether a GPU would lose the soft part of this matrix. */
export const isTooWideForGpu = (source: OperatorSource): boolean =>
  isMatrix(source) && softnessOf(source, Number.EPSILON) * WIDEST_ON_GPU < 1;

/** ‖|scale·A|·|x|‖, or the same with the adjoint. */
export const reachOf = (matrix: Matrix, x: Values, scale: number, adjoint = false): number =>
  norm2(absoluteProduct(matrix, moduli(x), scale, adjoint));
