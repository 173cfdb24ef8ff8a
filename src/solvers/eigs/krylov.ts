// Runs a Krylov method on the right operator until the true residuals pass. Each further attempt starts from the
// vectors of the one before, with a stricter tolerance.

import { RitzkitError } from '../../core/errors.ts';
import { type Complex, complexOf, modulus, over, plus, separation } from '../../linalg/host/complex.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { norm2, partsOf } from '../../matrix/values.ts';
import type { Factorizer } from './factorizer.ts';
import { acceleratedArnoldi, Pilot } from './methods/accelerated.ts';
import { arnoldi } from './methods/arnoldi.ts';
import { blockKrylovSchur } from './methods/block-arnoldi.ts';
import { kLanczos } from './methods/k-lanczos.ts';
import { powerMethod } from './methods/power.ts';
import { twoSidedLanczos } from './methods/two-sided.ts';
import type { EigsMethod } from './options.ts';
import { TWO_SIDED } from './options.ts';
import { sparseFactorizer } from './pencil.ts';
import { allowedResidual, type EigsProblem, type Estimate, iterationsLeft, type Start } from './problem.ts';
import type { GeneralSearch } from './search.ts';
import {
  type GeneralTransform,
  givenInverseTransform,
  pencilTransform,
  plainTransform,
  shiftInvertTransform,
} from './transform.ts';
import { type Verified, verify, worstExcess } from './verify.ts';

const ATTEMPTS = 6;
/** The Lanczos methods double their basis when they stagnate, up to this factor. */
const MOST_WIDENING = 8;
/** The share of the tolerance that estimates must reach at first. A common λ for two separate searches needs more. */
const SAFETY = 0.1;
const TWO_SIDED_SAFETY = 1e-3;
const SHARES_VALUES: readonly EigsMethod[] = ['two-sided', 'look-ahead', 'maximal'];
/** Products with an inverse err in proportion to its largest θ. Past this ratio to the smallest, the shift moves. */
const WIDEST_SPREAD = 1000;

/** One unit vector with a share of every column, or none if they are all zero. A real one takes both parts. */
export function foldedStart(columns: AnyDense, complex: boolean): AnyDense | undefined {
  const sum = DenseMatrix.zeros(columns.rows, 1, complex);
  const targets = partsOf(sum.data);
  for (let j = 0; j < columns.cols; j++) {
    // Unequal weights keep conjugate and opposite columns from cancelling.
    const length = norm2(columns.column(j)) * (1 + j / columns.cols);
    partsOf(columns.column(j)).forEach((part, p) => {
      const target = targets[p] ?? targets[0];
      for (let i = 0; length > 0 && i < part.length; i++) target[i] += part[i] / length / (targets[p] ? 1 : Math.PI);
    });
  }
  const length = norm2(sum.data);
  return length > 0 ? sum.scaled(1 / length) : undefined;
}

/** What changes from one attempt to the next. */
interface KrylovAttempt extends Pick<GeneralSearch, 'start' | 'distrustsStart' | 'widening'> {
  readonly safety: number;
}

function searchOf(
  problem: EigsProblem,
  { operator, value, tolerance }: GeneralTransform,
  count: number,
  attempt: KrylovAttempt,
): GeneralSearch {
  return {
    ...attempt,
    problem,
    operator,
    count,
    score: (theta) => problem.score(value(theta)),
    distance: (one, other) => separation(value(one), value(other)),
    slack: (theta) => allowedResidual(problem, value(theta)),
    tolerance: (theta) => attempt.safety * tolerance(theta),
  };
}

function runMethod(method: EigsMethod, search: GeneralSearch, transform: GeneralTransform): Promise<Estimate> {
  const { wanted, options } = search.problem;
  if (method === 'k-lanczos') return kLanczos(search, transform);
  if (method === 'look-ahead' || method === 'maximal') return twoSidedLanczos(search, method);
  if (method === 'two-sided') return twoSidedLanczos(search, 'none');
  if (method === 'power') return arnoldi(search, null, powerMethod);
  if (method === 'arnoldi' && (options.blockSize ?? 1) > 1) return arnoldi(search, null, blockKrylovSchur);
  const isHarmonic = method === 'harmonic' && 'center' in wanted;
  return arnoldi(search, isHarmonic ? over(wanted.center, transform.value(complexOf(1))) : null);
}

/** The method, and the factoriser if it is to work with an inverse. */
async function plan(problem: EigsProblem): Promise<[EigsMethod, Factorizer | null]> {
  const { wanted, options, session, sources } = problem;
  if (wanted.kind !== 'nearest' || options.method === 'harmonic' || sources.inverse)
    return [options.method ?? 'arnoldi', null];
  const factorizer = await sparseFactorizer(problem, wanted.center);
  if (!factorizer && options.method === 'power')
    throw new RitzkitError(
      'invalid-option',
      "Method 'power' with sigma needs a matrix that can be factored, or inverse.",
    );
  if (!factorizer && isMatrix(sources.A) && (!sources.B || isMatrix(sources.B)))
    session.notes.push('The LU factors would not fit, so only products are used.');
  return [options.method ?? (factorizer ? 'arnoldi' : 'harmonic'), factorizer];
}

