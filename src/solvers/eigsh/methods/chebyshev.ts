// Lanczos on a Chebyshev polynomial of A, for one end of the spectrum. The polynomial is at most 1 from a cut to the
// far end, and grows beyond the cut. Lanczos needs about as many products as without it, but its orthogonalisation,
// and on a GPU its reductions, are divided by the degree.
// Sorensen and Yang, "Accelerating the Lanczos algorithm via polynomial spectral transformations" (1997).

import { evaluateSeries, seriesOperator } from '../../../krylov/chebyshev-series.ts';
import { attempt, completeSearch, isFinal } from '../complete-search.ts';
import { type EigshOutcome, type EigshProblem, residualLimit } from '../problem.ts';
import type { Survey } from '../survey.ts';
import { type HermitianTransform, plainTransform } from '../transform.ts';
import { lanczosSearch } from './lanczos.ts';

/** The filter reaches cosh of this at the wanted end. More would cost products and separate the values no further. */
const GROWTH = 3;
const MAX_DEGREE = 401;

export type SpectrumEnd = 'smallest' | 'largest';

export interface Filter {
  /** The estimated end of the spectrum, the cut, and a bound on the far end. */
  readonly near: number;
  readonly cut: number;
  readonly far: number;
  /** 1 if filtering would not pay. */
  readonly degree: number;
  /** The estimated number of eigenvalues before the cut. */
  readonly passed: number;
}

function filterWith({ options }: EigshProblem, near: number, cut: number, far: number, passed: number): Filter {
  const share = (cut - near) / (far - cut);
  const rate = share > 0 && share < 1 ? Math.acosh(1 + 2 * share) : Infinity;
  // Growth past about 1e8 would drown the last wanted values in the rounding errors of the first.
  const degree = Math.min(options.degree ?? Math.min(MAX_DEGREE, GROWTH / rate), 18 / rate);
  // An odd degree sends any eigenvalue past `far` to negative values, where it cannot pass for a wanted one.
  return { near, cut, far, passed, degree: Math.floor(degree) | 1 };
}

/** Cuts at the first node that has, by the quadrature weights, comfortably more than `count` eigenvalues before it. */
export function designFilter(problem: EigshProblem, survey: Survey, end: SpectrumEnd, count: number): Filter {
  const inward = (list: Float64Array): Float64Array => (end === 'smallest' ? list : list.toReversed());
  const [nodes, counts] = [inward(survey.nodes), inward(survey.counts)];
  let [at, passed] = [0, 0];
  // Nodes closer than a survey can resolve are copies of one value, and a cut among them would separate nothing.
  const leastGap = Math.abs(nodes[nodes.length - 1] - nodes[0]) / nodes.length ** 2;
  const isPastGap = (): boolean => Math.abs(nodes[at] - nodes[at - 1]) >= leastGap;
  while (at < nodes.length - 1 && !(passed >= 1.5 * count + 4 && isPastGap())) passed += counts[at++];
  return filterWith(problem, nodes[0], nodes[at], end === 'smallest' ? survey.high : survey.low, passed);
}

function filterTransform(problem: EigshProblem, end: SpectrumEnd, { cut, far, degree }: Filter): HermitianTransform {
  if (degree === 1) return plainTransform(problem, end);
  const coefficients = Array.from({ length: degree + 1 }, (_, k) => Number(k === degree));
  const series = { coefficients, centre: (cut + far) / 2, halfWidth: (cut - far) / 2 };
  const inverse = (theta: number): number =>
    series.centre + series.halfWidth * Math.cosh(Math.acosh(Math.max(1, theta)) / degree);
  return {
    operator: seriesOperator(problem.backend, problem.lumped?.operator ?? problem.A, series),
    which: 'largest',
    stride: Math.max(4, Math.ceil(64 / degree)),
    forward: (value) => evaluateSeries(series, value),
    // An error in the damped range shows in the filter's residual times θ − 1, and in A's times at most the spread.
    tolerance: (theta) =>
      (residualLimit(problem, inverse(theta)) * Math.max(0, theta - 1)) / Math.abs(series.halfWidth),
  };
}

/** A cut from the Ritz values of a run that fell short. The k-th of them bounds the k-th eigenvalue, by interlacing. */
function redesign(problem: EigshProblem, end: SpectrumEnd, old: Filter, { values }: EigshOutcome): Filter {
  const [best, last] =
    end === 'smallest' ? [values[0], values[values.length - 1]] : [values[values.length - 1], values[0]];
  const near = end === 'smallest' ? Math.min(best, old.near) : Math.max(best, old.near);
  const least = (old.cut - near) / 16;
  const reach = Math.abs(1.5 * (last - near)) > Math.abs(least) ? 1.5 * (last - near) : least;
  return filterWith(problem, near, near + reach, old.far, values.length);
}

/** Filtered Lanczos. Each time that it falls short it moves the cut, or gives way if `isOutbid` holds for its products so far. */
export async function filteredLanczos(
  problem: EigshProblem,
  end: SpectrumEnd,
  count: number,
  first: Filter,
  isOutbid?: (products: number) => Promise<boolean>,
): Promise<EigshOutcome> {
  const { counters } = problem.session;
  const before = counters.matvecs;
  for (let filter = first, patience = 8 * count + 120; ; patience *= 2) {
    problem.session.method = filter.degree > 1 ? 'chebyshev' : 'lanczos';
    let unusable = false;
    const outcome = await attempt(problem, async () => {
      const transform = filterTransform(problem, end, filter);
      const search = lanczosSearch(problem, transform, count);
      const found = await completeSearch(problem, { transform, search, target: { count }, patience });
      // Values in the damped range are in no order, and a filter adds rounding errors. Plain Lanczos has neither fault.
      const isDamped = found.values.some((value) => (value - filter.cut) / (filter.far - filter.cut) >= 0);
      unusable = filter.degree > 1 && (found.status === 'stagnated' || (found.status === 'converged' && isDamped));
      return unusable ? { ...found, status: 'gave-way' } : found;
    });
    if (isFinal(outcome)) return outcome;
    // Its vectors are the problem's start by now, and their memory is free.
    if (await isOutbid?.(counters.matvecs - before)) return { ...outcome, vectors: outcome.vectors.columns(0, 0) };
    filter = unusable ? { ...filter, degree: 1 } : redesign(problem, end, filter, outcome);
  }
}
