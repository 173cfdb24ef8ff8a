// The entry point for least-squares and least-norm problems.

import { RitzkitError } from '../../core/errors.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import {
  type ComplexArray,
  type ComplexInput,
  largestMagnitude,
  type RealInput,
  type Values,
  type ValuesInput,
} from '../../matrix/values.ts';
import { needsOf, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import { runSession } from '../../runtime/session.ts';
import { multishiftCgls } from './methods/multishift-cgls.ts';
import {
  type AnyLstsqOptions,
  checkLstsqOptions,
  type LstsqOptions,
  type LstsqPathOptions,
  type LstsqPathResult,
  type LstsqResult,
} from './options.ts';
import { bindProblem, dampingOf, type LstsqProblem, toVector, toWeight } from './problem.ts';
import { type LstsqRequest, type LstsqSolution, solveDamped } from './solution.ts';

interface RealOperands {
  x0?: RealInput;
  c?: RealInput;
  weights?: RealInput | OperatorInput<Float64Array>;
  covariance?: RealInput | OperatorInput<Float64Array>;
}

async function solveEach(problem: LstsqProblem, damps: number[], request: LstsqRequest): Promise<LstsqSolution[]> {
  const { session, right } = problem;
  const { method, x0, limit, options } = request;
  const dampings = damps.map((damp) => dampingOf(problem, damp));
  // From x0, the dampings have different residuals and share no Krylov space.
  const isShared = method === 'multishift-cgls' && !(x0 && largestMagnitude(x0.data) > 0);
  const X = isShared ? session.backend.block(right.rows, damps.length) : null;
  const shifts = dampings.map(({ damp }) => damp);
  const shared =
    X && (await session.backend.scope(() => multishiftCgls(problem, shifts, X, limit, options.history ?? false)));
  const solutions: LstsqSolution[] = [];
  const common = session.iterations;
  for (const [lane, damping] of dampings.entries()) {
    const head = X && shared ? { x: X.column(lane), history: shared.histories[lane] } : undefined;
    const own = { ...request, limit: session.iterations + limit - common };
    solutions.push(await session.backend.scope(() => solveDamped(problem, damping, own, head)));
  }
  return solutions;
}

function pathOf(solutions: LstsqSolution[]): Omit<LstsqPathResult<Values>, 'stats'> {
  const residuals = Float64Array.from(solutions, ({ residual }) => residual);
  const { converged, status } = solutions.find((solution) => !solution.converged) ?? solutions[0];
  return {
    x: DenseMatrix.fromColumns(solutions.map(({ x }) => x)),
    residual: largestMagnitude(residuals),
    residuals,
    normalResiduals: Float64Array.from(solutions, ({ normalResidual }) => normalResidual),
    reasons: solutions.map(({ reason }) => reason),
    ...(solutions[0].history && {
      history: solutions.flatMap(({ history }) => (history ? [history] : [])),
      normalHistory: solutions.flatMap(({ normalHistory }) => (normalHistory ? [normalHistory] : [])),
    }),
    converged,
    status,
  };
}

/**
 * Minimises ‖A·x − b‖² + damp²·‖x‖² for an A of any shape and rank. From a zero start it gives the shortest such x.
 * `converged` means that ‖r‖ ≤ tol·‖b‖ or ‖Aᴴr − damp²·x‖ ≤ tol·‖A‖·‖r‖, with r = b − A·x recomputed from x.
 * With a list for `damp`, x has a column for each.
 */
export function lstsq(
  A: OperatorInput<Float64Array>,
  b: RealInput,
  options?: LstsqOptions & RealOperands,
): Promise<LstsqResult>;
export function lstsq(
  A: OperatorInput<Float64Array>,
  b: RealInput,
  options: LstsqPathOptions & RealOperands,
): Promise<LstsqPathResult>;
export function lstsq(A: OperatorInput, b: ComplexInput, options?: LstsqOptions): Promise<LstsqResult<ComplexArray>>;
export function lstsq(
  A: OperatorInput<ComplexArray>,
  b: ValuesInput,
  options?: LstsqOptions,
): Promise<LstsqResult<ComplexArray>>;
export function lstsq(A: OperatorInput, b: ValuesInput, options?: LstsqOptions): Promise<LstsqResult<Values>>;
export function lstsq(A: OperatorInput, b: ValuesInput, options: LstsqPathOptions): Promise<LstsqPathResult<Values>>;
export async function lstsq(
  input: unknown,
  rhs: ValuesInput,
  options: AnyLstsqOptions = {},
): Promise<LstsqResult<Values> | LstsqPathResult<Values>> {
  const { method, damps } = checkLstsqOptions(options);
  const A = toOperatorSource(input, 'A');
  const b = toVector(rhs, A.rows, 'b');
  const [x0, c] = (['x0', 'c'] as const).map((name) =>
    options[name] === undefined ? null : toVector(options[name], A.cols, name),
  );
  if (c && largestMagnitude(c.data) === 0)
    throw new RitzkitError('invalid-option', 'c must not be zero. Leave it out for the default.');
  const [weights, covariance] = [
    toWeight(options.weights, A.rows, 'weights'),
    toWeight(options.covariance, A.cols, 'covariance'),
  ];
  const needs = needsOf(A, weights, covariance);
  const complex = needs.complex || [b, x0, c].some((vector) => vector?.complex);
  // Rounding can stretch the min(m, n) steps of exact arithmetic many times over.
  const { maxIterations: limit = Math.max(2000, 20 * Math.min(A.rows, A.cols)) } = options;

  return runSession(options, { ...needs, complex }, async (session) => {
    session.method = method;
    const problem = await bindProblem(session, { A, b, weights, covariance });
    const solutions = await solveEach(problem, damps, { method, options, limit, x0, c });
    return typeof options.damp === 'object' ? pathOf(solutions) : solutions[0];
  });
}