/** A shift beside `center` that evens out the θ of these values, or null if they are even enough. */
function betterShift(
  { softNorm }: EigsProblem,
  center: Complex,
  shift: Complex,
  values: readonly Complex[],
): Complex | null {
  const distances = values.map((value) => separation(value, shift));
  const farthest = Math.min(Math.max(...distances), (softNorm || 1) + modulus(center));
  if (farthest <= WIDEST_SPREAD * Math.min(...distances)) return null;
  // A hundredth of the way evens them out enough, and a prime keeps the shift off regular spectra.
  return plus(center, complexOf((shift.re > center.re ? -farthest : farthest) / 97));
}

/** The cure for an attempt that failed, if there is one. */
function nextAttempt(
  problem: EigsProblem,
  method: EigsMethod,
  last: KrylovAttempt,
  verified: Verified,
): KrylovAttempt | null {
  const { backend, options, sources } = problem;
  const isLanczos = TWO_SIDED.includes(method);
  const fresh = { ...last, start: {}, distrustsStart: false };
  if (verified.status === 'breakdown') {
    // The methods without look-ahead report the breakdown that a user's own start has caused.
    const isOwn = last.distrustsStart || (options.leftStart !== undefined && last.start.left !== undefined);
    return isOwn && (method === 'two-sided' || method === 'k-lanczos') ? null : fresh;
  }
  if (verified.status === 'stagnated') {
    return isLanczos && options.basisSize === undefined && last.widening < MOST_WIDENING
      ? { ...fresh, widening: 2 * last.widening }
      : null;
  }
  const [right, left] = [verified.right, verified.left].map(
    (side) => side && foldedStart(side.vectors, backend.complex),
  );
  const safety = last.safety * Math.max(1e-4, Math.min(0.1, 0.1 / worstExcess(problem, verified)));
  return { ...fresh, safety, start: { right, left: sources.B ? undefined : left } };
}

export async function solveByKrylov(problem: EigsProblem, count: number, start: Start): Promise<Verified> {
  const { session, backend, sources, wanted, twoSided } = problem;
  const [method, factorizer] = await plan(problem);
  const center = 'center' in wanted ? wanted.center : complexOf(0);
  session.method = method;
  let transform = plainTransform(problem);
  if (factorizer) transform = await shiftInvertTransform(problem, factorizer, center);
  else if (sources.inverse) transform = await givenInverseTransform(problem, sources.inverse, center);
  else if (sources.B) transform = await pencilTransform(problem, sources.B);

  let attempt: KrylovAttempt = {
    start,
    distrustsStart: !!start.right,
    widening: 1,
    safety: twoSided && !SHARES_VALUES.includes(method) ? TWO_SIDED_SAFETY : SAFETY,
  };
  let best: Verified | undefined;
  for (let left = ATTEMPTS - 1; ; left--) {
    const pilot = !best && Pilot.suits(problem) ? new Pilot(problem, count) : null;
    const observe = (thetas: readonly Complex[]): boolean => {
      const { extent } = problem;
      for (const { re, im } of transform.shift ? [] : thetas.map(transform.value)) {
        [extent.re, extent.im] = [Math.max(extent.re, Math.abs(re)), Math.max(extent.im, Math.abs(im))];
      }
      return pilot?.observe(thetas) ?? false;
    };
    const search = { ...searchOf(problem, transform, count, attempt), observe };
    const verified = await backend.scope(async () =>
      verify(problem, transform.restore(await runMethod(method, search, transform))),
    );
    const excess = worstExcess(problem, verified);
    if (verified.status === 'converged' && excess <= 1) return verified;
    if (verified.status === 'breakdown')
      session.notes.push(`Method '${method}' broke down after ${session.iterations} steps.`);
    if (!best || excess < worstExcess(problem, best)) best = verified;
    if (iterationsLeft(problem) === 0) return { ...best, status: 'max-iterations' };
    if (pilot?.plan) {
      attempt = { ...attempt, start: { right: foldedStart(verified.right.vectors, backend.complex) } };
      const accelerated = await acceleratedArnoldi(problem, pilot.plan, count, attempt.start);
      if (accelerated) return { ...accelerated, isComplete: true };
      continue;
    }
    const shift =
      factorizer &&
      transform.shift &&
      method !== 'k-lanczos' &&
      betterShift(problem, center, transform.shift, verified.values);
    const next = shift
      ? { ...attempt, start: {}, distrustsStart: false }
      : nextAttempt(problem, method, attempt, verified);
    if (!next || left === 0) return { ...best, status: verified.status === 'breakdown' ? 'breakdown' : 'stagnated' };
    attempt = next;
    if (shift && factorizer) {
      transform.close();
      transform = await shiftInvertTransform(problem, factorizer, shift);
    }
  }
}
