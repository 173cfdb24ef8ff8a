// Rational filters f(t) = Σ w/(t − pole) = 1/φ(t), which are large on [−1, 1] or the unit disc and fall off as fast as
// their number of poles allows. Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009).
import {
  type Complex,
  complexOf,
  conjugate,
  minus,
  modulus,
  over,
  plus,
  separation,
  times,
  timesReal,
} from '../../../linalg/host/complex.ts';
import type { EigsOptions, FilterName } from '../options.ts';
import { checkPoint } from '../options.ts';

export interface Pole {
  readonly point: Complex;
  readonly weight: Complex;
}

/** φ is 1 + tᵏ for the circle, T_k(t) for Chebyshev, and (T_k(t) + 1 + 2γ)/(2γ) shifted. `count` is k, and even. */
export function filterPoles(name: FilterName, count: number, gamma = 1): Pole[] {
  const tau = Math.acosh(1 + 2 * gamma) / count;
  return Array.from({ length: count }, (_, l) => {
    const angle = ((2 * l + 1) * Math.PI) / (name === 'chebyshev' ? 2 * count : count);
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    if (name === 'circle') return { point: complexOf(c, s), weight: complexOf(-c / count, -s / count) };
    if (name === 'chebyshev') return { point: complexOf(c), weight: complexOf((l % 2 ? -s : s) / count) };
    const factor = (-2 * gamma) / (count * Math.sinh(count * tau));
    return {
      point: complexOf(Math.cosh(tau) * c, Math.sinh(tau) * s),
      weight: complexOf(factor * Math.sinh(tau) * c, factor * Math.cosh(tau) * s),
    };
  });
}

export const filterValue = (poles: readonly Pole[], t: Complex): Complex =>
  poles.map(({ point, weight }) => over(weight, minus(t, point))).reduce(plus);

/** The filter times Π(t − dropped pole), which needs only the other poles. */
export function dropPoles(poles: readonly Pole[], dropped: readonly Pole[]): Pole[] {
  return poles
    .filter((pole) => !dropped.includes(pole))
    .map(({ point, weight }) => ({
      point,
      weight: dropped.reduce((product, other) => times(product, minus(point, other.point)), weight),
    }));
}

/** The filter 1/(c·Π(t − pole)), whose weights are 1/φ′ there. c brings the largest weight to about 1. */
export function polesAt(points: readonly Complex[]): Pole[] {
  const gaps = points.map((point) => points.filter((other) => other !== point).map((other) => minus(point, other)));
  // The moduli are multiplied as logarithms, which cannot overflow.
  const sizes = gaps.map((list) => list.reduce((sum, gap) => sum + Math.log(modulus(gap)), 0));
  return points.map((point, l) => {
    const angle = gaps[l].reduce((sum, { re, im }) => sum - Math.atan2(im, re), 0);
    return {
      point,
      weight: timesReal(complexOf(Math.cos(angle), Math.sin(angle)), Math.exp(Math.min(...sizes) - sizes[l])),
    };
  });
}

/** Whether the poles of a request are symmetric about the real axis, so that a real problem stays real. */
export function areMirrored(poles: EigsOptions['poles']): boolean {
  const points = typeof poles === 'object' ? poles.map((pole) => checkPoint('poles', pole)) : [];
  const isMirror = (one: Complex, other: Complex): boolean =>
    separation(conjugate(one), other) <= 64 * Number.EPSILON * Math.abs(one.im);
  return points.every((point) => points.some((other) => isMirror(point, other)));
}
