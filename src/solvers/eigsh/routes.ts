// The routes of `eigsh` where no method is named: cheap tries first, and then rivals by predicted cost.

import { RitzkitError } from '../../core/errors.ts';
import { runWithPauses } from '../../core/steps.ts';
import { ROUNDINGS } from '../../drivers/acceptance.ts';
import type { Route, RouteChoice } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import type { GraphSketch } from '../../linalg/sparse/sketch.ts';
import { sketchGraph } from '../../linalg/sparse/sketch.ts';
import type { Matrix } from '../../matrix/input.ts';
import { isMatrix } from '../../matrix/input.ts';
import { realPart } from '../../matrix/values.ts';
import { attempt, isFinal } from './complete-search.ts';
import {
  affordableFlops,
  bandCost,
  basisCost,
  factorCost,
  filterCost,
  hostWeight,
  isDenseCheapest,
  leastFactorCost,
  lobpcgStepCost,
  multigridCost,
  orderingCost,
  productCost,
  sketchedFactorCost,
} from './cost.ts';
import { checkMass } from './mass.ts';
import { designFilter, filteredLanczos, type SpectrumEnd } from './methods/chebyshev.ts';
import { lobpcgWidth } from './methods/lobpcg.ts';
import { wholeSpace } from './methods/whole-space.ts';
import { impliedMethod } from './options.ts';
import type { EigshOutcome, EigshProblem } from './problem.ts';
import { resolutionAt } from './problem.ts';
import type { Bid } from './race.ts';
import { race } from './race.ts';
import { holdsColumns, leastBasis } from './room.ts';
import { EigshStrategy } from './strategy.ts';
import { type Survey, surveySpectrum, surveySteps } from './survey.ts';
import type { EigshWanted, NearestWanted, Which } from './wanted.ts';
import { scoreOf } from './wanted.ts';

/** Up to this order the basis of plain Lanczos is a good part of the space, and a survey would save nothing. */
const SMALL_ORDER = 100;
/** One pair of an operator is found in two passes once the usual basis would hold more numbers than this, 250 MB. */
const LEAN_BASIS = 3e7;
/** The values that an interval is taken to hold before any is counted. */
const USUAL_INTERVAL = 20;
/** Up to this order a stiff matrix is solved whole when the wanted values run from its stiff rows into its soft ones. */
const LARGEST_GRADED = 1000;
/** LOBPCG's iterations with multigrid. With a diagonal, they grow with the number of levels that they must cross. */
const ITERATIONS = { multigrid: 60, least: 100, perLevel: 12 };
/** In a graph of so few levels, as with hubs, multigrid has nothing to add, and its coarse matrices fill up. */
const SHALLOW = 12;
/** How many times its own cost an ordering must be able to save: where the sketch promises a cheap factor, and otherwise. */
const STAKES = { promising: 2, doubtful: 10 };
/** A diagonal preconditioner beats a filter only where the top of the spectrum is this far above the mean of the diagonal. */
const UNEVEN_DIAGONAL = 8;
/** A shift within this share of ‖A‖ of an end was moved off it only to keep a factor regular. */
const AT_AN_END = 1e-6;
/** Up to this order a factor takes milliseconds, whatever its fill. */
const QUICKLY_FACTORED = 1000;

type Choices = AsyncGenerator<RouteChoice<EigshOutcome>>;

class Chooser {
  private readonly strategy: EigshStrategy;
  private readonly problem: EigshProblem;
  private readonly count: number;
  /** Taken once the cheap tries have failed. */
  private sketch!: GraphSketch;
  private survey?: Survey;

  constructor(strategy: EigshStrategy) {
    const { problem, wanted } = strategy;
    this.strategy = strategy;
    this.problem = problem;
    this.count = wanted.kind === 'interval' ? USUAL_INTERVAL : wanted.count;
  }

