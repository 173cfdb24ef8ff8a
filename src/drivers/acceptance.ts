// What `converged` promises (docs/solvers.md), for every call. Solvers measure; the verdicts are all given here.
//
// A residual is held to tol times the size of what it is compared with, or to a floor that rounding explains. That
// floor comes from |A|·|x| and from the soft part of A, never from ‖A‖, which one row can make as large as it likes.

import { RitzkitError } from '../core/errors.ts';
import { leastPositive } from '../matrix/properties.ts';
import { largestMagnitude, norm2, timesEach } from '../matrix/values.ts';
import type { Session } from '../runtime/session.ts';

/** Roundings that a computed residual may hold. Measured ones reach some tens, from long sums and restarts. */
export const ROUNDINGS = 100;

export interface Accuracy {
  readonly tol: number;
  /** The unit roundoff. */
  readonly u: number;
}

export const accuracyOf = ({ tol, backend }: Session): Accuracy => ({ tol, u: backend.unitRoundoff });

/** The most that may be lost to rounding, as a share of what it spoils: a quarter of the digits must survive. */
export const bearableShare = (u: number): number => u ** 0.25;

// Eigenpairs and singular triplets.

export interface PairSizes {
  /** |λ|, or σ. */
  readonly value: number;
  /** The soft norm of A (see stiffness.ts). */
  readonly norm: number;
  /** ‖B‖, ‖B·x‖ and ‖x‖, each 1 by default. */
  readonly normOfB?: number;
  readonly weighted?: number;
  readonly length?: number;
  /** ‖|A|·|x|‖, where it has been computed. */
  readonly reach?: number;
}

/** The residual that rounding explains. */
export function pairFloor(
  u: number,
  { value, norm, normOfB = 1, weighted = 1, length = 1, reach = 0 }: PairSizes,
): number {
  // If B·x is itself rounding, λ is infinite, and its size must excuse nothing.
  const ofB = Math.abs(value) * Math.min(ROUNDINGS * u * normOfB * length, bearableShare(u) * weighted);
  return ROUNDINGS * u * Math.max(norm * length, reach) + ofB;
}

/** The largest ‖Ax − λBx‖ of a converged pair, and the largest residual on either side of a singular triplet. */
export const pairLimit = ({ tol, u }: Accuracy, sizes: PairSizes): number =>
  Math.max(tol * Math.abs(sizes.value) * (sizes.weighted ?? 1), pairFloor(u, sizes));

/**
 * Whether a Hermitian pair is exact for a matrix whose entry (i, j) is off by so little of √(size_i·size_j), the sizes
 * of its own two rows, that it is rounding or moves λ by under tol. With S = size^(−1/2), `residual` is ‖S·r‖, `length`
 * is ‖S⁻¹·x‖ and `norm` is ‖S·A·S‖.
 */
export const isExactWhenGraded = (
  { tol, u }: Accuracy,
  value: number,
  residual: number,
  length: number,
  norm: number,
): boolean => residual <= Math.max(ROUNDINGS * u * norm * length, (tol * Math.abs(value)) / length);

/** A residual over its limit. It passes up to 1, and NaN never does. */
export const excessOf = (residual: number, limit: number): number =>
  residual === 0 ? 0 : residual / limit || Infinity;

/** A value moves by a small part of its floor, which allows for `ROUNDINGS`. Under this part it cannot be told from zero. */
const UNRESOLVED = 1 / 8;

/**
 * Whether Hermitian values stand clear of rounding, given the floor of each. One that cannot be told from zero is taken
 * for zero, as a rigid-body mode is, unless the largest is so near that it may as well be the first of the others.
 */
export function areResolved(session: Session, values: Float64Array, floors: Float64Array): boolean {
  const largest = largestMagnitude(values);
  const bearable = ROUNDINGS * bearableShare(session.backend.unitRoundoff);
  const isZero = (value: number, j: number): boolean => Math.abs(value) <= UNRESOLVED * floors[j];
  if (values.some((value, j) => isZero(value, j) && floors[j] < largest && floors[j] > bearable * largest)) {
    session.note('The entries of A are so large beside these values that their rounding hides the smallest.');
    return false;
  }
  if (values.some((value, j) => !isZero(value, j) && floors[j] > bearable * Math.abs(value))) {
    session.note('The entries of A are so large beside some values that their rounding leaves only the first digits.');
  }
  return true;
}

/** Whether a count with this margin of error can tell values of this size apart, or shows them all to be zero. */
export const canCount = (margin: number, largest: number): boolean => margin <= largest / 100 || largest <= margin / 10;

/** Whether a value belongs to [low, high], where it may be off by `error`. */
export const liesIn = (value: number, low: number, high: number, error: number): boolean =>
  Math.max(low - value, value - high) <= error;

/** How far a converged Hermitian value may stand outside an interval and still be one at its end. */
export const endError = (residual: number, floor: number): number =>
  Math.min(residual, floor) + (8 * floor) / ROUNDINGS;

/** A general eigenvalue with a larger relative error than this has not even two digits. */
const DOUBTFUL = 1e-2;

/**
 * Whether general eigenvalues keep their leading digits, given each one's condition times its residual. A value near
 * zero is measured against `norm`. Digits that are lost get a note.
 */
export function areWellConditioned(
  session: Session,
  sizes: readonly number[],
  errors: readonly number[],
  norm: number,
): boolean {
  const least = bearableShare(session.backend.unitRoundoff) * norm;
  const worst = errors.reduce((most, error, j) => Math.max(most, excessOf(error, Math.max(sizes[j], least))), 0);
  const usual = Math.max(session.tol, (ROUNDINGS * session.backend.unitRoundoff * norm) / least || 0);
  // A loose tolerance, or single precision, leaves few digits even to a well conditioned value.
  if (worst > Math.max(DOUBTFUL, 10 * session.tol)) {
    session.note('An eigenvalue is so ill conditioned that its leading digits are in doubt: A is far from normal.');
    return false;
  }
  const [lost, kept] = [worst / usual, 1 / worst].map((ratio) => Math.floor(Math.log10(ratio)));
  if (lost >= 2) session.note(`An ill-conditioned eigenvalue may have lost ${lost} digits, and keeps about ${kept}.`);
  return true;
}

