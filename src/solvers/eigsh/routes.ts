// Chooses the method and the spectral transformation for a request, by predicted cost where none is named.

import { RitzkitError } from '../../core/errors.ts';
import { ROUNDINGS } from '../../drivers/acceptance.ts';
import type { Route, RouteChoice } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { realPart } from '../../matrix/values.ts';
import { attempt, completeSearch, isFinal } from './complete-search.ts';
import {
  affordableFlops,
  bandCost,
  crowding,
  factorCost,
  filterCost,
  isDenseCheapest,
  lobpcgCost,
  productCost,
} from './cost.ts';
import { filteredInterval, filteredNearest } from './methods/band-filter.ts';
import { designFilter, filteredLanczos, type SpectrumEnd } from './methods/chebyshev.ts';
import { lobpcg } from './methods/lobpcg.ts';
import { ShiftInvert } from './methods/shift-invert.ts';
import { PLAIN_ONLY, searchFor } from './methods/table.ts';
import { wholeSpace } from './methods/whole-space.ts';
import type { EigshMethod } from './options.ts';
import { impliedMethod } from './options.ts';
import { preconditionerFor } from './preconditioner.ts';
import type { EigshOutcome, EigshProblem } from './problem.ts';
import { checkMass, type Mass, ShiftedPencil, solveAfter } from './shifted-pencil.ts';
import { surveySpectrum } from './survey.ts';
import { plainTransform } from './transform.ts';
import type { EigshWanted, Which } from './wanted.ts';
import { scoreOf } from './wanted.ts';

/** Up to this order the basis of plain Lanczos is a good part of the space, and a survey would save nothing. */
const SMALL_ORDER = 100;
/** From this order one pair is found in two passes, as the usual basis would take over 250 MB. */
const TWO_PASS_ORDER = 1_400_000;
/** Ordering a matrix costs a few hundred products, which a filter that needs fewer than this cannot win back. */
const EASY_PRODUCTS = 2500;
/**
 * Large chains, road networks and plane grids have crowded low ends and little fill. They skip the survey if a factor
 * costs fewer products than this.
 */
const THIN = { order: 10_000, rowLength: 5.5, products: 1000 };

/** The values that an interval is taken to hold before any is counted. */
const USUAL_INTERVAL = 20;
/** LOBPCG's cost rests on a preconditioner that may be poor, so a factor may cost this many times as much. */
const LOBPCG_RISK = 4;
/** Up to this order a stiff matrix is solved whole when the wanted values run from its stiff rows into its soft ones. */
const LARGEST_GRADED = 1000;

function refuseMethod(method: string, need: string): never {
  throw new RitzkitError('invalid-option', `Method '${method}' ${need}. Leave out method to let eigsh choose.`);
}

class Strategy {
  private readonly problem: EigshProblem;
  private readonly wanted: EigshWanted;
  private readonly mass: Mass | null;
  private analysed: Promise<ShiftedPencil | null> = Promise.resolve(null);
  private flopsAllowed = 0;

  constructor(problem: EigshProblem, wanted: EigshWanted, mass: Mass | null) {
    this.problem = problem;
    this.wanted = wanted;
    this.mass = mass;
  }

  async named(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    const { kind } = wanted;
    const isInterior = kind === 'nearest' || kind === 'interval';
    problem.session.method = method;
    if (method === 'dense') return wholeSpace(problem, wanted);
    if (problem.B && (method === 'chebyshev' || PLAIN_ONLY.includes(method))) refuseMethod(method, 'does not take B');
    if (isInterior && ['lobpcg', 'two-pass-lanczos', ...PLAIN_ONLY].includes(method))
      refuseMethod(method, 'finds only the ends of the spectrum');
    if (method === 'shift-invert' || method === 'inverse-iteration') return this.inverted(method);
    if (isInterior)
      return method === 'chebyshev' || !(await this.pencil()) ? this.banded(method) : this.inverted(method);
    if (method === 'lobpcg') return this.preconditioned(kind, wanted.count, problem.options.preconditioner ?? 'none');
    if (method === 'chebyshev') {
      if (kind === 'largest-magnitude') refuseMethod(method, "needs which 'largest' or 'smallest'");
      return this.filtered(kind, wanted.count, false);
    }
    return (await this.plain(method, kind, wanted.count)) ?? this.inverted(method);
  }

