// The entry point for some eigenpairs of a large general matrix or pencil.

import { RitzkitError } from '../../core/errors.ts';
import { checkSquare, toColumns, toMatrix } from '../../matrix/input.ts';
import { needsOf, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import { runSession } from '../../runtime/session.ts';
import { foldedStart, solveByKrylov } from './krylov.ts';
import { solveByFilter } from './methods/filter.ts';
import { checkEigsOptions, type EigsOptions, type EigsResult } from './options.ts';
import { bindProblem } from './problem.ts';
import { present } from './verify.ts';

/**
 * Some eigenpairs of a real or complex square matrix, or of the pencil Ax = λBx.
 * `converged` means that every residual has been recomputed and passes.
 */
export async function eigs(A: OperatorInput, options: EigsOptions = {}): Promise<EigsResult> {
  const source = toOperatorSource(A, 'A');
  checkSquare(source, 'A');
  const wanted = checkEigsOptions(options, source.rows);
  const B = options.B === undefined ? null : toMatrix(options.B, 'B');
  if (B && (B.rows !== source.rows || B.cols !== source.rows)) {
    throw new RitzkitError('size-mismatch', `A has order ${source.rows}, but B is ${B.rows}×${B.cols}.`);
  }
  const needs = needsOf(source, B);
  const complex = needs.complex || ('center' in wanted && wanted.center.im !== 0);
  const [right, left] = (['start', 'leftStart'] as const).map((name) => {
    const given = options[name];
    return given === undefined ? undefined : foldedStart(toColumns(given, source.rows, name), complex);
  });
  return runSession(options, { ...needs, complex }, async (session) => {
    const problem = await bindProblem(session, { A: source, B }, options, wanted);
    const scaled = problem.wanted;
    const solving =
      scaled.kind === 'region' ? solveByFilter(problem, scaled) : solveByKrylov(problem, scaled.count, { right, left });
    return present(problem, await solving);
  });
}
