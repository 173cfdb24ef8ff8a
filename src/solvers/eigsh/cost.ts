// Predicted costs of the methods, in entries of a sparse product on the host. Only their ratios matter, and roughly.

import type { LdlAnalysis } from '../../linalg/sparse/ldl.ts';
import { entriesOf, isMatrix } from '../../matrix/input.ts';
import { realPart } from '../../matrix/values.ts';
import type { OperatorSource } from '../../runtime/operator.ts';
import type { Filter } from './methods/chebyshev.ts';
import type { EigshProblem } from './problem.ts';

/** Dense arithmetic in cache is this much faster, flop for entry, than a sparse product. */
const DENSE_SPEED = 6;
/** The entries a row that an operator is taken to have. */
const OPERATOR_ROW = 16;
/** A wait for a device, or a small eigenproblem on the host: about a millisecond. */
const PAUSE = 2e6;
/** Describing and launching one kernel on a device: some 20 µs. */
const DISPATCH = 4e4;
/** Host work of under a tenth of a second is less than a device spends on compiling a method's shaders. */
const BRIEF = 2e8;
/** Multigrid's set-up and its cycle, in products with A. */
const MULTIGRID = { setUp: 150, cycle: 7 };
/** The survey's estimate of a crowded end is loose, so a filter is charged at most this many times over for it. */
const MOST_CROWDING = 4;

const onBackend = ({ backend }: EigshProblem, cost: number): number => cost / backend.traits.advantage;
const isOnHost = ({ backend }: EigshProblem): boolean => backend.traits.advantage === 1;
/** A caller who names the GPU wants the host left free, so long work there counts this many times over. */
export const hostWeight = ({ session, backend }: EigshProblem): number =>
  session.insistsOnDevice ? backend.traits.advantage : 1;
const entriesIn = (source: OperatorSource): number =>
  isMatrix(source) ? realPart(entriesOf(source)).length : OPERATOR_ROW * source.rows;
const passOver = (source?: OperatorSource): number => (source ? entriesIn(source) + 2 * source.rows : 0);

export const productCost = (problem: EigshProblem): number => onBackend(problem, passOver(problem.sources.A));

/** A product with what it takes to launch it, which is most of the cost of a small one on a device. */
const launchedCost = (problem: EigshProblem): number => productCost(problem) + (isOnHost(problem) ? 0 : DISPATCH);
const waitCost = (problem: EigshProblem): number => (isOnHost(problem) ? 0 : PAUSE);

/** Orthogonalising one Lanczos vector against the usual basis. */
export const basisCost = (problem: EigshProblem, count: number): number =>
  onBackend(problem, problem.order * (count + 10));

/** On the CPU a tiny stored matrix is solved whole sooner than Lanczos can set up. Options of Lanczos ask for it. */
export function isDenseCheapest(problem: EigshProblem): boolean {
  const { sources, options, start } = problem;
  const isPlain =
    !sources.B && !start && [options.basisSize, options.blockSize].every((option) => option === undefined);
  return isOnHost(problem) && isMatrix(sources.A) && isPlain;
}

/** A filter lets more eigenvalues through, and so takes more steps, where the survey has not resolved the end. */
export function filterCost(
  problem: EigshProblem,
  { degree, passed }: Pick<Filter, 'degree' | 'passed'>,
  count: number,
): number {
  const crowding = degree > 1 ? Math.min(MOST_CROWDING, Math.max(1, passed / (3 * count + 15))) : 1;
  return (6 * count + 60) * crowding * (degree * launchedCost(problem) + basisCost(problem, count));
}

/** A band filter needs a degree of about 2.5·n/count where eigenvalues are evenly spread. */
export const bandCost = (problem: EigshProblem, count: number): number =>
  (6 * count + 60) * (((2.5 * problem.order) / count) * launchedCost(problem) + waitCost(problem));

/** One iteration on a block: 2 products with A, 3 with B and a cycle for each vector, and 18 block products. */
export function lobpcgStepCost(problem: EigshProblem, width: number, isMultigrid: boolean): number {
  const { A, B } = problem.sources;
  const products = (2 + (isMultigrid ? MULTIGRID.cycle : 0)) * passOver(A) + 3 * passOver(B);
  // Narrow blocks are bound by memory, as if they had 8 columns more.
  return PAUSE + onBackend(problem, width * (products + (36 * (width + 8) * problem.order) / DENSE_SPEED));
}

export const multigridCost = ({ sources }: EigshProblem): number => MULTIGRID.setUp * passOver(sources.A);

export const orderingCost = ({ sources, order }: EigshProblem): number => 2500 * order + 15 * entriesIn(sources.A);

/** The flops at which two factorisations alone would cost this much. */
export const affordableFlops = (cost: number): number => (cost * DENSE_SPEED) / 2;

/** One factor to solve with and one to count with, and the solves. Infinite if the factor would not fit. */
export function factorCost(
  problem: EigshProblem,
  { fits, flops, entries }: Pick<LdlAnalysis, 'fits' | 'flops' | 'entries'>,
  count: number,
): number {
  const { order, sources } = problem;
  const solves = 3 * count + 20;
  const onHost = 2 * (flops / DENSE_SPEED + 20 * entries) + solves * (3 * entries + 10 * order);
  const around = 2 * basisCost(problem, count) + onBackend(problem, 4 * passOver(sources.B)) + waitCost(problem);
  return fits ? onHost + (hostWeight(problem) - 1) * Math.max(0, onHost - BRIEF) + solves * around : Infinity;
}

/** What shift-invert costs at best, with no fill at all. */
export const leastFactorCost = (problem: EigshProblem, count: number): number =>
  factorCost(problem, { fits: true, flops: 0, entries: entriesIn(problem.sources.A) / 2 }, count);

/** What it is likely to cost after nested dissection, on a graph whose separators have this width. */
export function sketchedFactorCost(problem: EigshProblem, width: number, count: number, withOrdering: boolean): number {
  const flops = 4 * width ** 3 + (withOrdering ? affordableFlops(orderingCost(problem)) : 0);
  const entries = Math.max(width ** 2, (entriesIn(problem.sources.A) / 2) * Math.log2(2 + width));
  return factorCost(problem, { fits: true, flops, entries }, count);
}
