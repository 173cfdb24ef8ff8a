// Householder reflectors on the host, real and complex. Golub and Van Loan, Matrix Computations, section 5.1.

import type { AnyDense } from '../../matrix/dense.ts';
import {
  fromParts,
  largestMagnitude,
  norm2,
  partsOf,
  scaledValues,
  unitScale,
  type Values,
} from '../../matrix/values.ts';
import { padded } from './padded.ts';

/** H = I − τ·v·vᴴ, where v acts on the indices from `first`. */
export interface Reflector {
  readonly first: number;
  readonly re: Float64Array;
  readonly im: Float64Array | null;
  readonly tau: readonly [number, number];
  /** Hᴴx = β·e₁, and β is real. */
  readonly beta: number;
}

/** The reflector that takes x, of any size, to a real multiple of e₁. */
export function reflectorOf(x: Values, first: number): Reflector {
  const scale = unitScale(largestMagnitude(x));
  const [re, im = null] = partsOf(scaledValues(x, scale));
  const [headRe, headIm] = [re[0], im?.[0] ?? 0];
  const tail = norm2(fromParts(re.subarray(1), im?.subarray(1) ?? null));
  if (tail === 0 && headIm === 0) return { first, re, im, tau: [0, 0], beta: headRe / scale };
  const beta = (headRe < 0 ? 1 : -1) * Math.hypot(headRe, headIm, tail);
  const size = (headRe - beta) ** 2 + headIm ** 2;
  const [inverseRe, inverseIm] = [(headRe - beta) / size, -headIm / size];
  for (let i = 1; i < re.length; i++) {
    const entry = re[i];
    re[i] = entry * inverseRe - (im ? im[i] * inverseIm : 0);
    if (im) im[i] = entry * inverseIm + im[i] * inverseRe;
  }
  re[0] = 1;
  if (im) im[0] = 0;
  return { first, re, im, tau: [1 - headRe / beta, -headIm / beta], beta: beta / scale };
}

/** M ← H·M, or Hᴴ·M, in the columns from `firstCol`. M must be complex if H is. */
export function reflectLeft({ first, re, im, tau }: Reflector, M: AnyDense, firstCol: number, adjoint: boolean): void {
  const [tauRe, tauIm] = [tau[0], adjoint ? -tau[1] : tau[1]];
  const { re: mRe, im: mIm, rows, cols } = M;
  for (let j = firstCol; j < cols && (tauRe || tauIm); j++) {
    const top = first + j * rows;
    let sumRe = 0;
    let sumIm = 0;
    for (let i = 0; i < re.length; i++) sumRe += re[i] * mRe[top + i];
    for (let i = 0; im && mIm && i < re.length; i++) {
      sumRe += im[i] * mIm[top + i];
      sumIm += re[i] * mIm[top + i] - im[i] * mRe[top + i];
    }
    const stepRe = tauRe * sumRe - tauIm * sumIm;
    const stepIm = tauRe * sumIm + tauIm * sumRe;
    for (let i = 0; i < re.length; i++) mRe[top + i] -= stepRe * re[i];
    for (let i = 0; im && mIm && i < re.length; i++) {
      mRe[top + i] += stepIm * im[i];
      mIm[top + i] -= stepRe * im[i] + stepIm * re[i];
    }
  }
}

/** y[to…] += (re + i·im)·x[from…], over `count` entries. */
function addMultiple(
  count: number,
  y: Float64Array[],
  to: number,
  re: number,
  im: number,
  x: Float64Array[],
  from: number,
): void {
  const [yRe, yIm] = y;
  const [xRe, xIm] = x;
  for (let i = 0; i < count; i++) yRe[to + i] += re * xRe[from + i];
  for (let i = 0; yIm && i < count; i++) {
    yRe[to + i] -= im * xIm[from + i];
    yIm[to + i] += re * xIm[from + i] + im * xRe[from + i];
  }
}

/** M ← M·H, in the rows from `firstRow`. M must be complex if H is. */
export function reflectRight({ first, re, im, tau: [tauRe, tauIm] }: Reflector, M: AnyDense, firstRow: number): void {
  if (!tauRe && !tauIm) return;
  const count = M.rows - firstRow;
  const parts = partsOf(M.data);
  const product = parts.map(() => new Float64Array(count));
  const top = (j: number): number => firstRow + (first + j) * M.rows;
  for (let j = 0; j < re.length; j++) addMultiple(count, product, 0, re[j], im ? im[j] : 0, parts, top(j));
  for (let j = 0; j < re.length; j++) {
    const imaginary = im ? im[j] : 0;
    const stepRe = tauRe * re[j] + tauIm * imaginary;
    const stepIm = tauIm * re[j] - tauRe * imaginary;
    addMultiple(count, parts, top(j), -stepRe, -stepIm, product, 0);
  }
}

/** H₁·H₂⋯·[M; 0], with `rows` rows. */
export function applyReflectors(reflectors: readonly Reflector[], M: AnyDense, rows: number): AnyDense {
  const result = padded(
    M,
    rows,
    M.cols,
    reflectors.some(({ im }) => im),
  );
  for (const reflector of reflectors.toReversed()) reflectLeft(reflector, result, 0, false);
  return result;
}
