// The entry point for square linear systems.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import { NULL_SPACE, nullSpaceBasis } from '../../drivers/null-space.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { summarize } from '../../drivers/refinement.ts';
import { systemUnitSteps } from '../../drivers/units.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { checkSquare, isTable, type MatrixInput, toColumns } from '../../matrix/input.ts';
import { scalingSteps } from '../../matrix/properties.ts';
import { symmetrySteps } from '../../matrix/symmetry.ts';
import type { ComplexArray, ComplexInput, RealInput, Values, ValuesInput } from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import { inspect, needsOf, type OperatorInput, toUncheckedSource } from '../../runtime/operator.ts';
import { complementOf, constantShares, unbalancedConstants } from './complement.ts';
import { linearOptions, methodNamed, type SolveOptions, type SolveResult } from './options.ts';
import { checkRoute, countImbalance, startProgression } from './route.ts';
import { solveAlongRoutes } from './strategy.ts';

type RealOptions = SolveOptions<Float64Array> & { x0?: RealInput | MatrixInput<Float64Array> };

/**
 * Solves A·x = b for a square A. `b` is one vector, or a matrix with a right-hand side in each column; x has its
 * shape. `converged` means that ‖b − A·x‖ ≤ tol·‖b‖ for each, recomputed from x, also with the rows at one size.
 */
export function solve(A: ComplexOperand, b: ValuesInput, options?: SolveOptions): Promise<SolveResult<ComplexArray>>;
export function solve(
  A: OperatorInput,
  b: ValuesInput,
  options: Omit<SolveOptions, 'preconditioner'> & { preconditioner: ComplexOperand },
): Promise<SolveResult<ComplexArray>>;
export function solve(
  A: OperatorInput<Float64Array>,
  b: RealInput,
  options?: RealOptions,
): Promise<SolveResult<Float64Array>>;
export function solve(
  A: OperatorInput<Float64Array>,
  b: MatrixInput<Float64Array>,
  options?: RealOptions,
): Promise<SolveResult<DenseMatrix, Float64Array[]>>;
export function solve(
  A: OperatorInput<Float64Array> | OperatorInput<ComplexArray> | OperatorInput,
  b: ComplexInput,
  options?: SolveOptions,
): Promise<SolveResult<ComplexArray>>;
export function solve(
  A: OperatorInput<ComplexArray>,
  b: ValuesInput,
  options?: SolveOptions,
): Promise<SolveResult<ComplexArray>>;
export function solve(A: OperatorInput, b: ValuesInput, options?: SolveOptions): Promise<SolveResult<Values>>;
export function solve(
  A: OperatorInput,
  b: MatrixInput,
  options?: SolveOptions,
): Promise<SolveResult<AnyDense, Float64Array[]>>;
export async function solve(
  input: unknown,
  b: ValuesInput | MatrixInput,
  options: SolveOptions = {},
): Promise<SolveResult<Values | AnyDense, Float64Array | Float64Array[]>> {
  const table: OptionTable = {
    ...linearOptions(options?.method),
    x0: {},
    nullSpace: NULL_SPACE,
    mixedPrecision: { isSwitch: true },
    output: OUTPUT,
  };
  checkOptions('solve', options, table);
  const source = toUncheckedSource(input, 'A');
  checkSquare(source, 'A');
  const order = source.rows;
  const B = toColumns(b, order, 'b');
  const x0 = options.x0 === undefined ? null : toColumns(options.x0, order, 'x0');
  if (x0 && x0.cols !== B.cols) {
    throw new RitzkitError('size-mismatch', `x0 has ${x0.cols} columns, but b has ${B.cols}.`);
  }
  const { operator } = checkPreconditioner(options.preconditioner, order);
  const basis = nullSpaceBasis(options.nullSpace, order);
  const needsSymmetry = options.method && methodNamed(options.method).hermitian;
  await inspect(source, 'A', options, scalingSteps, systemUnitSteps, ...(needsSymmetry ? [symmetrySteps] : []));
  if (options.method) checkRoute({ ...options, method: options.method }, source);
  const needs = needsOf(source, operator);
  const complement = complementOf(source, basis ?? undefined);
  const complex = needs.complex || B.complex || Boolean(x0?.complex || complement?.basis.complex);
  const isVector = !isTable(b);

  return runCall(
    table,
    options,
    { ...needs, complex },
    async (session) => {
      const isOpen = !complement && !options.method && options.preconditioner === undefined;
      const constants = isOpen ? unbalancedConstants(source, B, session.tol) : null;
      const state = startProgression(B, x0, complex, complement ?? constants);
      await solveAlongRoutes(session, source, state, options);
      if (constants) countImbalance(session, state, constantShares(B));
      const histories = state.histories.map((history) => Float64Array.from(history));
      return {
        x: isVector ? state.x.data : state.x,
        ...summarize(state, session.tol),
        ...(options.history && { history: isVector ? histories[0] : histories }),
      };
    },
    ({ x }) => [x],
  );
}
