// The entry point for f(A)·v.

import { callUser, RitzkitError } from '../../core/errors.ts';
import { show } from '../../core/validate.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { complexOf, toComplexArray } from '../../linalg/host/complex.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import type { MatrixInput } from '../../matrix/input.ts';
import { isMatrix, isTable, toColumns } from '../../matrix/input.ts';
import type { ScalarInput } from '../../matrix/operands.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import type { FreshArray, FreshComplex, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import type { OperatorInput } from '../../runtime/operator.ts';
import type { FunctionResult, FunmOptions, Routing } from './action.ts';
import { HIGHEST_DEGREE, hermitianRoutes, runAction } from './action.ts';
import { toSquareSource } from './operands.ts';
import type { SpectralFunctions } from './problem.ts';

export const FUNM_OPTIONS: OptionTable = { method: { choices: ['chebyshev', 'lanczos'] }, output: OUTPUT };

/** Samples and Lanczos steps that resolve an unknown function to about a hundredth of the spectrum's width, or finer. */
const UNKNOWN = { samples: 1024, steps: 128 };

/** The user's function at points of the spectrum of scale·A. */
const sampler =
  (f: (value: number) => ScalarInput, scale: number): SpectralFunctions =>
  (points) => {
    const values = callUser('f', () => Array.from(points, (point) => f(point / scale)));
    const odd = values.findIndex(
      (value) => typeof value !== 'number' && !(typeof value?.re === 'number' && typeof value.im === 'number'),
    );
    if (odd >= 0)
      throw new RitzkitError('invalid-argument', `f must give a number or { re, im }, but gave ${show(values[odd])}.`);
    const { re, im } = toComplexArray(values.map((value) => (typeof value === 'number' ? complexOf(value) : value)));
    const isReal = values.every((value) => typeof value === 'number');
    return { X: new DenseMatrix(points.length, 1, isReal ? re : { re, im }), exponents: new Float64Array(1) };
  };

/**
 * x = f(A)·v for a Hermitian A, where f takes an eigenvalue and gives a number or `{ re, im }`. `converged` means that
 * the estimated error is within tol·‖x‖.
 *
 * @example
 * const { x } = await funmMultiply(gallery.laplace1d(3), [0, 1, 0], Math.sqrt);
 */
export function funmMultiply(
  A: OperatorInput<Float64Array>,
  v: RealInput,
  f: (value: number) => number,
  options?: FunmOptions,
): Promise<FunctionResult>;
export function funmMultiply(
  A: OperatorInput<Float64Array>,
  v: MatrixInput<Float64Array>,
  f: (value: number) => number,
  options?: FunmOptions,
): Promise<FunctionResult<DenseMatrix<FreshArray>>>;
export function funmMultiply(
  A: OperatorInput,
  v: ValuesInput,
  f: (value: number) => ScalarInput,
  options?: FunmOptions,
): Promise<FunctionResult<FreshComplex>>;
export function funmMultiply(
  A: OperatorInput,
  v: MatrixInput,
  f: (value: number) => ScalarInput,
  options?: FunmOptions,
): Promise<FunctionResult<DenseMatrix<FreshComplex>>>;
export async function funmMultiply(
  A: OperatorInput,
  v: ValuesInput | MatrixInput,
  f: (value: number) => ScalarInput,
  options: FunmOptions = {},
): Promise<FunctionResult<Values | AnyDense>> {
  checkOptions('funmMultiply', options, FUNM_OPTIONS);
  const source = toSquareSource(A);
  if (isMatrix(source)) checkHermitian(source, 'A', 'For the exponential of a general matrix, use expmMultiply.');
  if (typeof f !== 'function')
    throw new RitzkitError('invalid-argument', `f must be a function of a number, but is ${show(f)}.`);
  const plan = () => ({ samples: UNKNOWN.samples, highest: HIGHEST_DEGREE });
  const routing: Routing = (problem) =>
    hermitianRoutes(problem, source, {
      f: sampler(f, problem.A.scale),
      fewest: UNKNOWN.steps,
      plan,
      wantsSurvey: () => false,
    });
  const call = { source, V: toColumns(v, source.rows, 'v'), count: 1, isTabular: isTable(v), routing };
  return runAction(FUNM_OPTIONS, options, { ...call, worksInComplex: false, givesComplex: false });
}
