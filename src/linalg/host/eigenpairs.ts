// Eigenpairs on the host: their true residuals, their order, and the form in which users get them.

import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type ComplexArray, firstNonFinite, mapParts, norm2, partsOf, type Values } from '../../matrix/values.ts';
import { type Complex, complexOf, modulus, timesReal, toComplexArray } from './complex.ts';
import { schurValues } from './schur-form.ts';
import { groupStarts, leftSchurVectors, rightSchurVectors, unpackVectors } from './schur-vectors.ts';

/** The vector of the real value or first conjugate at j, as a view. A real X is packed. */
export function vectorAt(values: readonly Complex[], X: AnyDense, j: number): Values {
  if (X.complex || values[j].im === 0) return X.column(j);
  return { re: X.column(j) as Float64Array, im: X.column(j + 1) as Float64Array };
}

/** A number for each value, computed once for a conjugate pair of a packed matrix. */
export function perValue(values: readonly Complex[], packed: boolean, measure: (j: number) => number): number[] {
  return groupStarts(values, packed).flatMap((j) => Array(packed && values[j].im !== 0 ? 2 : 1).fill(measure(j)));
}

export const vectorNorms = (values: readonly Complex[], X: AnyDense): number[] =>
  perValue(values, !X.complex, (j) => norm2(vectorAt(values, X, j)));

/** ‖a − λ·b‖ */
export function residualNorm(a: Values, { re, im }: Complex, b: Values): number {
  const [x, y] = partsOf(b);
  return norm2(
    mapParts(a, (part, isImaginary) => {
      const residual = part.slice();
      const [same, crossed, factor] = isImaginary ? [y, x, im] : [x, y, -im];
      for (let i = 0; i < residual.length; i++) residual[i] -= re * same[i];
      for (let i = 0; crossed && i < residual.length; i++) residual[i] -= factor * crossed[i];
      return residual;
    }),
  );
}

/** ‖Ax − λBx‖ for each pair, from the two products. */
export const residualNorms = (values: readonly Complex[], AX: AnyDense, BX: AnyDense): number[] =>
  perValue(values, !AX.complex, (j) => residualNorm(vectorAt(values, AX, j), values[j], vectorAt(values, BX, j)));

/** aᴴb */
export function innerProduct(a: Values, b: Values): Complex {
  const [x, y] = [a, b].map((v) => (v instanceof Float64Array ? { re: v, im: null } : v));
  let [re, im] = [0, 0];
  for (let i = 0; i < x.re.length; i++) re += x.re[i] * y.re[i];
  for (let i = 0; x.im && y.im && i < x.re.length; i++) {
    re += x.im[i] * y.im[i];
    im += x.re[i] * y.im[i] - x.im[i] * y.re[i];
  }
  return complexOf(re, im);
}

/** ‖x‖‖y‖/|yᴴBx| for each value, by which a perturbation of the matrix is magnified in it. */
export function conditionNumbers(values: readonly Complex[], X: AnyDense, Y: AnyDense, BX: AnyDense): number[] {
  return perValue(values, !X.complex, (j) => {
    const [x, y, b] = [X, Y, BX].map((M) => vectorAt(values, M, j));
    return Math.min(Number.MAX_VALUE, (norm2(x) * norm2(y)) / modulus(innerProduct(y, b)) || Infinity);
  });
}

/** Positions by falling score. Ties go to the larger real part, and then to the upper half plane. */
export function ranking(values: readonly Complex[], score: (value: Complex) => number): number[] {
  const scores = values.map(score);
  return [...values.keys()].sort(
    (a, b) => scores[b] - scores[a] || values[b].re - values[a].re || values[b].im - values[a].im,
  );
}

/** Scales each packed or complex vector to unit length, in place. */
export function normalizeVectors(values: readonly Complex[], X: AnyDense): AnyDense {
  vectorNorms(values, X).forEach((length, j) => {
    mapParts(X.column(j), (part) => {
      for (let i = 0; length > 0 && i < part.length; i++) part[i] /= length;
      return part;
    });
  });
  return X;
}

function placeOfLargest(re: Float64Array, im: Float64Array): number {
  let at = 0;
  for (let i = 0, largest = 0; i < re.length; i++) {
    const size = re[i] * re[i] + im[i] * im[i];
    if (!(size > largest)) continue;
    at = i;
    largest = size;
  }
  return at;
}

/** Multiplies by c − i·s. */
function turnBack(re: Float64Array, im: Float64Array, c: number, s: number): void {
  for (let i = 0; i < re.length; i++) {
    const x = re[i];
    re[i] = c * x + s * im[i];
    im[i] = c * im[i] - s * x + 0;
  }
}

/** The chosen vectors, each turned so that its largest entry is real and positive. */
export function presentVectors(values: readonly Complex[], X: AnyDense, order: number[]): DenseMatrix<ComplexArray> {
  const vectors = unpackVectors(values, X).selectColumns(order);
  for (let j = 0; j < vectors.cols; j++) {
    const { re, im } = vectors.column(j);
    const at = placeOfLargest(re, im);
    const size = Math.hypot(re[at], im[at]);
    if (!(size > 0)) continue;
    turnBack(re, im, re[at] / size, im[at] / size);
    im[at] = 0;
  }
  return vectors;
}

/** The chosen values times a real factor. */
export function presentValues(values: readonly Complex[], order: readonly number[], factor: number): ComplexArray {
  const chosen = toComplexArray(order.map((at) => timesReal(values[at], factor)));
  if (firstNonFinite(chosen) < 0) return mapParts(chosen, (part) => part.map((entry) => entry + 0));
  throw new RitzkitError('not-finite', 'An eigenvalue is too large for binary64. Scale the matrix down.');
}

/** The condition number of each value of a Schur form. */
export function schurConditions(T: AnyDense): number[] {
  const values = schurValues(T);
  const [X, Y] = [rightSchurVectors(T), leftSchurVectors(T)].map((vectors) => normalizeVectors(values, vectors));
  return conditionNumbers(values, X, Y, X);
}