  async *routes(): Choices {
    const { problem, strategy, count } = this;
    const { order, B, isStiff, isBuckling, inverse, dimension } = problem;
    const { kind } = strategy.wanted;
    const isInterior = kind === 'interval' || kind === 'nearest';
    const isMost = kind !== 'interval' && 4 * count > order;
    const isDense = order > SMALL_ORDER ? isMost : !isInterior && isDenseCheapest(problem);
    if (isDense && dimension === order && !isBuckling && !inverse) yield this.whole();
    if (strategy.wanted.kind === 'nearest') yield* this.fromAnEnd(strategy.wanted);
    if (!isInterior) yield* this.atEnd(kind);
    else if (!B && !isStiff && !inverse) {
      const banded = {
        name: 'chebyshev',
        cost: () => bandCost(problem, count),
        run: () => strategy.banded('chebyshev'),
      };
      yield* race(problem, [banded, this.factor((ceiling) => this.costOfFactor(ceiling))]);
    }
    // What is left has no other route, and this one names the obstacle if it cannot run.
    yield this.route('shift-invert', () => strategy.inverted('shift-invert'));
  }

  private async *atEnd(which: Which): Choices {
    const { problem, strategy, count } = this;
    const {
      order,
      B,
      isStiff,
      sources: { A },
    } = problem;
    if (problem.dimension < order) return;
    const isBuried = isStiff && isMatrix(A) && this.wantsSoftPairs(A, which);
    if (isBuried && which !== 'smallest' && order <= LARGEST_GRADED) yield this.whole();
    if ((B && (isStiff || !problem.lumped)) || (isBuried && which !== 'largest-magnitude')) {
      // The top of a pencil is usually well separated, and B alone is cheaper to factor.
      if (which !== 'smallest' && strategy.mass)
        yield this.lanczos(which, which === 'largest' ? 10 * count + 200 : Infinity);
      await this.takeSketch();
      const choices =
        which === 'smallest' && this.mayBeSemidefinite() ? (['jacobi', 'amg'] as const) : (['none'] as const);
      const factor = which === 'largest-magnitude' && problem.B ? [] : [this.factor()];
      yield* race(problem, [...choices.map((choice) => this.lobpcg(which, choice)), ...factor]);
      return;
    }
    const isLean = count === 1 && !isMatrix(A) && leastBasis(count) * order > LEAN_BASIS;
    if (isLean || !holdsColumns(problem, problem.options.basisSize ?? leastBasis(count)))
      yield this.route('two-pass-lanczos', () => strategy.named('two-pass-lanczos'));
    if (which === 'largest-magnitude') {
      yield this.lanczos(which, Infinity);
      return;
    }
    // Where a product costs as much as orthogonalising, a filter gains little. Either budget is a few restarts more
    // than well separated values need.
    // The lowest modes of a pencil are never well separated.
    if (productCost(problem) >= basisCost(problem, count) && !(B && which === 'smallest'))
      yield this.lanczos(which, 8 * count + 120, order > SMALL_ORDER);
    else if (order <= SMALL_ORDER) yield this.lanczos(which, 20 * count + 400);
    yield* this.filtered(which);
  }

  /** A shift at an end of the spectrum, as 0 is for a Laplacian, asks for the values at that end. They need no factor. */
  private async *fromAnEnd({ sigma, side, slack = 0 }: NearestWanted): Choices {
    const { problem, count } = this;
    const { B, lumped, isStiff, inverse, order, session, norm, sources } = problem;
    if (side || inverse || isStiff || (B && !lumped) || !isMatrix(sources.A) || order <= QUICKLY_FACTORED) return;
    await this.takeSketch();
    // Only a survey that crosses the graph finds the ends. Otherwise the foot of a semidefinite A is all that is known.
    const [isCrossed, margin] = [this.sketch.depth <= surveySteps(problem, count), AT_AN_END * norm];
    if (!isCrossed && (sigma > margin || !this.mayBeSemidefinite() || this.easyFilterCost() !== null)) return;
    const { nodes } = await this.takeSurvey();
    const end = sigma <= nodes[0] + margin ? 'smallest' : sigma >= nodes[nodes.length - 1] - margin ? 'largest' : null;
    if (!end) return;
    yield this.route('chebyshev', async () => {
      const outcome = await runRoutes(session, this.filtered(end), { isFinal });
      // All other values lie beyond the innermost of these, so they are farther from σ unless the outermost is farther still.
      const outward = outcome.values.map((value) => scoreOf(end, value - sigma));
      const isNearest = Math.max(...outward) <= slack - Math.min(...outward);
      return outcome.certified || isNearest ? outcome : { ...outcome, status: 'gave-way' };
    });
  }

