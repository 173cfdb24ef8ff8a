// The entry point for some eigenpairs of a large general matrix or pencil.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { checkOptions } from '../../drivers/options.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { checkSquare, toColumns } from '../../matrix/input.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import { needsOf, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { linearizationOf } from './linearization.ts';
import { areMirrored } from './methods/poles.ts';
import { ofOrder, toMassSource } from './operands.ts';
import type { EigsWanted } from './options.ts';
import { checkEigsOptions, EIGS_OPTIONS, type EigsOptions, type EigsResult } from './options.ts';
import type { Sources } from './problem.ts';
import { solveEigs, sourcesInUnits, unitsOf } from './routes.ts';

/**
 * Some eigenpairs of a real or complex square matrix, or of the pencil Ax = λBx.
 * `converged` means that every residual has been recomputed and passes, in balanced units too, and that no value is so
 * ill conditioned that its leading digits are in doubt.
 */
export function eigs(A: ComplexOperand, options?: EigsOptions): Promise<EigsResult>;
export function eigs(A: OperatorInput<Float64Array>, options?: EigsOptions): Promise<EigsResult>;
export function eigs(A: OperatorInput, options?: EigsOptions): Promise<EigsResult>;
export async function eigs(A: OperatorInput, options: EigsOptions = {}): Promise<EigsResult> {
  const source = toOperatorSource(A, 'A');
  checkSquare(source, 'A');
  checkOptions('eigs', options, EIGS_OPTIONS);
  const wanted = checkEigsOptions(options, source.rows);
  const B = options.B === undefined ? null : toMassSource(options.B, source.rows);
  const inverse = options.inverse && ofOrder(source.rows, toOperatorSource(options.inverse, 'inverse'), 'inverse');
  const linearization = inverse || options.method === 'k-lanczos' ? null : linearizationOf(source, B);
  return runEigs(EIGS_OPTIONS, { A: source, B, inverse, linearization }, options, wanted, (result) => result);
}

/** The call for options that have been checked. `finish` turns the pencil's result into the caller's. */
export function runEigs(
  table: OptionTable,
  sources: Sources,
  options: EigsOptions,
  wish: EigsWanted,
  finish: (result: Omit<EigsResult, 'stats'>) => Omit<EigsResult, 'stats'>,
): Promise<EigsResult> {
  const { A, B, inverse, linearization } = sources;
  const needs = needsOf(A, B, inverse);
  const isOffAxis = 'center' in wish && wish.center.im !== 0;
  if (inverse && isOffAxis && !inverse.complex)
    throw new RitzkitError('invalid-option', 'sigma is complex, so inverse needs complex: true.');
  const complex = needs.complex || isOffAxis || !areMirrored(options.poles);
  const [right, left] = (['start', 'leftStart'] as const).map((name) => {
    const given = options[name];
    return given === undefined ? undefined : toColumns(given, A.rows, name);
  });
  const first = linearization ? sources : sourcesInUnits(sources, unitsOf(sources, false));
  const solve = async (session: Session) => {
    const { which } = options;
    if (which === 'largest' || which === 'smallest')
      session.note(`The eigenvalues may be complex, so '${which}' is taken as '${which}-magnitude'.`);
    return finish(await solveEigs(session, { sources, options, wish, start: { right, left } }, first));
  };
  const isWide = isTooWideForGpu(linearization?.even[0] ?? first.A);
  return runCall(table, options, { ...needs, complex, isWide }, solve, ({ vectors, leftVectors }) => [
    vectors,
    leftVectors,
  ]);
}
