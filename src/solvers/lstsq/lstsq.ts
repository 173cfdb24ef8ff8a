// The entry point for least-squares and least-norm problems.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { toColumns, toVector } from '../../matrix/input.ts';
import {
  type ComplexArray,
  type ComplexInput,
  largestMagnitude,
  type RealInput,
  type Values,
  type ValuesInput,
} from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import { inspect, needsOf, type OperatorInput, toUncheckedSource } from '../../runtime/operator.ts';
import { solveBounded, toBox } from './bounds.ts';
import { hasEvenForm } from './even-form.ts';
import {
  type AnyLstsqOptions,
  checkLstsqOptions,
  LSTSQ_OPTIONS,
  type LstsqOptions,
  type LstsqPathOptions,
  type LstsqPathResult,
  type LstsqResult,
} from './options.ts';
import { toWeight } from './problem.ts';
import { solveLstsq } from './routes.ts';
import type { LstsqSolution } from './solution.ts';

interface RealOperands {
  x0?: RealInput;
  c?: RealInput;
  weights?: RealInput | OperatorInput<Float64Array>;
  covariance?: RealInput | OperatorInput<Float64Array>;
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
 * `converged` means that ‖r‖ ≤ tol·‖b‖ or ‖Aᴴr − damp²·x‖ ≤ tol·‖A‖·‖r‖, with r = b − A·x recomputed from x, and
 * with the columns of a stored A at one length.
 * With a list for `damp`, or several columns for b, x has a column for each.
 */
export function lstsq(A: ComplexOperand, b: ValuesInput, options?: LstsqOptions): Promise<LstsqResult<ComplexArray>>;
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
export function lstsq(
  A: OperatorInput<Float64Array>,
  b: MatrixInput<Float64Array>,
  options?: LstsqOptions,
): Promise<LstsqPathResult>;
export function lstsq(A: OperatorInput, b: MatrixInput, options?: LstsqOptions): Promise<LstsqPathResult<Values>>;
export async function lstsq(
  input: unknown,
  rhs: ValuesInput | MatrixInput,
  options: AnyLstsqOptions = {},
): Promise<LstsqResult<Values> | LstsqPathResult<Values>> {
  const { method, damps } = checkLstsqOptions(options);
  const A = toUncheckedSource(input, 'A');
  const b = toColumns(rhs, A.rows, 'b');
  const isPath = typeof options.damp === 'object';
  if (b.cols === 0 || (isPath && b.cols > 1))
    throw new RitzkitError(
      'size-mismatch',
      `b has ${b.cols} columns, but needs ${isPath ? 'one for a list of damps' : 'at least one'}.`,
    );
  const x0 = options.x0 === undefined ? null : toColumns(options.x0, A.cols, 'x0');
  if (x0 && x0.cols !== b.cols)
    throw new RitzkitError('size-mismatch', `x0 has ${x0.cols} columns, but b has ${b.cols}.`);
  const c = options.c === undefined ? null : toVector(options.c, A.cols, 'c');
  if (c && largestMagnitude(c.data) === 0)
    throw new RitzkitError('invalid-option', 'c must not be zero. Leave it out for the default.');
  const [weights, covariance] = [
    toWeight(options.weights, A.rows, 'weights'),
    toWeight(options.covariance, A.cols, 'covariance'),
  ];
  const needs = needsOf(A, weights, covariance, checkPreconditioner(options.preconditioner, A.cols).operator);
  const complex = needs.complex || [b, x0, c].some((vector) => vector?.complex);
  // Rounding can stretch the min(m, n) steps of exact arithmetic many times over.
  const { maxIterations: limit = Math.max(2000, 20 * Math.min(A.rows, A.cols)) } = options;

  const operands = { A, b, weights, covariance };
  if (method === 'qr' && !hasEvenForm(operands)) {
    throw new RitzkitError(
      'invalid-option',
      "Method 'qr' needs a stored A, and weights that are diagonal. Use 'lsqr'.",
    );
  }

  const box = options.bounds && toBox(options.bounds, operands, complex);

  await inspect(A, 'A', options);
  return runCall(
    LSTSQ_OPTIONS,
    options,
    {
      ...needs,
      complex,
      // It takes a pass over the entries, and is asked only if there is a GPU.
      get isWide() {
        return isTooWideForGpu(A);
      },
    },
    async (session) => {
      const request = { method, options, limit, x0, c };
      const solutions = await (box
        ? solveBounded(session, operands, box, damps[0], request)
        : solveLstsq(session, operands, damps, request));
      return isPath || b.cols > 1 ? pathOf(solutions) : solutions[0];
    },
    ({ x }) => [x],
  );
}