  /** The routes of the automatic choice. The last one that applies never gives way. */
  async *automatic(): AsyncGenerator<RouteChoice<EigshOutcome>> {
    const { problem, wanted } = this;
    const { order, B, isStiff } = problem;
    const isInterior = wanted.kind === 'interval' || wanted.kind === 'nearest';
    const isMost = wanted.kind !== 'interval' && 4 * wanted.count > order;
    const isRegular = problem.dimension === order;
    if (isRegular && (order > SMALL_ORDER ? isMost : !isInterior && isDenseCheapest(problem))) yield this.wholeRoute();
    const count = wanted.kind === 'interval' ? USUAL_INTERVAL : wanted.count;
    const factoring = this.route('shift-invert', () => this.inverted('shift-invert'));
    const ifCheaper = { ...factoring, cost: (ceiling: number) => this.costOfFactor(count, ceiling) };
    if (wanted.kind === 'interval' || wanted.kind === 'nearest') {
      const banded = this.route('chebyshev', () => this.banded('chebyshev'));
      yield B || isStiff ? factoring : [{ ...banded, cost: () => bandCost(problem, count) }, ifCheaper];
      return;
    }
    const { kind } = wanted;
    const { A } = problem.sources;
    const lanczos = (budget: number): Route<EigshOutcome> => ({
      ...this.route(
        'lanczos',
        async (patience) =>
          (await this.plain('lanczos', kind, count, patience)) ?? this.preconditioned(kind, count, 'none'),
      ),
      budget,
    });
    if (
      isStiff &&
      isMatrix(A) &&
      this.wantsSoftPairs(A, kind, count) &&
      kind !== 'smallest' &&
      order <= LARGEST_GRADED &&
      isRegular
    )
      yield this.wholeRoute();
    if (B || (isStiff && isMatrix(A) && kind !== 'largest-magnitude' && this.wantsSoftPairs(A, kind, count))) {
      // The top of a pencil is usually well separated, and B alone is cheaper to factor.
      if (kind !== 'smallest' && this.mass && isRegular)
        yield lanczos(kind === 'largest' ? 10 * count + 200 : Infinity);
      const isStiffness = kind === 'smallest' && isMatrix(A) && realPart(A.diagonal()).every((entry) => entry > 0);
      const lobpcg = this.route('lobpcg', () => this.preconditioned(kind, count, isStiffness ? 'amg' : 'none'));
      yield isRegular ? [{ ...lobpcg, cost: () => LOBPCG_RISK * lobpcgCost(problem, count) }, ifCheaper] : factoring;
      return;
    }
    if (count === 1 && order >= TWO_PASS_ORDER && !isMatrix(A))
      yield this.route('two-pass-lanczos', () => this.named('two-pass-lanczos'));
    const isThin =
      kind === 'smallest' && order > THIN.order && A instanceof SparseMatrix && A.nnz <= THIN.rowLength * order;
    if (isThin && (await this.isFactorCheaper(count, THIN.products * productCost(problem)))) yield factoring;
    // Where a product costs as much as orthogonalising, a filter gains little, and the top end seldom needs a factor.
    const isHeavy = kind === 'largest' && isMatrix(A) && A.re.length >= (count + 10) * order;
    if (kind === 'largest-magnitude') {
      yield lanczos(Infinity);
      return;
    }
    // These are a few restarts more than well separated values need.
    if (order <= SMALL_ORDER || isHeavy) yield lanczos(isHeavy ? 8 * count + 120 : 20 * count + 400);
    yield this.route('chebyshev', () => this.filtered(kind, count, true));
  }

  private route(name: string, run: (budget: number) => Promise<EigshOutcome>): Route<EigshOutcome> {
    return { name, run: (budget) => attempt(this.problem, () => run(budget)) };
  }

  /** The dense route inverts B, and can lose the low modes of a pencil. Its vectors are then no use as a start. */
  private wholeRoute(): Route<EigshOutcome> {
    return this.route('dense', async () => {
      const outcome = await wholeSpace(this.problem, this.wanted);
      return outcome.status === 'converged'
        ? outcome
        : { ...outcome, vectors: outcome.vectors.columns(0, 0), status: 'gave-way' };
    });
  }

  /** Whether some wanted value is far under ‖A‖, as there are too few stiff diagonal entries at that end. */
  private wantsSoftPairs(A: Matrix, which: Which, count: number): boolean {
    const { problem } = this;
    // Under this, rounding in a product with A is over the tolerance.
    const least =
      (problem.norm / problem.A.scale) *
      Math.min(0.1, (ROUNDINGS * problem.backend.unitRoundoff) / problem.session.tol);
    return realPart(A.diagonal()).filter((entry) => scoreOf(which, entry) >= least).length < count;
  }

  private async costOfFactor(count: number, ceiling: number): Promise<number> {
    const pencil = await this.pencil(affordableFlops(ceiling));
    return pencil ? factorCost(this.problem, pencil.analysis, count) : Infinity;
  }

  /** Finds out how many finite eigenvalues a pencil with a singular B has. */
  async countFiniteValues(): Promise<void> {
    const pencil = await this.pencil();
    if (pencil?.analysis.fits) await pencil.discountInfiniteValues();
  }

  /** Whether shift-invert is predicted to cost less than `rival`. */
  private async isFactorCheaper(count: number, rival: number): Promise<boolean> {
    return (await this.costOfFactor(count, rival)) < rival;
  }