// Linear systems.

/** Where the units are in doubt, each equation must also hold to this many times tol of the size of its own terms. */
const EQUATION_SLACK = 64;
/** An equation whose terms are under this share of the largest is measured against that share. */
const FAINT = 2 ** -20;

/** How the equations of a system with uneven rows are weighed. */
export interface Weighing {
  /** Factors that bring the rows to one size. */
  readonly weights: Float64Array;
  /** 1 for each unknown that a penalty holds. */
  readonly held: Uint8Array;
  /** Whether the weights are the same whatever units the system came in. */
  readonly isUnique: boolean;
}

/**
 * The relative residual that must be under tol: the larger of ‖r‖/‖b‖ and the same with the rows weighed. `terms` is
 * |A|·|x| + |b|. Also gives the size under which each entry of r counts for nothing.
 */
export function weighedResidual(
  { weights, held, isUnique }: Weighing,
  [r, b, terms]: readonly Float64Array[],
  tol: number,
): { merit: number; negligible: Float64Array } {
  const levels = timesEach(terms, weights);
  const { length } = r;
  let free = 0;
  for (let i = 0; i < length; i++) if (!held[i] && levels[i] > free) free = levels[i];
  const top = free || largestMagnitude(levels);
  // The right-hand side of a penalty is as huge as the penalty, so its row counts for no more than the largest free one.
  const cap = held.includes(0) ? top : leastPositive(levels);
  const [fair, negligible] = [weights.slice(), new Float64Array(length)];
  for (let i = 0; i < length; i++) if (levels[i] > cap) fair[i] = cap / terms[i];
  const [ofB, ofFairB] = [norm2(b), norm2(timesEach(b, fair))];
  // Even if all entries are at this share, they add up to a tenth of what is allowed.
  const share = tol / 10 / Math.sqrt(length);
  let merit = Math.max(norm2(r) / ofB, norm2(timesEach(r, fair)) / ofFairB);
  for (let i = 0; i < length; i++) {
    const own = isUnique ? Infinity : EQUATION_SLACK * Math.max(terms[i], (FAINT * top) / weights[i]);
    merit = Math.max(merit, r[i] && r[i] / own);
    negligible[i] = Math.max(Number.EPSILON * terms[i], share * Math.min(ofB, ofFairB / fair[i], own));
  }
  return { merit, negligible };
}

/** Whether a residual is no more than the rounding of its terms, so that no method could lower it. */
export function isRounding(r: Float64Array, terms: Float64Array, weights?: Float64Array): boolean {
  const [size, bound] = [r, terms].map((sizes) => norm2(weights ? timesEach(sizes, weights) : sizes));
  return size <= 4 * Number.EPSILON * bound;
}

/**
 * What the relative sizes of the corrections from exact residuals say of a solution. The first is about u times the
 * condition number. On a singular matrix it is near 1, and the later ones do not shrink.
 */
export function settling(steps: readonly number[], tol: number): 'settled' | 'settling' | 'adrift' {
  const [last, before = 1 / 16] = steps.toReversed();
  if (!(last <= before / 4)) return 'adrift';
  return last <= tol ? 'settled' : 'settling';
}

// Least squares.

export interface FitSizes {
  /** ‖b − A·x‖, and the same with damp·x stacked under it. */
  readonly misfit: number;
  readonly residual: number;
  /** ‖Aᴴ(b − A·x) − damp²·x‖ */
  readonly gradient: number;
  /** ‖x‖ */
  readonly length: number;
}

/**
 * Which test a fit passes, if any. `doubt` is the relative rounding of the A and b that it was measured with, and a
 * gradient under `noise` times its terms counts as zero beside a small misfit.
 */
export function fitVerdict(
  { misfit, residual, gradient, length }: FitSizes,
  { tol, norm, normOfB, doubt, noise }: Record<'tol' | 'norm' | 'normOfB' | 'doubt' | 'noise', number>,
): 'residual' | 'least-squares' | null {
  if (!Number.isFinite(residual + gradient)) return null;
  const terms = norm * length + normOfB;
  const isSmall = (size: number): boolean => size + doubt * terms <= tol * normOfB;
  const isFlat = (size: number): boolean => gradient + norm * doubt * terms <= tol * norm * size;
  // With damping, a small misfit alone would pass any solution of A·x = b.
  if (isSmall(residual) || (isSmall(misfit) && (gradient <= noise * norm * terms || isFlat(residual))))
    return 'residual';
  return isFlat(misfit) || (gradient === 0 && length === 0) ? 'least-squares' : null;
}

/** Whether a fit is the exact one of a problem within rounding of the given, which is all that a factorisation can do. */
export const isFitAtRounding = ({ gradient, length }: FitSizes, u: number, norm: number, normOfB: number): boolean =>
  gradient <= ROUNDINGS * u * norm * (norm * length + normOfB);

/** Refuses a solution whose largest entry, `scaled` in the solver's units, has left binary64's range in the user's. */
export function checkSolutionRange(scaled: number, size: number): void {
  if (scaled === 0 || (size < Infinity && size > 2 ** -1000)) return;
  throw new RitzkitError(
    'not-finite',
    `The solution is too ${size > 1 ? 'large' : 'small'} for binary64. Rescale A or b.`,
  );
}
