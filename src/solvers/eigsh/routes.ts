// Chooses the method and the spectral transformation for a request, by predicted cost where none is named.

import { RitzkitError } from '../../core/errors.ts';
import { isMatrix } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { realPart } from '../../matrix/values.ts';
import { buildPreconditioner } from '../../precondition/build.ts';
import { attempt, completeSearch } from './complete-search.ts';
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
import type { EigshOutcome, EigshProblem } from './problem.ts';
import { checkMass, type Mass, ShiftedPencil, solveAfter } from './shifted-pencil.ts';
import { surveySpectrum } from './survey.ts';
import { plainTransform } from './transform.ts';
import type { EigshWanted, Which } from './wanted.ts';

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

  async automatic(): Promise<EigshOutcome> {
    const { problem, wanted } = this;
    const { order, B, session, options } = problem;
    if (options.preconditioner !== undefined) return this.named('lobpcg');
    if (options.degree !== undefined) return this.named('chebyshev');
    if (options.s !== undefined) return this.named('s-step-lanczos');
    const isInterior = wanted.kind === 'interval' || wanted.kind === 'nearest';
    const isMost = wanted.kind !== 'interval' && 4 * wanted.count > order;
    if (order > SMALL_ORDER ? isMost : !isInterior && isDenseCheapest(problem)) {
      // The dense route inverts B, and loses the low modes of a stiff pencil.
      const outcome = await problem.backend.scope(
        () => this.named('dense'),
        ({ status }) => status === 'converged',
      );
      if (outcome.status === 'converged') return outcome;
    }
    if (wanted.kind === 'interval' || wanted.kind === 'nearest') {
      const count = wanted.kind === 'nearest' ? wanted.count : 20;
      return B || (await this.isFactorCheaper(count, bandCost(problem, count)))
        ? this.inverted('shift-invert')
        : this.banded('chebyshev');
    }
    const { kind, count } = wanted;
    if (B) return this.pencilEnd(kind, count);
    if (count === 1 && order >= TWO_PASS_ORDER && !isMatrix(problem.sources.A)) return this.named('two-pass-lanczos');
    const { A } = problem.sources;
    const isThin =
      kind === 'smallest' && order > THIN.order && A instanceof SparseMatrix && A.nnz <= THIN.rowLength * order;
    if (isThin && (await this.isFactorCheaper(count, THIN.products * productCost(problem))))
      return this.inverted('shift-invert');
    // Where a product costs as much as orthogonalising, a filter gains little, and the top end seldom needs a factor.
    const isHeavy = kind === 'largest' && isMatrix(A) && A.re.length >= (count + 10) * order;
    if (kind !== 'largest-magnitude' && order > SMALL_ORDER && !isHeavy) return this.filtered(kind, count, true);
    session.method = 'lanczos';
    const outcome = await attempt(
      problem,
      async () =>
        (await this.plain('lanczos', kind, count, isHeavy ? 8 * count + 120 : 20 * count + 400)) as EigshOutcome,
    );
    if (outcome.final) return outcome;
    if (kind !== 'largest-magnitude') return this.filtered(kind, count, true);
    return this.named('lanczos');
  }

  /** Whether shift-invert is predicted to cost less than `rival`. */
  private async isFactorCheaper(count: number, rival: number): Promise<boolean> {
    const pencil = await this.pencil(affordableFlops(rival));
    return pencil !== null && factorCost(this.problem, pencil.analysis, count) < rival;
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
    return lobpcg(
      problem,
      which,
      count,
      await buildPreconditioner(problem.session, choice, problem.sources.A, problem.A, { definite: true }),
    );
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

  private async pencilEnd(which: Which, count: number): Promise<EigshOutcome> {
    const { problem } = this;
    const { A } = problem.sources;
    const isSingular = problem.dimension < problem.order;
    if (which !== 'smallest' && this.mass && !isSingular) {
      // The top of a pencil is usually well separated, and B alone is cheaper to factor.
      problem.session.method = 'lanczos';
      const patience = which === 'largest' ? 10 * count + 200 : undefined;
      const outcome = await attempt(
        problem,
        async () => (await this.plain('lanczos', which, count, patience)) ?? this.preconditioned(which, count, 'none'),
      );
      if (outcome.final) return outcome;
    }
    if (isSingular || (await this.isFactorCheaper(count, 4 * lobpcgCost(problem, count))))
      return this.inverted('shift-invert');
    const isStiffness = which === 'smallest' && isMatrix(A) && realPart(A.diagonal()).every((entry) => entry > 0);
    return this.preconditioned(which, count, isStiffness ? 'amg' : 'none');
  }
}

export async function solveProblem(problem: EigshProblem, wanted: EigshWanted): Promise<EigshOutcome> {
  const strategy = new Strategy(problem, wanted, await checkMass(problem));
  if (wanted.kind !== 'interval' && wanted.count > problem.dimension) {
    throw new RitzkitError(
      'invalid-option',
      `k is ${wanted.count}, but B has rank ${problem.dimension}, so there are only that many finite eigenvalues.`,
    );
  }
  const { method } = problem.options;
  return method ? strategy.named(method) : strategy.automatic();
}
