// Rational filters f(t) = Σ w/(t − pole) = 1/φ(t), which are large on [−1, 1] or the unit disc and fall off as fast as
// their number of poles allows. Murakami, "Solving numerical algebraic equations by filter diagonalization" (2009).
import { type Complex, complexOf, minus, over, plus, times } from '../../../linalg/host/complex.ts';
import type { FilterName } from '../options.ts';

export interface Pole {
  readonly point: Complex;
  readonly weight: Complex;
}

/** φ is 1 + tᵏ for the circle, T_k(t) for Chebyshev, and (T_k(t) + 3)/2 shifted. `count` is k, and even. */
export function filterPoles(name: FilterName, count: number): Pole[] {
  const tau = Math.acosh(3) / count;
  return Array.from({ length: count }, (_, l) => {
    const angle = ((2 * l + 1) * Math.PI) / (name === 'chebyshev' ? 2 * count : count);
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    if (name === 'circle') return { point: complexOf(c, s), weight: complexOf(-c / count, -s / count) };
    if (name === 'chebyshev') return { point: complexOf(c), weight: complexOf((l % 2 ? -s : s) / count) };
    const factor = -2 / (count * Math.sinh(count * tau));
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
