// The entry point for some eigenpairs of a large general matrix or pencil.

import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { generalPencilUnits } from '../../drivers/units.ts';
import { pinned } from '../../matrix/facts.ts';
import { checkSquare, toColumns, toMatrix } from '../../matrix/input.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import { needsOf, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import { checkEigsOptions, EIGS_OPTIONS, type EigsOptions, type EigsResult } from './options.ts';
import { solveEigs, sourcesInUnits } from './routes.ts';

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
  const wanted = checkEigsOptions(options, source.rows);
  const B = options.B === undefined ? null : pinned(toMatrix(options.B, 'B'));
  if (B && (B.rows !== source.rows || B.cols !== source.rows)) {
    throw new RitzkitError('size-mismatch', `A has order ${source.rows}, but B is ${B.rows}×${B.cols}.`);
  }
  const needs = needsOf(source, B);
  const complex = needs.complex || ('center' in wanted && wanted.center.im !== 0);
  const [right, left] = (['start', 'leftStart'] as const).map((name) => {
    const given = options[name];
    return given === undefined ? undefined : toColumns(given, source.rows, name);
  });
  const request = { sources: { A: source, B }, options, wish: wanted, start: { right, left } };
  const first = sourcesInUnits(request.sources, generalPencilUnits(source, B, false));
  const solve = (session: Session) => {
    const { which } = options;
    if (which === 'largest' || which === 'smallest')
      session.note(`The eigenvalues may be complex, so '${which}' is taken as '${which}-magnitude'.`);
    return solveEigs(session, request, first);
  };
  return runCall(
    EIGS_OPTIONS,
    options,
    { ...needs, complex, isWide: isTooWideForGpu(first.A) },
    solve,
    ({ vectors, leftVectors }) => [vectors, leftVectors],
  );
}
