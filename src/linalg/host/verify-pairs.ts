// Checks a set of eigenpairs against the original matrices in O(n²), where recomputing each residual takes O(n³).
// The residuals, each divided by its limit, are summed with random signs. A pair over its limit keeps that sum from
// being small, unless the others cancel it in all n coordinates. A group whose sum is not small is halved, so a
// failure is only ever declared on the residual of one pair.

import { randomStream } from '../../core/random.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { fromParts, mapParts, norm2, partsOf, scaledValues, unitScale, type Values } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

/** A matrix, a power of two that brings it near norm 1, and a bound on the 2-norm after that. */
export interface ScaledMatrix {
  readonly matrix: Matrix;
  readonly scale: number;
  readonly norm: number;
  /** The share of that norm which sets the floor of the test. The default is all of it. */
  readonly softness?: number;
}

export interface HostPairs {
  readonly values: Float64Array;
  readonly vectors: AnyDense;
}

export interface Limits {
  /** The largest residual of pair j, given its scaled value, ‖B·x‖ and ‖x‖. In a group, a lower bound will do. */
  residual(j: number, sizes: Record<'value' | 'weighted' | 'length', number>, isSingle: boolean): number;
  /** The largest entry allowed in (XᴴBX − I)·g, for a g of random signs. */
  readonly orthogonality: number;
}

/** scale·M·x. Half of the factor comes first, so that no intermediate overflows or underflows. */
function scaledProduct(M: ScaledMatrix | undefined, x: Values): Values {
  if (!M) return x;
  const half = unitScale(1 / Math.sqrt(M.scale));
  return scaledValues(M.matrix.multiply(scaledValues(x, half)), M.scale / half);
}

function difference(x: Values, y: Values): Values {
  const [left, right] = [partsOf(x), partsOf(y)];
  const part = (p: number): Float64Array => left[0].map((_, i) => (left[p]?.[i] ?? 0) - (right[p]?.[i] ?? 0));
  return fromParts(part(0), left.length + right.length > 2 ? part(1) : null);
}

function isOrthonormal(X: AnyDense, B: ScaledMatrix | undefined, signs: Float64Array, limit: number): boolean {
  const [yRe, yIm] = partsOf(scaledProduct(B, X.multiply(signs)));
  const { re, im, rows } = X;
  return signs.every((sign, j) => {
    let [real, imaginary] = [0, 0];
    for (let i = 0, at = j * rows; i < rows; i++, at++) real += re[at] * yRe[i];
    for (let i = 0, at = j * rows; im && i < rows; i++, at++) {
      real += im[at] * yIm[i];
      imaginary += re[at] * yIm[i] - im[at] * yRe[i];
    }
    return Math.hypot(real / (B?.scale ?? 1) - sign, imaginary / (B?.scale ?? 1)) <= limit;
  });
}

/** Whether X is B-orthonormal, and each pair is within its limit. */
export async function verifyPairs(
  A: ScaledMatrix,
  B: ScaledMatrix | undefined,
  { values, vectors: X }: HostPairs,
  { residual, orthogonality }: Limits,
  checkpoint: Checkpoint,
): Promise<boolean> {
  const random = randomStream(values.length);
  const signs = values.map(() => Math.sign(random()));
  if (!isOrthonormal(X, B, signs, orthogonality)) return false;
  const scaleOfB = B?.scale ?? 1;
  const scaled = values.map((value) => (value * A.scale) / scaleOfB);
  const lengths = values.map((_, j) => (B ? norm2(X.column(j)) : 1));
  const limitOf = (j: number, weighted: number, isSingle: boolean): number =>
    residual(j, { value: scaled[j], weighted, length: lengths[j] }, isSingle);
  const passes = async (from: number, to: number): Promise<boolean> => {
    await checkpoint();
    const isSingle = to - from === 1;
    // For a group, ‖Bx‖ ≥ xᴴBx/‖x‖ spares a product for each pair.
    const lengthOfBx = (j: number): number => (isSingle ? norm2(scaledProduct(B, X.column(j))) : scaleOfB / lengths[j]);
    const weights = signs.slice(from, to).map((sign, k) => sign / limitOf(from + k, lengthOfBx(from + k), isSingle));
    const entries = mapParts(X.data, (part) => part.subarray(from * X.rows, to * X.rows));
    const group = new DenseMatrix(X.rows, to - from, entries);
    const right = group.multiply(weights.map((weight, k) => weight * scaled[from + k]));
    const size = norm2(difference(scaledProduct(A, group.multiply(weights)), scaledProduct(B, right)));
    if (isSingle) return size <= 1;
    const middle = Math.floor((from + to) / 2);
    return size <= 0.5 || ((await passes(from, middle)) && passes(middle, to));
  };
  return values.length === 0 || passes(0, values.length);
}
