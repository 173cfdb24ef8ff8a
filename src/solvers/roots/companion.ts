// The companion matrix of a polynomial, and its pivoted LU factors in time and memory linear in the degree.
// Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009), and for the Chebyshev basis Good,
// "The colleague matrix, a Chebyshev analogue of the companion matrix" (1961).

import { type Complex, complexOf, minus, modulus, over, times } from '../../linalg/host/complex.ts';
import { padded } from '../../linalg/host/padded.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { type AnySparse, SparseMatrix } from '../../matrix/sparse.ts';
import { type ComplexArray, fromParts, imaginaryPart, realPart, zeros } from '../../matrix/values.ts';
import type { Polynomial } from './polynomial.ts';

/** A tridiagonal matrix with a zero diagonal, but for its full last column. */
export interface CompanionForm {
  readonly order: number;
  readonly complex: boolean;
  /** The entry (j + 1, j). */
  below(j: number): number;
  /** Each entry (j, j + 1) before the last column. */
  readonly above: number;
  readonly last: ComplexArray;
}

const complexZeros = (length: number): ComplexArray => zeros(length, true) as ComplexArray;
const at = ({ re, im }: ComplexArray, i: number): Complex => complexOf(re[i], im[i]);

function store({ re, im }: ComplexArray, i: number, value: Complex): void {
  re[i] = value.re;
  im[i] = value.im;
}

export function companionOf({ coefficients, chebyshev }: Polynomial): CompanionForm {
  const [re, im] = [realPart(coefficients), imaginaryPart(coefficients)];
  const order = re.length - 1;
  const below = (j: number): number => (chebyshev && j > 0 ? 0.5 : 1);
  const leading = complexOf(-re[order] / below(order - 1), -(im?.[order] ?? 0) / below(order - 1));
  const last = complexZeros(order);
  for (let i = 0; i < order; i++) store(last, i, over(complexOf(re[i], im?.[i]), leading));
  if (chebyshev && order > 1) last.re[order - 2] += 0.5;
  return { order, complex: im !== null, below, above: chebyshev ? 0.5 : 0, last };
}

export function companionMatrix({ order, complex, below, above, last }: CompanionForm): AnySparse {
  const [indptr, indices, values] = [new Int32Array(order + 1), new Int32Array(3 * order), complexZeros(3 * order)];
  let count = 0;
  const append = (column: number, value: Complex): void => {
    indices[count] = column;
    store(values, count++, value);
  };
  for (let i = 0; i < order; i++) {
    if (i > 0) append(i - 1, complexOf(below(i - 1)));
    if (above && i + 2 < order) append(i + 1, complexOf(above));
    append(order - 1, at(last, i));
    indptr[i + 1] = count;
  }
  const entries = fromParts(values.re.slice(0, count), complex ? values.im.slice(0, count) : null);
  return new SparseMatrix(order, order, indptr, indices.slice(0, count), entries);
}

/** The factors of scale·A − shift·I. Row k of U has its diagonal, two entries after that, and the last column. */
export class CompanionLu {
  private readonly order: number;
  private readonly real: boolean;
  private readonly swapped: Uint8Array;
  private readonly multipliers: ComplexArray;
  /** The reciprocal of the diagonal, and the other three entries of each row. */
  private readonly inverses: ComplexArray;
  private readonly upper: ComplexArray[];

  constructor({ order, complex, below, above, last }: CompanionForm, scale: number, shift: Complex) {
    this.order = order;
    this.real = !complex && shift.im === 0;
    this.swapped = new Uint8Array(order);
    [this.multipliers, this.inverses, ...this.upper] = [0, 1, 2, 3, 4].map(() => complexZeros(order));
    const zero = complexOf(0);
    const diagonal = (i: number): Complex => (i < order - 1 ? minus(zero, shift) : zero);
    const after = (i: number): Complex => complexOf(i + 2 < order ? scale * above : 0);
    const end = (i: number): Complex =>
      minus(complexOf(scale * last.re[i], scale * last.im[i]), i === order - 1 ? shift : zero);
    let row = [diagonal(0), after(0), zero, end(0)];
    for (let k = 0; k + 1 < order; k++) {
      const next = [complexOf(scale * below(k)), diagonal(k + 1), after(k + 1), end(k + 1)];
      // The true modulus: multipliers only a little over 1 would compound along the whole last column.
      this.swapped[k] = Number(next[0].re ** 2 > row[0].re ** 2 + row[0].im ** 2);
      const [pivot, other] = this.swapped[k] ? [next, row] : [row, next];
      const multiplier = over(other[0], pivot[0]);
      store(this.multipliers, k, multiplier);
      store(this.inverses, k, over(complexOf(1), pivot[0]));
      for (let j = 0; j < 3; j++) store(this.upper[j], k, pivot[j + 1]);
      const reduced = (j: number): Complex => minus(other[j], times(multiplier, pivot[j]));
      row = [reduced(1), reduced(2), zero, reduced(3)];
    }
    // Only the last pivot can vanish, and does when the shift is a root.
    const least = Number.EPSILON ** 2 * (scale + modulus(shift));
    store(this.inverses, order - 1, over(complexOf(1), modulus(row[3]) < least ? complexOf(least) : row[3]));
  }

  solve(B: AnyDense): AnyDense {
    const X = padded(B, B.rows, B.cols, true);
    for (let j = 0; j < X.cols; j++) {
      const x = X.column(j) as ComplexArray;
      this.forward(x);
      this.backward(x);
    }
    return this.real && !B.complex ? new DenseMatrix(X.rows, X.cols, X.re) : X;
  }

  /** The factors are plain arrays, so there is nothing to free. */
  close(): void {}

  private forward({ re, im }: ComplexArray): void {
    const { swapped, order } = this;
    const { re: a, im: b } = this.multipliers;
    for (let k = 0; k + 1 < order; k++) {
      const pivot = k + swapped[k];
      const other = k + 1 - swapped[k];
      const x = re[pivot];
      const y = im[pivot];
      re[k + 1] = re[other] - (a[k] * x - b[k] * y);
      im[k + 1] = im[other] - (a[k] * y + b[k] * x);
      re[k] = x;
      im[k] = y;
    }
  }

  private backward({ re, im }: ComplexArray): void {
    const { order, inverses } = this;
    const [one, two, end] = this.upper;
    const n = order - 1;
    for (let k = n; k >= 0; k--) {
      // Entries past the last column are stored as zeros, so any index does for them.
      const p = Math.min(n, k + 1);
      const q = Math.min(n, k + 2);
      let x = re[k] - (end.re[k] * re[n] - end.im[k] * im[n]);
      let y = im[k] - (end.re[k] * im[n] + end.im[k] * re[n]);
      x -= one.re[k] * re[p] - one.im[k] * im[p] + (two.re[k] * re[q] - two.im[k] * im[q]);
      y -= one.re[k] * im[p] + one.im[k] * re[p] + (two.re[k] * im[q] + two.im[k] * re[q]);
      re[k] = inverses.re[k] * x - inverses.im[k] * y;
      im[k] = inverses.re[k] * y + inverses.im[k] * x;
    }
  }
}
