// A polynomial in the monomial or the Chebyshev basis: its value, and the polishing of its roots.
// Aberth, "Iteration methods for finding all zeros of a polynomial simultaneously" (1973).

import { type Complex, complexOf, conjugate, minus, modulus, over, plus, times } from '../../linalg/host/complex.ts';
import { imaginaryPart, realPart, type Values } from '../../matrix/values.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

export interface Polynomial {
  /** Constant term first. The last is not zero. */
  readonly coefficients: Values;
  readonly chebyshev: boolean;
}

export interface Evaluation {
  /** p(z)/p′(z) */
  readonly newton: Complex;
  /** |p(z)|/Σ|aⱼ||φⱼ(z)|: the relative change of the coefficients that makes z a root. */
  readonly error: number;
}

/** The sums are scaled down whenever the basis function passes this, so that high degrees cannot overflow. */
const LARGEST_TERM = 2 ** 100;

/** By the recurrence φⱼ₊₁ = z·φⱼ, or φⱼ₊₁ = 2z·φⱼ − φⱼ₋₁, and its derivative. */
export function evaluate({ coefficients, chebyshev }: Polynomial, z: Complex): Evaluation {
  const [re, im] = [realPart(coefficients), imaginaryPart(coefficients)];
  // Real and imaginary parts of φⱼ, φⱼ′, φⱼ₋₁, φⱼ₋₁′, p and p′, then Σ|aⱼ||φⱼ| and the scale of them all.
  const state = Float64Array.of(1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1);
  for (let j = 0; j < re.length; j++) {
    const a = re[j];
    const b = im ? im[j] : 0;
    const x = state[0];
    const y = state[1];
    const size = Math.abs(x) + Math.abs(y);
    state[12] += (Math.abs(a) + Math.abs(b)) * (chebyshev ? Math.max(size, state[13]) : size);
    const factor = chebyshev && j > 0 ? 2 : 1;
    for (let at = 0; at < 4; at += 2) {
      const u = state[at];
      const v = state[at + 1];
      state[8 + at] += a * u - b * v;
      state[9 + at] += a * v + b * u;
      state[at] = factor * (z.re * u - z.im * v + (at ? x : 0)) - state[4 + at];
      state[at + 1] = factor * (z.re * v + z.im * u + (at ? y : 0)) - state[5 + at];
      state[4 + at] = chebyshev ? u : 0;
      state[5 + at] = chebyshev ? v : 0;
    }
    const next = Math.abs(state[0]) + Math.abs(state[1]);
    for (let at = 0; next > LARGEST_TERM && j + 1 < re.length && at < state.length; at++) state[at] /= next;
  }
  const [value, slope] = [complexOf(state[8], state[9]), complexOf(state[10], state[11])];
  // The second term allows for the rounding of z itself.
  const bound = state[12] + (modulus(z) * modulus(slope)) / re.length;
  return { newton: over(value, slope), error: modulus(value) && (modulus(value) / bound || 1) };
}

/** Newton's step, corrected so that it is repelled by the other roots. */
function aberthStep(roots: readonly Complex[], at: number, newton: Complex): Complex {
  const one = complexOf(1);
  let repulsion = complexOf(0);
  for (const other of roots) {
    const gap = minus(roots[at], other);
    if (modulus(gap) > 0) repulsion = plus(repulsion, over(one, gap));
  }
  return minus(roots[at], over(newton, minus(one, times(newton, repulsion))));
}

export interface Polishing {
  /** The error to reach. Under it, a step is taken only if it helps. */
  readonly limit: number;
  readonly sweeps: number;
  /** Whether real roots stay real, and each root above the axis is followed by its conjugate. */
  readonly mirrored: boolean;
  readonly checkpoint: Checkpoint;
}

/** Improves the roots in place, and gives their errors. */
export async function polish(polynomial: Polynomial, roots: Complex[], polishing: Polishing): Promise<number[]> {
  const { limit, sweeps, mirrored, checkpoint } = polishing;
  const errors = roots.map(() => Infinity);
  for (let sweep = 0; sweep < sweeps && errors.some((error) => error > limit); sweep++) {
    for (let at = 0, width = 1; at < roots.length; at += width) {
      width = mirrored && roots[at].im !== 0 ? 2 : 1;
      if (errors[at] <= limit) continue;
      const { newton, error } = evaluate(polynomial, roots[at]);
      const step = aberthStep(roots, at, newton);
      const next = mirrored && width === 1 ? complexOf(step.re) : step;
      const isUsable = Number.isFinite(modulus(next)) && (width === 1 || next.im !== 0);
      const after = isUsable ? evaluate(polynomial, next).error : Infinity;
      const moves = isUsable && (error > limit || after < error / 2);
      if (moves) roots.splice(at, width, ...[next, conjugate(next)].slice(0, width));
      errors.fill(moves ? after : error, at, at + width);
      await checkpoint();
    }
  }
  return errors;
}

/**
 * Starts for all roots, on circles whose radii are the slopes of the upper hull of (j, log|aⱼ|). Bini, "Numerical
 * computation of polynomial zeros by means of Aberth's method" (1996).
 */
export function polygonStarts({ coefficients }: Polynomial): Complex[] {
  const im = imaginaryPart(coefficients);
  const heights = realPart(coefficients).map((re, j) => Math.log(Math.hypot(re, im?.[j] ?? 0) || Number.MIN_VALUE));
  const starts: Complex[] = [];
  for (let from = 0; from + 1 < heights.length; from = starts.length) {
    const slope = (j: number): number => (heights[j] - heights[from]) / (j - from);
    let to = from + 1;
    for (let j = to + 1; j < heights.length; j++) if (slope(j) >= slope(to)) to = j;
    const radius = Math.exp(-slope(to));
    for (let j = from; j < to; j++) {
      const angle = (2 * Math.PI * j) / (to - from) + 0.7 * (from + 1);
      starts.push(complexOf(radius * Math.cos(angle), radius * Math.sin(angle)));
    }
  }
  return starts;
}
