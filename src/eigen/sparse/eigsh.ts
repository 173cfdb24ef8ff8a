// The entry point for some eigenpairs of a large Hermitian matrix or pencil.
import { needsOf, type OperatorInput, type OperatorSource, toOperatorSource } from '../../backend/operator.ts';
import { runSession } from '../../backend/session.ts';
import { RitzkitError } from '../../core/errors.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { checkSquare, isMatrix, toColumns } from '../../matrix/input.ts';
import { checkHermitian } from '../../matrix/properties.ts';
import { partsOf, type Values } from '../../matrix/values.ts';
import { checkEigshOptions, type EigshOptions, type EigshResult, type Wanted } from './options.ts';
import { bindProblem, type Outcome, type Problem } from './problem.ts';
import { solveProblem } from './strategy.ts';
import { byPreference } from './transform.ts';

function hermitianSource(input: unknown, name: string): OperatorSource {
  const source = toOperatorSource(input, name);
  checkSquare(source, name);
  if (isMatrix(source)) checkHermitian(source, name, 'Use eigs for a general matrix, or average it with its adjoint.');
  return source;
}

/** What λ is multiplied by in the scaled pencil. */
const valueScale = ({ A, B }: Problem): number => A.scale / (B?.scale ?? 1);

function scaledWish(wanted: Wanted, scale: number): Wanted {
  if (wanted.kind === 'interval') return { ...wanted, low: wanted.low * scale, high: wanted.high * scale };
  return wanted.kind === 'nearest' ? { ...wanted, sigma: wanted.sigma * scale } : wanted;
}

/** The positions of the values to return, in the order to return them. */
function presentation(wanted: Wanted, values: Float64Array): number[] {
  if (wanted.kind === 'interval') return byPreference('smallest', values);
  if (wanted.kind !== 'nearest') return byPreference(wanted.kind, values).slice(0, wanted.count);
  return byPreference(
    'smallest',
    values.map((value) => Math.abs(value - wanted.sigma)),
  ).slice(0, wanted.count);
}

async function present(
  problem: Problem,
  wanted: Wanted,
  outcome: Outcome,
): Promise<Omit<EigshResult<Values>, 'stats'>> {
  const { A, B } = problem;
  const { status, certified } = outcome;
  const order = presentation(wanted, outcome.values);
  const values = Float64Array.from(order, (at) => outcome.values[at] / valueScale(problem));
  if (!values.every(Number.isFinite))
    throw new RitzkitError('not-finite', 'An eigenvalue is too large for binary64. Scale the matrix down.');
  const length = Math.sqrt(B?.scale ?? 1);
  const vectors = await readColumns(problem, outcome, order, length);
  const residuals = Float64Array.from(order, (at) => (outcome.residuals[at] * length) / A.scale);
  problem.session.report({ phase: 'done', fraction: 1 });
  return { values, vectors, residuals, converged: status === 'converged', status, certified };
}

/** The chosen vectors times `length`. They are reordered in place, so that no second copy is ever held. */
async function readColumns(
  { backend }: Problem,
  { vectors }: Outcome,
  order: number[],
  length: number,
): Promise<AnyDense> {
  const spare = backend.block(vectors.rows);
  const held = Array.from({ length: vectors.cols }, (_, j) => j);
  order.forEach((wanted, to) => {
    const from = held.indexOf(wanted);
    if (from === to) return;
    backend.copy(spare, vectors.column(to));
    backend.copy(vectors.column(to), vectors.column(from));
    backend.copy(vectors.column(from), spare);
    [held[to], held[from]] = [wanted, held[to]];
  });
  const [result] = await backend.read(vectors.columns(0, order.length));
  // On the host, since the factor may lie outside the range of f32.
  for (const part of length === 1 ? [] : partsOf(result.data))
    for (let at = 0; at < part.length; at++) part[at] *= length;
  return result;
}

/**
 * Some eigenpairs of a real symmetric or complex Hermitian matrix, or of the pencil Ax = λBx.
 * `converged` means that every residual has been recomputed and passes, and that no copy of a value was skipped.
 */
export async function eigsh<V extends Values = Float64Array>(
  A: OperatorInput<V>,
  options: EigshOptions<V> = {},
): Promise<EigshResult<V>> {
  const source = hermitianSource(A, 'A');
  const wanted = checkEigshOptions(options as EigshOptions, source.rows);
  const B = options.B === undefined ? undefined : hermitianSource(options.B, 'B');
  if (B && B.rows !== source.rows)
    throw new RitzkitError('size-mismatch', `A has order ${source.rows}, but B has order ${B.rows}.`);
  const start = options.start === undefined ? null : toColumns(options.start, source.rows, 'start');
  const needs = needsOf(source, B);
  if (start?.complex && !needs.complex)
    throw new RitzkitError('invalid-option', 'start is complex, but the problem is real.');
  const result = await runSession(options, needs, async (session) => {
    const problem = await bindProblem(session, { A: source, B }, options as EigshOptions, start?.cols ? start : null);
    const scaled = scaledWish(wanted, valueScale(problem));
    return present(problem, scaled, await solveProblem(problem, scaled));
  });
  return result as EigshResult<V>;
}
