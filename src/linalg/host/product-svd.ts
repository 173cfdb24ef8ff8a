// The SVD of a product F₁·F₂⋯ on the host. Each step makes one more column of every factor triangular, and then forms
// and shortens one row of the product. With one factor this is the bidiagonalisation of Golub and Kahan.
// Golub, Sølna and Van Dooren, "Computing the SVD of a general matrix product/quotient" (2000).

import { runWithPauses } from '../../core/steps.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, mapParts, partsOf, unitScale, type Values, zeros } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';
import { bidiagonalQrSteps } from './bidiagonal-qr.ts';
import { eliminateColumn, reflectionSteps } from './householder-qr.ts';
import { padded } from './padded.ts';
import { type Reflector, reflectorOf, reflectRight } from './reflector.ts';

/** A thin SVD, with descending values. Where vectors were not asked for, `u` and `v` have no columns. */
export interface HostSvd {
  readonly s: Float64Array;
  readonly u: AnyDense;
  readonly v: AnyDense;
}

/** value·2^exponent, also where 2^exponent alone is out of range. */
function timesPowerOfTwo(value: number, exponent: number): number {
  const third = Math.trunc(Math.max(-3000, Math.min(3000, exponent)) / 3);
  return value * 2 ** third * 2 ** third * 2 ** Math.max(-1002, Math.min(1002, exponent - 2 * third));
}

/** F(i:, i:)ᴴ·x */
function adjointTimes({ re, im, rows, cols }: AnyDense, i: number, x: Values): Values {
  const y = zeros(cols - i, im !== null);
  const [[xRe, xIm], [yRe, yIm]] = [partsOf(x), partsOf(y)];
  for (let j = 0; j < cols - i; j++) {
    const top = i + (i + j) * rows;
    let sumRe = 0;
    let sumIm = 0;
    for (let r = 0; r < xRe.length; r++) sumRe += re[top + r] * xRe[r];
    for (let r = 0; im && r < xRe.length; r++) {
      sumRe += im[top + r] * xIm[r];
      sumIm += re[top + r] * xIm[r] - im[top + r] * xRe[r];
    }
    yRe[j] = sumRe;
    if (im) yIm[j] = sumIm;
  }
  return y;
}

/** The conjugate of row i of the product, from the diagonal on, as row·2^exponent. */
function productRow(factors: readonly AnyDense[], i: number): { row: Values; exponent: number } {
  let row = zeros(1, factors[0].complex);
  partsOf(row)[0][0] = 1;
  let exponent = 0;
  for (const F of factors) {
    const next = adjointTimes(F, i, row);
    const scale = unitScale(largestMagnitude(next));
    row = mapParts(next, (part) => part.map((value) => value * scale));
    exponent -= Math.round(Math.log2(scale));
  }
  return { row, exponent };
}

async function tallProductSvd(given: readonly AnyDense[], vectors: boolean, checkpoint?: Checkpoint): Promise<HostSvd> {
  const [m, n] = [given[0].rows, given[given.length - 1].cols];
  const complex = given.some((F) => F.im?.some(Boolean));
  const scales = given.map((F) => unitScale(largestMagnitude(F.data)));
  // Inner sizes under n are filled out with zeros, so that every factor takes part in every step.
  const factors = given.map((F, j) => {
    const entries = complex ? F : new DenseMatrix(F.rows, F.cols, F.re);
    return padded(entries.scaled(scales[j]), Math.max(n, F.rows), Math.max(n, F.cols), complex);
  });
  const [left, right]: Reflector[][] = [[], []];
  const [d, e, exponents] = [new Float64Array(n), new Float64Array(Math.max(0, n - 1)), new Float64Array(n)];
  for (let i = 0; i < n; i++) {
    for (let j = factors.length - 1; j >= 0; j--) {
      const H = eliminateColumn(factors[j], i);
      if (j > 0) reflectRight(H, factors[j - 1], i);
      else left.push(H);
    }
    const { row, exponent } = productRow(factors, i);
    d[i] = partsOf(row)[0][0];
    exponents[i] = largestMagnitude(row) > 0 ? exponent : -Infinity;
    if (i + 1 === n) break;
    const G = reflectorOf(
      mapParts(row, (part) => part.subarray(1)),
      i + 1,
    );
    e[i] = G.beta;
    reflectRight(G, factors[factors.length - 1], i + 1);
    right.push(G);
    const pause = checkpoint?.();
    if (pause) await pause;
  }
  const top = exponents.reduce((most, exponent) => Math.max(most, exponent), -Number.MAX_SAFE_INTEGER);
  const level = (entries: Float64Array) => entries.map((entry, i) => timesPowerOfTwo(entry, exponents[i] - top));
  const start = vectors ? DenseMatrix.identity(n) : undefined;
  const { s, u, v } = await runWithPauses(bidiagonalQrSteps({ d: level(d), e: level(e) }, start, start), checkpoint);
  const exponent = scales.reduce((sum, scale) => sum - Math.round(Math.log2(scale)), top);
  const none = new DenseMatrix(0, 0);
  const U = await runWithPauses(reflectionSteps(left, vectors ? u : none, m), checkpoint);
  const V = await runWithPauses(reflectionSteps(right, vectors ? v : none, n), checkpoint);
  const typed = (M: AnyDense) => (given.some((F) => F.complex) ? padded(M, M.rows, M.cols, true) : M);
  return { s: s.map((value) => timesPowerOfTwo(value, exponent)), u: typed(U), v: typed(V) };
}

/** The thin SVD of the product of one or more factors whose sizes fit. No input is modified. */
export async function hostProductSvd(
  factors: readonly AnyDense[],
  vectors = true,
  checkpoint?: Checkpoint,
): Promise<HostSvd> {
  if (factors[0].rows >= factors[factors.length - 1].cols) return tallProductSvd(factors, vectors, checkpoint);
  const { s, u, v } = await tallProductSvd(factors.map((F) => F.adjoint()).reverse(), vectors, checkpoint);
  return { s, u: v, v: u };
}

/** The thin SVD of a small matrix. */
export const hostSvd = (M: AnyDense): Promise<HostSvd> => hostProductSvd([M]);
