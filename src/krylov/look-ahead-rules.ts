// When the look-ahead Lanczos process closes a block, and which basis it gives a block of two.
// Parlett, Taylor and Liu, "A look-ahead Lanczos algorithm for unsymmetric matrices" (1985).
// Khelifi, "Lanczos maximal algorithm for unsymmetric eigenvalue problems" (1991).

import {
  type Complex,
  conjugate,
  entryOf,
  minus,
  modulus,
  over,
  plus,
  times,
  timesReal,
} from '../linalg/host/complex.ts';
import type { AnyDense } from '../matrix/dense.ts';

/**
 * 'none' is the classical process. 'blocks' looks ahead only where it must (Freund, Gutknecht and Nachtigal).
 * 'look-ahead' and 'maximal' also take a double step wherever that gives better angles than a single one.
 */
export type LookAheadRule = 'none' | 'blocks' | 'look-ahead' | 'maximal';

/** Inner products of R and S, the right and left vectors of the open block followed by their next products. */
export interface Moments {
  /** SᴴR */
  readonly cross: AnyDense;
  /** RᴴR */
  readonly right: AnyDense;
  /** SᴴS */
  readonly left: AnyDense;
}

/** A double step from R = [r r′], with |r| = 1, has the right vectors r and r′ − x·r. */
export interface DoubleStep {
  readonly x: Complex;
  /** The smaller cosine between those two vectors and their duals. */
  readonly cosine: number;
}

/** (S·ā)ᴴ(S·b̄), from G = SᴴS. */
function weightedProduct(G: AnyDense, a: readonly Complex[], b: readonly Complex[]): Complex {
  return [0, 1].flatMap((i) => [0, 1].map((j) => times(times(a[i], entryOf(G, i, j)), conjugate(b[j])))).reduce(plus);
}

/**
 * With SᴴR = [ω θ; θ ω̂], the duals are multiples of u − x̄·v and v, where u = S·conj(ω̂, −θ) and v = S·conj(θ, −ω).
 * Each 1/cos² is then K·(|x − centre|² + depth), with a common K. Look-ahead takes x = ω̂/θ, and the maximal
 * algorithm the lowest point of the higher paraboloid, which for real data is Khelifi's median of three.
 */
export function doubleStep(
  { cross, right, left }: Moments,
  maximal: boolean,
  unitRoundoff: number,
  normOfA = 0,
): DoubleStep | null {
  // A product that adds only rounding to its vector offers no second direction.
  const isFlat = (G: AnyDense): boolean =>
    G.re[3] - modulus(entryOf(G, 0, 1)) ** 2 <=
    1000 * unitRoundoff * Math.max(G.re[3], unitRoundoff * 1000 * normOfA ** 2);
  if (isFlat(right) || isFlat(left)) return null;
  const [omega, theta, omegaHat] = [entryOf(cross, 0, 0), entryOf(cross, 0, 1), entryOf(cross, 1, 1)];
  const u = [omegaHat, timesReal(theta, -1)];
  const v = [theta, timesReal(omega, -1)];
  const size = weightedProduct(left, v, v).re;
  const centres = [timesReal(weightedProduct(left, u, v), 1 / size), entryOf(right, 0, 1)];
  const depths = [weightedProduct(left, u, u).re / size, right.re[3]].map((square, at) =>
    Math.max(0, square - modulus(centres[at]) ** 2),
  );
  const gap = minus(centres[1], centres[0]);
  const share = Math.min(1, Math.max(0, 0.5 + (depths[1] - depths[0]) / (2 * modulus(gap) ** 2) || 0));
  const x = maximal ? plus(centres[0], timesReal(gap, share)) : over(omegaHat, theta);
  const height = Math.max(...centres.map((centre, at) => modulus(minus(x, centre)) ** 2 + depths[at]));
  const cosine = modulus(minus(times(omega, omegaHat), times(theta, theta))) / Math.sqrt(size * height);
  return Number.isFinite(cosine) ? { x, cosine } : null;
}
