// What `expmMultiply` and `funmMultiply` share: the routes for a Hermitian matrix, and the call around them.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import type { Route } from '../../drivers/routes.ts';
import { runRoutes } from '../../drivers/routes.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { padded } from '../../linalg/host/padded.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import { gershgorinInterval } from '../../matrix/properties.ts';
import type { FreshArray, Values } from '../../matrix/values.ts';
import { firstNonFinite, largestMagnitude, mapParts, norm2, scaledValues, unitScale } from '../../matrix/values.ts';
import type { OperatorSource, ScaledOperator } from '../../runtime/operator.ts';
import { bindOperator, needsOf } from '../../runtime/operator.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult, Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';
import { chebyshevAction, type SeriesPlan } from './methods/chebyshev.ts';
import { lanczosAction, surveyedInterval } from './methods/lanczos.ts';
import type { ActionProblem, FunctionAction, SpectralFunctions } from './problem.ts';

export interface FunmOptions extends SharedOptions, OutputOptions {
  /** By default a Chebyshev series, unless the function or the spectrum does not suit one. */
  method?: 'chebyshev' | 'lanczos';
}

/** What {@link expmMultiply} and {@link funmMultiply} give. X is a vector, or a matrix of them. */
export interface FunctionResult<X = FreshArray> extends SharedResult, OutputResult {
  x: X;
  /** The estimated error of x over its length; of several columns, the largest. */
  error: number;
}

export const MOST_ITERATIONS = 1e6;
/** A function that needs a longer series is nearly singular on the interval, and Lanczos will do better. */
export const HIGHEST_DEGREE = 4096;

export type ActionRoute = Route<FunctionAction | null>;
export type Routing = (problem: ActionProblem) => Iterable<ActionRoute>;

/** Series on the intervals that are worth trying, and then Lanczos. `plan` says what an interval would take. */
export function* hermitianRoutes(
  problem: ActionProblem,
  source: OperatorSource,
  {
    f,
    plan,
    fewest,
    wantsSurvey,
  }: {
    f: SpectralFunctions;
    fewest: number;
    plan(width: number): Pick<SeriesPlan, 'samples' | 'highest'>;
    wantsSurvey(width: number): boolean;
  },
): Generator<ActionRoute> {
  const { method } = problem.session.options as FunmOptions;
  const series = (interval: [number, number]) =>
    chebyshevAction(problem, { f, interval, ...plan(interval[1] - interval[0]) });
  const sure = isMatrix(source) ? gershgorinInterval(source, problem.A.scale) : null;
  const surveyed = async (): Promise<FunctionAction | null> => {
    const [low, high] = await surveyedInterval(problem);
    return series([Math.max(low, sure?.[0] ?? low), Math.min(high, sure?.[1] ?? high)]);
  };
  if (method !== 'lanczos') {
    if (!sure || wantsSurvey(sure[1] - sure[0])) yield { name: 'chebyshev', run: surveyed };
    if (sure) yield { name: 'chebyshev', run: () => series(sure) };
  }
  if (method !== 'chebyshev') yield { name: 'lanczos', run: () => lanczosAction(problem, f, fewest) };
}

/** The columns of the action on one vector, in the user's units. */
async function actOn(session: Session, A: ScaledOperator, vector: AnyDense, count: number, routing: Routing) {
  const { backend, options } = session;
  const [unit, limit] = [
    unitScale(largestMagnitude(vector.data)),
    session.iterations + (options.maxIterations ?? MOST_ITERATIONS),
  ];
  const scaled = vector.scaled(unit);
  const length = norm2(scaled.data);
  if (length === 0)
    return { columns: columnsOf(new DenseMatrix(A.rows, count)), error: 0, status: 'converged' as Status };
  const problem = { session, A, v: backend.upload(scaled, 1 / length), limit };
  const found = await runRoutes(session, routing(problem), {
    isFinal: (action) => action !== null && (action.status === 'converged' || session.iterations >= limit),
    error: (action) => (action ? largestMagnitude(action.errors) : Infinity),
  });
  if (!found)
    throw new RitzkitError(
      'no-convergence',
      "No Chebyshev series of a bearable degree fits. Use method 'lanczos', or name none.",
    );
  const columns = columnsOf(found.X).map((x, j) => {
    // A large factor is applied in halves, since alone it may be out of range.
    const half = Math.exp(found.exponents[j] / 2) / Math.sqrt(unit);
    if (Math.abs(Math.log10(half)) < 100) return scaledValues(x, length * half * half);
    return mapParts(x, (part) => part.map((value) => value && value * length * half * half));
  });
  if (columns.some((x) => firstNonFinite(x) >= 0))
    throw new RitzkitError('not-finite', 'The result is too large for binary64.');
  const error = largestMagnitude(found.errors);
  if (found.status === 'converged' && error > session.tol)
    session.note('x is as accurate as rounding allows, which is less than tol.');
  return { columns, error, status: found.status };
}

interface ActionCall {
  readonly source: OperatorSource;
  readonly V: AnyDense;
  /** Columns of x for each of V, and whether x is a matrix. */
  readonly count: number;
  readonly isTabular: boolean;
  /** Whether the back end must be complex, and whether x is, whatever A and V are. */
  readonly worksInComplex: boolean;
  readonly givesComplex: boolean;
  readonly routing: Routing;
}

export function runAction(
  table: OptionTable,
  options: SharedOptions,
  call: ActionCall,
): Promise<FunctionResult<Values | AnyDense>> {
  const { source, V, count, isTabular, routing } = call;
  const needs = needsOf(source);
  const complex = needs.complex || V.complex || call.worksInComplex;
  const body = async (session: Session) => {
    const A = await bindOperator(session, source);
    const actions = [];
    for (let j = 0; j < V.cols; j++)
      actions.push(await session.backend.scope(() => actOn(session, A, V.selectColumns([j]), count, routing)));
    const columns = actions.flatMap((action) => action.columns);
    const X = padded(DenseMatrix.fromColumns(columns), V.rows, columns.length, complex || call.givesComplex);
    const status = actions.find((action) => action.status !== 'converged')?.status ?? 'converged';
    const error = actions.reduce((most, action) => Math.max(most, action.error), 0);
    session.report({ phase: 'done', fraction: 1 });
    return { x: isTabular ? X : X.data, error, converged: status === 'converged', status };
  };
  return runCall(table, options, { ...needs, complex, isWide: isTooWideForGpu(source) }, body, ({ x }) => [x]);
}
