// Complex numbers one at a time, for host code outside inner loops.
import type { ComplexArray } from '../../matrix/values.ts';

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export const complexOf = (re: number, im = 0): Complex => ({ re, im });
export const modulus = ({ re, im }: Complex): number => (im === 0 ? Math.abs(re) : Math.hypot(re, im));
export const conjugate = ({ re, im }: Complex): Complex => ({ re, im: 0 - im });
export const plus = (a: Complex, b: Complex): Complex => ({ re: a.re + b.re, im: a.im + b.im });
export const minus = (a: Complex, b: Complex): Complex => ({ re: a.re - b.re, im: a.im - b.im });
export const timesReal = ({ re, im }: Complex, factor: number): Complex => ({ re: re * factor, im: im * factor });
export const separation = (a: Complex, b: Complex): number => modulus(minus(a, b));

export const times = (a: Complex, b: Complex): Complex => ({
  re: a.re * b.re - a.im * b.im,
  im: a.re * b.im + a.im * b.re,
});

/** a/b without squaring b, so that it neither overflows nor underflows early. */
export function over(a: Complex, b: Complex): Complex {
  if (Math.abs(b.re) >= Math.abs(b.im)) {
    const slope = b.im / b.re;
    const size = b.re + slope * b.im;
    return { re: (a.re + slope * a.im) / size, im: (a.im - slope * a.re) / size };
  }
  const slope = b.re / b.im;
  const size = b.im + slope * b.re;
  return { re: (slope * a.re + a.im) / size, im: (slope * a.im - a.re) / size };
}

/** The root whose real part is not negative. */
export function squareRoot(z: Complex): Complex {
  const larger = Math.sqrt((modulus(z) + Math.abs(z.re)) / 2);
  const smaller = larger === 0 ? 0 : Math.abs(z.im) / (2 * larger);
  const sign = z.im < 0 ? -1 : 1;
  return z.re >= 0 ? { re: larger, im: sign * smaller } : { re: smaller, im: sign * larger };
}

/** Entry (i, j) of a real or complex matrix. */
export const entryOf = (M: { rows: number; re: Float64Array; im: Float64Array | null }, i: number, j = 0): Complex => ({
  re: M.re[i + j * M.rows],
  im: M.im?.[i + j * M.rows] ?? 0,
});

export const toComplexArray = (list: readonly Complex[]): ComplexArray => ({
  re: Float64Array.from(list, ({ re }) => re),
  im: Float64Array.from(list, ({ im }) => im),
});
