// The choice of method when none is named. The route of least predicted cost runs first, and gives way as soon as its
// rate of convergence says that another would be done sooner.

import { runAtOnce, runWithPauses } from '../../core/steps.ts';
import { ROUNDINGS } from '../../drivers/acceptance.ts';
import { Pace } from '../../drivers/pace.ts';
import type { Route, RouteChoice } from '../../drivers/routes.ts';
import { cheapest } from '../../drivers/routes.ts';
import type { SystemUnits } from '../../drivers/units.ts';
import type { GraphSketch } from '../../linalg/sparse/sketch.ts';
import { sketchGraph } from '../../linalg/sparse/sketch.ts';
import { isMatrix, type Matrix } from '../../matrix/input.ts';
import { isHermitian, symmetrySteps } from '../../matrix/symmetry.ts';
import { bindOperator, type OperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import type { IterativeCandidate, SystemSurvey } from './candidates.ts';
import { iterativeCandidates } from './candidates.ts';
import type { Complement } from './complement.ts';
import { FactorForecast } from './factor-forecast.ts';
import type { FactorPlan } from './methods/direct.ts';
import type { SolveOptions } from './options.ts';
import { defaultIterations } from './options.ts';
import type { LinearRoute } from './route.ts';
import { describeRoute } from './route.ts';
import type {} from './survey.ts';
import { surveyDiagonal } from './survey.ts';

/** Under this cost, about a millisecond, a factorisation is taken because it gives every digit. */
const NEGLIGIBLE = 2e6;
/** A factor is the same in any units, where an iteration needs good ones. In doubt that is worth about a second. */
const DOUBT = 2e9;
/**
 * Rows that add up to less than zero, by this share of their diagonal, show an operator shifted into its spectrum. Units
 * of their own explain a little of that where the diagonal is uneven, and any amount past the spread that is `telling`.
 */
const SHORTFALL = { even: 0.01, uneven: 0.15, telling: 100 };
/** A Krylov method tends to speed up, and a change of route loses its space, so a rival must win by this factor. */
const MARGIN = 1.5;
/** A route that was left on a plateau is expected to need at most this many times the steps that it had. */
const PLATEAU = 10;
/** The steps that routes on the device get before one on the host may take over, if the caller has named the GPU. */
const DEVICE_STEPS = 100;
/** A route that is no sturdier than one that gave way is expected to cost this many times as much. */
const NO_STURDIER = 2;
/** No route but the last may have more than this share of the default iterations, so that each gets its turn. */
const SHARE = 1 / 8;
/** With no entries to judge by: the steps after which restarted GMRES gives way, and the least for other methods. */
const BUDGET = { restarted: 300, least: 600 };
/** The bytes that the basis of the last, long GMRES may take. */
const BASIS_BYTES = 2 ** 28;

export interface SolveAttempt {
  readonly route: LinearRoute;
  readonly budget?: number;
  readonly plan?: FactorPlan;
  readonly pace?: Pace;
}

/** What the choice depends on, besides the matrix and the options. */
export interface Circumstances {
  /** The right-hand sides that the route will serve. */
  readonly columns: number;
  readonly units: SystemUnits | null;
  readonly complement: Complement | null;
  /** Takes the solve along a route, and gives that route. */
  follow(attempt: SolveAttempt): Promise<LinearRoute>;
}

export const asRoute = (attempt: SolveAttempt, order: number, { follow }: Circumstances): Route<LinearRoute> => ({
  name: describeRoute(attempt.route, order),
  run: () => follow(attempt),
});

/** Compares yᴴ(A·x) with (A·y)ᴴx for random x and y. */
function seemsHermitian(session: Session, source: OperatorSource): Promise<boolean> {
  const { backend } = session;
  return backend.scope(async () => {
    const A = await bindOperator(session, source);
    const [X, Y, products] = [backend.block(A.rows, 2), backend.block(A.rows, 2), backend.coefficients(3)];
    backend.fillRandom(X);
    A.apply(Y, X);
    backend.dot(products.at(0), X.column(1), Y.column(0));
    backend.dot(products.at(1), Y.column(1), X.column(0));
    backend.dot(products.at(2), Y.column(0), Y.column(0));
    const [{ re, im }] = await backend.read(products);
    return Math.hypot(re[0] - re[1], im ? im[0] - im[1] : 0) <= 1000 * backend.unitRoundoff * Math.sqrt(re[2]);
  });
}

/** The last resort: GMRES with as long a basis as is reasonable. */
const longGmres = (order: number): LinearRoute => ({
  method: 'gmres',
  restart: Math.max(30, Math.min(300, Math.floor(BASIS_BYTES / (16 * order)))),
});

/** With the preconditioner given, or with none to be had, only the method is open. */
async function* chooseMethod(
  session: Session,
  source: OperatorSource,
  options: SolveOptions,
): AsyncGenerator<SolveAttempt> {
  const { preconditioner } = options;
  const hermitian = isMatrix(source) ? isHermitian(source) : await seemsHermitian(session, source);
  // A preconditioner may be neither Hermitian nor definite, so GMRES must be left some iterations.
  const budget = Math.max(BUDGET.least, 2 * source.rows);
  if (hermitian && isMatrix(source) && surveyDiagonal(source).hasOneSign) {
    yield { route: { method: 'cg', preconditioner }, budget };
  }
  if (hermitian) yield { route: { method: 'minres', preconditioner }, budget: 2 * budget };
  else {
    yield { route: { method: 'gmres', preconditioner, flexible: true }, budget: BUDGET.restarted };
    yield { route: { method: 'bicgstab', preconditioner }, budget };
  }
  yield { route: { ...longGmres(source.rows), preconditioner, flexible: true } };
}

async function surveySystem({ checkpoint }: Session, matrix: Matrix): Promise<SystemSurvey> {
  await checkpoint();
  const hermitian = await runWithPauses(symmetrySteps(matrix), checkpoint);
  const diagonal = surveyDiagonal(matrix);
  const graph = (): GraphSketch => runAtOnce(sketchGraph(matrix));
  await checkpoint();
  const { hasOneSign, rowSum, spread, ratio } = diagonal;
  const isShifted = rowSum < -(spread > 1.5 ? SHORTFALL.uneven : SHORTFALL.even) && spread < SHORTFALL.telling;
  const isElliptic = hasOneSign && !isShifted && (hermitian || ratio < 2);
  return { ...diagonal, graph, matrix, hermitian, isElliptic };
}

/** The routes for a stored matrix, and what is known so far of their costs. */
class Contest {
  private readonly session: Session;
  private readonly survey: SystemSurvey;
  private readonly circumstances: Circumstances;
  /** The routes that may still run, each with its cost. */
  private readonly open = new Map<IterativeCandidate, number>();
  private readonly tried = new Set<IterativeCandidate>();
  /** Null once it has run. */
  private factor: FactorForecast | null;
  private runs = 0;
  /** The cost and the count of all steps, as of the last look. */
  private spent = { cost: 0, steps: 0 };

  constructor(session: Session, survey: SystemSurvey, options: SolveOptions, circumstances: Circumstances) {
    const { columns, units, complement } = circumstances;
    [this.session, this.survey, this.circumstances] = [session, survey, circumstances];
    this.factor = new FactorForecast(session, survey, columns);
    const isInDoubt = units?.isUnique === false && (units.working !== null || !survey.isElliptic);
    for (const candidate of iterativeCandidates(survey, session.backend, options, complement)) {
      const { setUp, step, steps } = candidate;
      this.open.set(candidate, setUp + columns * step * steps + (isInDoubt ? DOUBT : NEGLIGIBLE));
    }
  }

  *choices(): Generator<RouteChoice<LinearRoute>> {
    // Once a factor has failed, only a route that minimises the residual can add anything.
    for (let runs = -1; runs < this.runs && this.factor; ) {
      runs = this.runs;
      yield this.rivals(-1, this.spent);
    }
    const { matrix, hermitian } = this.survey;
    const route: LinearRoute = hermitian
      ? { method: 'minres', preconditioner: this.factor ? 'jacobi' : 'none' }
      : longGmres(matrix.rows);
    yield asRoute({ route }, matrix.rows, this.circumstances);
  }

  /** The routes that may take over from one of this rank. One that has had its turn has a measured cost, so it counts. */
  private rivals(rank: number, spent: { cost: number; steps: number }): Route<LinearRoute>[] {
    const { session, survey, circumstances, factor } = this;
    const order = survey.matrix.rows;
    const hasDeviceRoute =
      survey.isElliptic && (rank >= 0 || [...this.open].some(([{ isOnHost }, cost]) => !isOnHost && cost < Infinity));
    const shunsHost = session.insistsOnDevice && hasDeviceRoute && spent.steps < DEVICE_STEPS;
    const routes: Route<LinearRoute>[] = [...this.open]
      .filter(
        ([candidate]) => (candidate.rank > rank || this.tried.has(candidate)) && !(shunsHost && candidate.isOnHost),
      )
      .map(([candidate, cost]) => ({
        name: describeRoute(candidate.route, order),
        cost: () => cost,
        run: () => this.run(candidate),
      }));
    const run = (): Promise<LinearRoute> => {
      this.factor = null;
      this.runs++;
      return circumstances.follow({ route: { method: 'direct' }, plan: factor?.plan });
    };
    if (factor && !shunsHost) routes.push({ name: 'direct', cost: (ceiling) => factor.cost(ceiling, spent.cost), run });
    return routes;
  }

  private async run(candidate: IterativeCandidate): Promise<LinearRoute> {
    const { session, survey, circumstances, open, tried, spent: before } = this;
    const { route, setUp, rank } = candidate;
    const step = circumstances.columns * candidate.step;
    open.delete(candidate);
    this.runs++;
    const pace = new Pace(
      Math.max(session.tol, ROUNDINGS * session.backend.unitRoundoff),
      async ({ steps, expected }) => {
        this.spent = { cost: before.cost + setUp + steps * step, steps: before.steps + steps };
        return (await cheapest(this.rivals(rank, this.spent), (expected * step) / MARGIN)) !== null;
      },
    );
    try {
      return await circumstances.follow({
        route,
        pace,
        budget: Math.ceil(SHARE * defaultIterations(survey.matrix.rows)),
      });
    } finally {
      const { steps = 0, extrapolated = Infinity, expected = 0 } = pace.outlook ?? {};
      for (const [other, cost] of open)
        if (other.rank <= rank) open.set(other, Math.max(cost, NO_STURDIER * (steps + expected) * step));
      // If the route that took over proves worse, this one may go on.
      if (pace.hasLeft && !tried.has(candidate))
        open.set(candidate, setUp + NO_STURDIER * Math.min(extrapolated, PLATEAU * steps) * step);
      tried.add(candidate);
    }
  }
}

export async function* automaticRoutes(
  session: Session,
  source: OperatorSource,
  options: SolveOptions,
  circumstances: Circumstances,
): AsyncGenerator<RouteChoice<LinearRoute>> {
  if (isMatrix(source) && options.preconditioner === undefined)
    yield* new Contest(session, await surveySystem(session, source), options, circumstances).choices();
  else
    for await (const attempt of chooseMethod(session, source, options))
      yield asRoute(attempt, source.rows, circumstances);
}