  /**
   * A survey that cannot cross the graph cannot see its smoothest modes. It is skipped for a factor that costs little
   * more than the easiest filter would. This gives that cost, or null if the factor is not likely to be so cheap.
   */
  private easyFilterCost(): number | null {
    const { problem, count, sketch } = this;
    const easy = 2 * filterCost(problem, { degree: 5, passed: 0 }, count);
    const isDeep = sketch.depth > surveySteps(problem, count);
    return isDeep && sketchedFactorCost(problem, sketch.width, count, false) < easy ? easy : null;
  }

  private async takeSurvey(): Promise<Survey> {
    this.survey ??= await surveySpectrum(this.problem, surveySteps(this.problem, this.count));
    return this.survey;
  }

  private async *filtered(end: SpectrumEnd): Choices {
    const { problem, count } = this;
    const { A } = problem.sources;
    await this.takeSketch();
    const easy = end === 'smallest' ? this.easyFilterCost() : null;
    if (easy !== null)
      yield {
        ...this.route('shift-invert', () => this.strategy.inverted('shift-invert')),
        cost: () => this.costIfUnder(easy),
      };
    const survey = await this.takeSurvey();
    const filter = designFilter(problem, survey, end, count);
    const bids: Bid[] = [
      {
        name: 'chebyshev',
        cost: () => filterCost(problem, filter, count),
        // A run that has fallen short will cost a few times more again.
        run: (isOutbid) =>
          filteredLanczos(problem, end, count, filter, (products) => isOutbid(4 * products * productCost(problem))),
      },
    ];
    if (end === 'smallest' && isMatrix(A) && survey.nodes[0] >= -resolutionAt(problem, 0)) {
      const mean =
        realPart(A.diagonal()).reduce(
          (sum, entry, i) => sum + (entry * problem.A.scale) / (problem.lumped?.masses[i] ?? 1),
          0,
        ) / problem.order;
      bids.push(this.lobpcg(end, 'amg'));
      if (survey.high > UNEVEN_DIAGONAL * mean) bids.push(this.lobpcg(end, 'jacobi'));
    }
    yield* race(problem, [...bids, this.factor()]);
  }

  private async takeSketch(): Promise<void> {
    this.sketch = await runWithPauses(sketchGraph(this.problem.sources.A), this.problem.session.checkpoint);
  }

  private route(name: string, run: () => Promise<EigshOutcome>): Route<EigshOutcome> {
    return { name, run: () => attempt(this.problem, run) };
  }

  private lanczos(which: Which, patience: number, isTrial = false): Route<EigshOutcome> {
    const { strategy, count } = this;
    return this.route(
      'lanczos',
      async () =>
        (await strategy.plain('lanczos', which, count, { patience, isTrial })) ??
        strategy.preconditioned(which, count, 'none'),
    );
  }

  /** The dense route inverts B, and can lose the low modes of a pencil. Its vectors are then no use as a start. */
  private whole(): Route<EigshOutcome> {
    return this.route('dense', async () => {
      const outcome = await wholeSpace(this.problem, this.strategy.wanted);
      return outcome.status === 'converged'
        ? outcome
        : { ...outcome, vectors: outcome.vectors.columns(0, 0), status: 'gave-way' };
    });
  }