  /** The analysis is repeated only if an earlier one stinted on the ordering and much more can now be spent. */
  private pencil(maxFlops = Infinity): Promise<ShiftedPencil | null> {
    this.analysed = this.analysed.then(async (known) => {
      const isCurrent = known && (known.analysis.flops <= this.flopsAllowed || maxFlops < 8 * this.flopsAllowed);
      if (isCurrent) return known;
      this.flopsAllowed = maxFlops;
      return ShiftedPencil.analyze(this.problem, maxFlops);
    });
    return this.analysed;
  }

  /** The method on A, or on B⁻¹A. Gives null if B has no inverse at hand. */
  private async plain(
    method: EigshMethod,
    which: Which,
    count: number,
    patience?: number,
  ): Promise<EigshOutcome | null> {
    const { problem } = this;
    const factor = await this.mass?.factor();
    if (problem.B && !factor) return null;
    const transform = plainTransform(problem, which, factor ? solveAfter(problem, factor, problem.A) : problem.A);
    return completeSearch(problem, {
      transform,
      target: { count },
      search: searchFor(method)(problem, transform, count),
      patience,
    });
  }

  private async inverted(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    const pencil = await this.pencil();
    if (!pencil) {
      throw new RitzkitError(
        'invalid-argument',
        "This request needs a factorisation, so A and B must be stored matrices. For operators, ask for an end of the spectrum with method 'lobpcg'.",
      );
    }
    if (!pencil.analysis.fits) {
      throw new RitzkitError(
        'too-large',
        `The factor of A − σB would take ${Math.ceil(pencil.analysis.bytes / 2 ** 20)} MiB, which does not fit. Use method 'chebyshev' or 'lobpcg'.`,
      );
    }
    if (wanted.kind === 'largest-magnitude') {
      throw new RitzkitError('invalid-option', "With a shift, or a singular B, which must be 'largest' or 'smallest'.");
    }
    problem.session.method = method;
    const solver = new ShiftInvert(problem, pencil, searchFor(method));
    if (wanted.kind === 'interval') return solver.interval(wanted.low, wanted.high);
    return wanted.kind === 'nearest'
      ? solver.nearest(wanted.sigma, wanted.count)
      : solver.atEnd(wanted.kind, wanted.count);
  }

  private banded(method: EigshMethod): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    if (problem.B) return this.inverted(method);
    problem.session.method = method;
    if (wanted.kind === 'interval') return filteredInterval(problem, wanted.low, wanted.high, searchFor(method));
    return filteredNearest(problem, wanted.kind === 'nearest' ? wanted.sigma : 0, wanted.count, searchFor(method));
  }

  private async preconditioned(
    which: Which,
    count: number,
    choice: NonNullable<EigshProblem['options']['preconditioner']>,
  ): Promise<EigshOutcome> {
    const { problem } = this;
    problem.session.method = 'lobpcg';
    if (problem.dimension < problem.order) {
      throw new RitzkitError(
        'not-definite',
        "Method 'lobpcg' needs a definite B, and this one is singular. Leave out method and preconditioner.",
      );
    }
    return lobpcg(problem, which, count, await preconditionerFor(problem, choice));
  }

  /** Filtered Lanczos. If it `mayFactor`, it gives way to shift-invert as soon as that looks cheaper. */
  private async filtered(end: SpectrumEnd, count: number, mayFactor: boolean): Promise<EigshOutcome> {
    const { problem } = this;
    const survey = await surveySpectrum(problem, Math.min(problem.order, 50 + 2 * count));
    const filter = designFilter(problem, survey, end, count);
    const unless = async (cost: number): Promise<EigshOutcome | null> =>
      mayFactor && (await this.isFactorCheaper(count, cost)) ? this.inverted('shift-invert') : null;
    const isEasy =
      filterCost(problem, filter, count) <= EASY_PRODUCTS * productCost(problem) && crowding(filter, count) === 1;
    const direct = isEasy ? null : await unless(filterCost(problem, filter, count));
    // A run that has fallen short will cost a few times more again.
    return (
      direct ?? filteredLanczos(problem, end, count, filter, (products) => unless(4 * products * productCost(problem)))
    );
  }
}

export async function solveProblem(problem: EigshProblem, wanted: EigshWanted): Promise<EigshOutcome> {
  const strategy = new Strategy(problem, wanted, await checkMass(problem));
  const rank = problem.dimension;
  if (rank < problem.order) await strategy.countFiniteValues();
  if (wanted.kind !== 'interval' && wanted.count > problem.dimension) {
    const cause =
      rank > problem.dimension ? `the constraints leave ${problem.dimension} freedoms` : `B has rank ${rank}`;
    throw new RitzkitError(
      'invalid-option',
      `k is ${wanted.count}, but ${cause}, so there are only that many finite eigenvalues.`,
    );
  }
  const method = impliedMethod(problem.options);
  return method ? strategy.named(method) : runRoutes(problem.session, strategy.automatic(), { isFinal });
}
