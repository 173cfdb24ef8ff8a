// Predicted costs of the methods, in entries of a sparse product. Only their ratios matter, and only roughly.
import type { LdlAnalysis } from '../../linalg/sparse/ldl.ts';
import { entriesOf, isMatrix } from '../../matrix/input.ts';
import { realPart } from '../../matrix/values.ts';
import type { Filter } from './methods/chebyshev.ts';
import type { EigshProblem } from './problem.ts';

/** Dense arithmetic in cache is this much faster, flop for entry, than a sparse product. */
const DENSE_SPEED = 8;

const onBackend = ({ backend }: EigshProblem, cost: number): number => cost / backend.traits.advantage;

export function productCost(problem: EigshProblem): number {
  const { A } = problem.sources;
  return onBackend(problem, (isMatrix(A) ? realPart(entriesOf(A)).length : 0) + 2 * problem.order);
}

/** On the CPU a tiny stored matrix is solved whole sooner than Lanczos can set up. Options of Lanczos ask for it. */
export const isDenseCheapest = ({ backend, sources, options, start }: EigshProblem): boolean =>
  backend.traits.advantage === 1 &&
  isMatrix(sources.A) &&
  !sources.B &&
  !start &&
  [options.basisSize, options.blockSize].every((option) => option === undefined);

/** How many times more eigenvalues the filter lets through than it would if the survey had resolved the end. */
export const crowding = (filter: Filter, count: number): number => Math.max(1, filter.passed / (3 * count + 15));

export function filterCost(problem: EigshProblem, filter: Filter, count: number): number {
  const steps = (6 * count + 60) * crowding(filter, count);
  return steps * (filter.degree * productCost(problem) + onBackend(problem, problem.order * (count + 10)));
}

/** A band filter needs a degree of about 2.5·n/count where eigenvalues are evenly spread. */
export const bandCost = (problem: EigshProblem, count: number): number =>
  (6 * count + 60) * ((2.5 * problem.order) / count) * productCost(problem);

/** About 100 iterations on a basis of three blocks. */
export function lobpcgCost(problem: EigshProblem, count: number): number {
  const basis = 3 * (count + 3);
  return 100 * basis * (6 * productCost(problem) + onBackend(problem, (8 * basis * problem.order) / DENSE_SPEED));
}

/** The flops at which a factor alone would cost this much. */
export const affordableFlops = (cost: number): number => (cost * DENSE_SPEED) / 2;

/** One factor to solve with and one to count with, and the solves. Infinite if the factor would not fit. */
export function factorCost({ order }: EigshProblem, { fits, flops, entries }: LdlAnalysis, count: number): number {
  return fits ? (2 * flops) / DENSE_SPEED + (4 * count + 20) * (2 * entries + 10 * order) : Infinity;
}