  private lobpcg(which: Which, choice: 'amg' | 'jacobi' | 'none'): Bid {
    const { problem, count } = this;
    const width = lobpcgWidth(problem, count);
    const step = lobpcgStepCost(problem, width, choice === 'amg');
    // With no preconditioner it must also work through the spread of the diagonal.
    const iterations = (): number =>
      (choice === 'none' ? 4 : 1) * Math.max(ITERATIONS.least, ITERATIONS.perLevel * this.sketch.depth);
    const cost = (): number =>
      choice === 'amg' ? multigridCost(problem) + ITERATIONS.multigrid * step : iterations() * step;
    const applies = (): boolean => choice !== 'amg' || this.sketch.depth > SHALLOW;
    return {
      name: 'lobpcg',
      cost: () => (holdsColumns(problem, 5 * width) && applies() ? cost() : Infinity),
      run: (isOutbid) => this.strategy.preconditioned(which, count, choice, (left) => isOutbid(left * step)),
    };
  }

  private factor(cost = (ceiling: number) => this.costIfWorthOrdering(ceiling)): Bid {
    return { name: 'shift-invert', cost, run: () => this.strategy.inverted('shift-invert') };
  }

  private async costIfWorthOrdering(ceiling: number): Promise<number> {
    const { problem, strategy, count } = this;
    const stake = (ceiling - leastFactorCost(problem, count)) / orderingCost(problem);
    const isPromising = (): boolean => sketchedFactorCost(problem, this.sketch.width, count, true) < ceiling;
    const isWorthIt = stake > STAKES.doubtful * hostWeight(problem) || (stake > STAKES.promising && isPromising());
    return strategy.isOrdered || isWorthIt ? this.costOfFactor(ceiling) : Infinity;
  }

  private async costIfUnder(ceiling: number): Promise<number> {
    const cost = await this.costOfFactor(ceiling);
    return cost < ceiling ? cost : Infinity;
  }

  private async costOfFactor(ceiling: number): Promise<number> {
    const pencil = await this.strategy.pencil(affordableFlops(ceiling));
    return pencil ? factorCost(this.problem, pencil.analysis, this.count) : Infinity;
  }

  /** Only then is an approximate inverse of A a preconditioner for the lowest values. */
  private mayBeSemidefinite(): boolean {
    const { A } = this.problem.sources;
    return isMatrix(A) && realPart(A.diagonal()).every((entry) => entry >= 0);
  }

  /** Whether some wanted value is far under ‖A‖, as there are too few stiff diagonal entries at that end. */
  private wantsSoftPairs(A: Matrix, which: Which): boolean {
    const { problem } = this;
    // Under this, rounding in a product with A is over the tolerance.
    const least =
      (problem.norm / problem.A.scale) *
      Math.min(0.1, (ROUNDINGS * problem.backend.unitRoundoff) / problem.session.tol);
    return realPart(A.diagonal()).filter((entry) => scoreOf(which, entry) >= least).length < this.count;
  }
}

/** The wanted pairs, and `extra` more for a null space. */
export async function solveProblem(problem: EigshProblem, asked: EigshWanted, extra = 0): Promise<EigshOutcome> {
  const wanted = asked.kind === 'interval' ? asked : { ...asked, count: asked.count + extra };
  const strategy = new EigshStrategy(problem, wanted, await checkMass(problem));
  const rank = problem.dimension;
  const pencil = rank < problem.order && !problem.inverse ? await strategy.pencil() : null;
  if (pencil?.analysis.fits) await pencil.discountInfiniteValues();
  if (wanted.kind !== 'interval' && wanted.count > problem.dimension) {
    const left = problem.dimension - extra;
    const constrained = rank > problem.dimension ? `the constraints leave ${left} freedoms` : `B has rank ${rank}`;
    const cause = extra > 0 ? `nullSpace leaves ${left} freedoms` : constrained;
    throw new RitzkitError(
      'invalid-option',
      `k is ${wanted.count - extra}, but ${cause}, so there are only that many finite eigenvalues.`,
    );
  }
  const method = impliedMethod(problem.options);
  return method ? strategy.named(method) : runRoutes(problem.session, new Chooser(strategy).routes(), { isFinal });
}
