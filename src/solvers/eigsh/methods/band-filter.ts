// Interior eigenvalues from products alone: Lanczos on a polynomial that is large on an interval and small elsewhere.
// The polynomial is the Chebyshev series of the interval's indicator function, with Jackson's damping.
// Fang and Saad, "A filtered Lanczos procedure for extreme and interior eigenvalue problems", SISC 34 (2012).

import { type ChebyshevSeries, evaluateSeries, seriesOperator } from '../../../krylov/chebyshev-series.ts';
import { attempt, completeSearch, isFinal } from '../complete-search.ts';
import type { SearchMethod } from '../found.ts';
import { selectPairs } from '../pairs.ts';
import { type EigshOutcome, type EigshProblem, noPairs, residualLimit } from '../problem.ts';
import { type Survey, surveySpectrum } from '../survey.ts';
import type { HermitianTransform } from '../transform.ts';
import type { NearestWanted } from '../wanted.ts';
import { isOnSide, presentation } from '../wanted.ts';

/** Jackson's kernel is about π/degree wide, and this many of its widths go across the interval. */
const RESOLUTION = 2.5;
const MAX_DEGREE = 2000;
const SURVEY_STEPS = 60;
const TRACE_SAMPLES = 4;

interface BandFilter {
  readonly series: ChebyshevSeries;
  /** The polynomial is above this on the whole interval. */
  readonly cutoff: number;
  /** The eigenvalue of least magnitude that the interval could hold. */
  readonly smallest: number;
}

function designBand({ options }: EigshProblem, { low, high }: Survey, from: number, to: number): BandFilter {
  const [centre, halfWidth] = [(low + high) / 2, (high - low) / 2];
  const angle = (value: number): number => Math.acos(Math.max(-1, Math.min(1, (value - centre) / halfWidth)));
  const [middle, span] = [(angle(from) + angle(to)) / 2, angle(from) - angle(to)];
  const degree = options.degree ?? Math.min(MAX_DEGREE, Math.ceil((RESOLUTION * Math.PI) / span));
  const half = Math.max(span, (RESOLUTION * Math.PI) / MAX_DEGREE) / 2;
  const [left, right] = [Math.min(Math.PI, middle + half), Math.max(0, middle - half)];
  const step = Math.PI / (degree + 2);
  const coefficients = Array.from({ length: degree + 1 }, (_, k) => {
    const damping = (1 - k / (degree + 2)) * Math.cos(k * step) + Math.sin(k * step) / Math.tan(step) / (degree + 2);
    return (damping * (k === 0 ? left - right : (2 * (Math.sin(k * left) - Math.sin(k * right))) / k)) / Math.PI;
  });
  const series = { coefficients, centre, halfWidth };
  const samples = Array.from({ length: 65 }, (_, at) =>
    evaluateSeries(series, centre + halfWidth * Math.cos(middle + span * (at / 64 - 0.5))),
  );
  return { series, cutoff: 0.95 * Math.min(...samples), smallest: Math.max(0, from, -to) };
}

/** Hutchinson's estimate of the trace of the polynomial, which is about the number of eigenvalues in the band. */
function estimateCount({ backend, A, order }: EigshProblem, { series }: BandFilter): Promise<number> {
  return backend.scope(async () => {
    const [X, Y] = [backend.block(order, TRACE_SAMPLES), backend.block(order, TRACE_SAMPLES)];
    const [filtered, whole] = backend.scalars(2, TRACE_SAMPLES);
    backend.fillRandom(X);
    seriesOperator(backend, A, series, TRACE_SAMPLES).apply(Y, X);
    backend.dot(filtered, X, Y);
    backend.dot(whole, X, X);
    const [part, all] = (await backend.read(filtered, whole)).map(({ re }) => re.reduce((sum, value) => sum + value));
    return Math.max(0, (order * part) / all);
  });
}

/** Every pair on which the polynomial is above its cutoff. The basis grows until it has room for them all. */
async function pairsInBand(
  problem: EigshProblem,
  band: BandFilter,
  estimate: number,
  method: SearchMethod,
): Promise<EigshOutcome> {
  const { backend, A, order } = problem;
  const { series, cutoff, smallest } = band;
  for (let room = Math.ceil(1.5 * estimate) + 12; ; room *= 2) {
    const count = Math.min(order, room);
    const outcome = await attempt(problem, async () => {
      const transform: HermitianTransform = {
        operator: seriesOperator(backend, A, series),
        which: 'largest',
        stride: Math.max(4, Math.ceil(count / 4)),
        forward: (value) => evaluateSeries(series, value),
        // Values on either side of the band can have nearly equal θ, so the filter's pairs must be far more exact.
        tolerance: () => (0.01 * residualLimit(problem, smallest)) / series.halfWidth,
      };
      const found = await completeSearch(problem, {
        transform,
        search: method(problem, transform, count),
        target: { count, cutoff },
      });
      return found.values.length === count && count < order ? { ...found, status: 'gave-way' } : found;
    });
    if (isFinal(outcome)) return outcome;
  }
}

export async function filteredInterval(
  problem: EigshProblem,
  from: number,
  to: number,
  method: SearchMethod,
): Promise<EigshOutcome> {
  const survey = await surveySpectrum(problem, SURVEY_STEPS);
  if (to < survey.low || from > survey.high) return noPairs(problem, false);
  const band = designBand(problem, survey, from, to);
  return pairsInBand(problem, band, await estimateCount(problem, band), method);
}

/** The pairs nearest σ, from an interval around it that is widened until it holds enough. */
export async function filteredNearest(
  problem: EigshProblem,
  wanted: NearestWanted,
  method: SearchMethod,
): Promise<EigshOutcome> {
  const { sigma, count, side } = wanted;
  const survey = await surveySpectrum(problem, SURVEY_STEPS);
  if (side && side * ((side > 0 ? survey.high : survey.low) - sigma) < 0) return noPairs(problem, false);
  const centre = Math.max(survey.low, Math.min(survey.high, sigma));
  const spread = survey.high - survey.low;
  for (let radius = (spread * count) / problem.order / 2; ; radius *= 1.6) {
    const band = designBand(
      problem,
      survey,
      side === 1 ? centre : centre - radius,
      side === -1 ? centre : centre + radius,
    );
    const estimate = await estimateCount(problem, band);
    if (estimate < count + 1 && radius < spread) continue;
    const isInside = (value: number): boolean => Math.abs(value - centre) <= radius && isOnSide(wanted, value);
    const isEnough = ({ values, status }: EigshOutcome): boolean =>
      status !== 'converged' || values.filter(isInside).length >= count || radius >= spread;
    const outcome = await problem.backend.scope(() => pairsInBand(problem, band, estimate, method), isEnough);
    if (!isEnough(outcome)) continue;
    return selectPairs(problem, outcome, presentation({ ...wanted, sigma: centre }, outcome.values));
  }
}
