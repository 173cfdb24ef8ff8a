// The entry point for exp(t·A)·v.

import { RitzkitError } from '../../core/errors.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { type Complex, complexOf, timesReal } from '../../linalg/host/complex.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import type { Matrix, MatrixInput } from '../../matrix/input.ts';
import { isMatrix, isTable, toColumns } from '../../matrix/input.ts';
import type { ScalarInput } from '../../matrix/operands.ts';
import { SparseMatrix, sparseOf } from '../../matrix/sparse.ts';
import { isHermitian } from '../../matrix/symmetry.ts';
import type { FreshArray, FreshComplex, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import { fromParts, largestMagnitude, partsOf, scaledValues } from '../../matrix/values.ts';
import type { OperatorInput, OperatorSource } from '../../runtime/operator.ts';
import type { ActionRoute, FunctionResult, FunmOptions } from './action.ts';
import { HIGHEST_DEGREE, hermitianRoutes, MOST_ITERATIONS, runAction } from './action.ts';
import { arnoldiExponential } from './methods/arnoldi.ts';
import { taylorRoute } from './methods/taylor.ts';
import { isHermitianSource, toScalars, toSquareSource } from './operands.ts';
import type { ActionProblem, SpectralFunctions } from './problem.ts';

export interface ExpmOptions<T = ScalarInput | ValuesInput | readonly ScalarInput[]>
  extends Omit<FunmOptions, 'method'> {
  /** The time: real, `{ re, im }`, or a list, for which x has a column each. The default is 1. */
  t?: T;
  /** By default 'arnoldi', or a Taylor series for a short time, unless A is Hermitian, as the other two need. */
  method?: 'chebyshev' | 'lanczos' | 'arnoldi';
  /** Declares that an operator is Hermitian. A stored matrix is examined. */
  hermitian?: boolean;
  /** The vectors that 'arnoldi' builds for each step in time. The default is 30, or fewer for a short time. */
  basisSize?: number;
}

export const EXPM_OPTIONS: OptionTable = {
  t: { flag: ['time', 'the time (default: 1)'] },
  method: { choices: ['chebyshev', 'lanczos', 'arnoldi'] },
  hermitian: { isSwitch: true },
  basisSize: { integer: [8, 200], serves: ['arnoldi'] },
  output: OUTPUT,
};

/** From this degree, a survey of the spectrum costs little beside what a tighter interval may save. */
const WORTH_A_SURVEY = 250;

/** exp(t·λ) for each time, each over its largest modulus. */
const exponentials =
  (times: readonly Complex[]): SpectralFunctions =>
  (points) => {
    const X = DenseMatrix.zeros(
      points.length,
      times.length,
      times.some(({ im }) => im !== 0),
    );
    const [low, high] = [Math.min, Math.max].map((pick) => points.reduce((a, b) => pick(a, b)));
    times.forEach((t, j) => {
      const [[re, im], edge] = [partsOf(X.column(j)), t.re < 0 ? low : high];
      for (let i = 0; i < points.length; i++) {
        const size = Math.exp(t.re * (points[i] - edge));
        re[i] = size * Math.cos(t.im * points[i]);
        if (im) im[i] = size * Math.sin(t.im * points[i]);
      }
    });
    return { X, exponents: Float64Array.from(times, ({ re }) => re * (re < 0 ? low : high)) };
  };

/** H if A = −i·H for a Hermitian H, as a Schrödinger equation is often written. */
function hamiltonianOf(A: OperatorSource): Matrix | null {
  if (!(isMatrix(A) && A.im)) return null;
  const values = fromParts(scaledValues(A.im, -1), largestMagnitude(A.re) > 0 ? A.re : null);
  const H = pinned(A instanceof SparseMatrix ? sparseOf({ ...A, values }) : new DenseMatrix(A.rows, A.cols, values));
  return isHermitian(H) ? H : null;
}

/**
 * x = exp(t·A)·v, the solution of x′ = A·x at time t, with no exponential formed. `converged` means that the estimated
 * error is within tol·‖x‖. With a list of times, or columns for v, x has a column for each.
 *
 * @example
 * const { x } = await expmMultiply(gallery.laplace1d(3), [0, 1, 0], { t: -0.5 });
 */
export function expmMultiply(
  A: OperatorInput<Float64Array>,
  v: RealInput,
  options?: ExpmOptions<number>,
): Promise<FunctionResult>;
export function expmMultiply(
  A: OperatorInput<Float64Array>,
  v: RealInput,
  options: ExpmOptions<RealInput>,
): Promise<FunctionResult<DenseMatrix<FreshArray>>>;
export function expmMultiply(
  A: OperatorInput<Float64Array>,
  v: MatrixInput<Float64Array>,
  options?: ExpmOptions<number>,
): Promise<FunctionResult<DenseMatrix<FreshArray>>>;
export function expmMultiply(
  A: OperatorInput,
  v: ValuesInput,
  options?: ExpmOptions<ScalarInput>,
): Promise<FunctionResult<FreshComplex>>;
export function expmMultiply(
  A: OperatorInput,
  v: ValuesInput | MatrixInput,
  options?: ExpmOptions,
): Promise<FunctionResult<DenseMatrix<FreshComplex>>>;
export async function expmMultiply(
  A: OperatorInput,
  v: ValuesInput | MatrixInput,
  options: ExpmOptions = {},
): Promise<FunctionResult<Values | AnyDense>> {
  checkOptions('expmMultiply', options, EXPM_OPTIONS);
  const { t = 1, method, basisSize = 30 } = options;
  const given = toSquareSource(A);
  const [V, { list, isList, complex }] = [toColumns(v, given.rows, 'v'), toScalars(t, 't')];
  if (isList && isTable(v)) throw new RitzkitError('invalid-option', 'With a list of times, v must be one vector.');
  const H = method === 'arnoldi' ? null : hamiltonianOf(given);
  const hermitian = method !== 'arnoldi' && (H !== null || isHermitianSource(given, options.hermitian, method));
  const [source, turned] = H ? [H, list.map(({ re, im }) => complexOf(im, -re))] : [given, list];
  const isTurning = turned.some(({ im }) => im !== 0);
  function* routing(problem: ActionProblem): Generator<ActionRoute> {
    const { session, limit } = problem;
    const times = turned.map((time) => timesReal(time, 1 / problem.A.scale));
    const [decay, turn] = (['re', 'im'] as const).map((part) =>
      times.reduce((most, time) => Math.max(most, Math.abs(time[part])), 0),
    );
    if (!(decay + turn < 1e300)) throw new RitzkitError('not-finite', 't·A is too large for binary64.');
    // The coefficients are Bessel functions, which fall to rounding at about this degree.
    const degree = (width: number): number => 16 + (turn * width) / 2 + 6 * Math.sqrt((decay + turn) * width);
    const plan = (width: number) => ({
      samples: 2 * degree(width),
      highest: Math.min(2 * MOST_ITERATIONS, Math.max(limit - session.iterations, HIGHEST_DEGREE)),
    });
    // A survey's margin would swamp a solution that grows or decays.
    const wantsSurvey = (width: number): boolean => degree(width) > WORTH_A_SURVEY && decay * width < WORTH_A_SURVEY;
    if (hermitian) yield* hermitianRoutes(problem, source, { f: exponentials(times), fewest: 16, plan, wantsSurvey });
    const isPlain = !hermitian && !method && !options.basisSize && times.length === 1 && !isTurning;
    const short = isPlain && isMatrix(source) && taylorRoute(problem, source, times[0].re);
    if (short) yield short;
    if (!hermitian || (!method && (session.backend.complex || !isTurning)))
      yield { name: 'arnoldi', run: () => arnoldiExponential(problem, times, basisSize) };
  }
  const call = { source, V, count: list.length, isTabular: isList || isTable(v), routing };
  return runAction(EXPM_OPTIONS, options, {
    ...call,
    worksInComplex: isTurning && !hermitian,
    givesComplex: complex || Boolean(given.complex),
  });
}
