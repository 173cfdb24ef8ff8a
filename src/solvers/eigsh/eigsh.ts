// The entry point for some eigenpairs of a large Hermitian matrix or pencil.

import { RitzkitError } from '../../core/errors.ts';
import { areResolved } from '../../drivers/acceptance.ts';
import { runCall } from '../../drivers/call.ts';
import { nullSpaceBasis, orthonormalColumns } from '../../drivers/null-space.ts';
import { bufferOf } from '../../drivers/output.ts';
import { isTooWideForGpu } from '../../drivers/stiffness.ts';
import { canRescale, hermitianPencilUnits, inUnits, inverseUnits } from '../../drivers/units.ts';
import { toNewBuffer } from '../../kernels/user-buffers/kernel.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones, scaleRows } from '../../matrix/equilibration.ts';
import { asDiagonal, checkSquare, isMatrix, toColumns } from '../../matrix/input.ts';
import { scalingSteps } from '../../matrix/properties.ts';
import { asymmetrySteps, checkHermitian } from '../../matrix/symmetry.ts';
import type { ComplexArray } from '../../matrix/values.ts';
import { reciprocals, scaledValues, type Values } from '../../matrix/values.ts';
import { checkPreconditioner } from '../../precondition/build.ts';
import type { Block } from '../../runtime/block.ts';
import type { ComplexOperand } from '../../runtime/operator.ts';
import {
  inspect,
  needsOf,
  type OperatorInput,
  type OperatorSource,
  toOperatorSource,
  toUncheckedSource,
} from '../../runtime/operator.ts';
import { ownRows } from '../../runtime/split/layout.ts';
import { solveOnComplement } from './null-modes.ts';
import { checkEigshOptions, EIGSH_OPTIONS, type EigshOptions, type EigshResult } from './options.ts';
import { positionsIn, selectPairs } from './pairs.ts';
import { bindProblem, type EigshOutcome, type EigshProblem, resolutionAt } from './problem.ts';
import { checkRoom } from './room.ts';
import { solveProblem } from './routes.ts';
import { type EigshWanted, presentation } from './wanted.ts';

function squareSource(input: unknown, name: string): OperatorSource {
  const source = toUncheckedSource(input, name);
  checkSquare(source, name);
  return source;
}

/** What λ is multiplied by in the scaled pencil. */
const valueScale = ({ A, B }: EigshProblem): number => A.scale / (B?.scale ?? 1);

function scaledWish(problem: EigshProblem, wanted: EigshWanted): EigshWanted {
  const scale = valueScale(problem);
  if (wanted.kind === 'interval') return { ...wanted, low: wanted.low * scale, high: wanted.high * scale };
  if (wanted.kind !== 'nearest') return wanted;
  const sigma = wanted.sigma * scale;
  return { ...wanted, sigma, slack: 2 * resolutionAt(problem, sigma) };
}

/** X·length in the user's units, on the host or in a buffer of the caller's. */
async function deliver(
  { backend, options, user }: EigshProblem,
  X: Block,
  length: number,
): Promise<Pick<EigshResult<Values>, 'vectors' | 'buffer'>> {
  const none = DenseMatrix.zeros(X.rows, 0, backend.complex);
  // A factor far from 1 may lie outside the range of f32, and is applied on the host.
  if (options.output === 'gpu' && !backend.traits.isExact && !user && Math.abs(Math.log10(length)) <= 15) {
    backend.combine(X, [length, X]);
    return { vectors: none, buffer: await toNewBuffer(backend, X) };
  }
  const [vectors] = await backend.read(ownRows(X));
  if (user || length !== 1) scaleRows(vectors, scaledValues(user?.units.cols ?? ones(X.rows), length));
  return options.output === 'gpu' ? { vectors: none, buffer: await bufferOf(options, vectors) } : { vectors };
}

async function present(
  problem: EigshProblem,
  wanted: EigshWanted,
  outcome: EigshOutcome,
): Promise<Omit<EigshResult<Values>, 'stats'>> {
  const { session, A, metric } = problem;
  const inside = wanted.kind === 'interval' ? positionsIn(outcome, wanted.low, wanted.high) : null;
  const shown = presentation(wanted, outcome.values).filter((at) => inside?.includes(at) ?? true);
  const pairs = selectPairs(problem, outcome, shown);
  const ended = outcome.status === 'gave-way' ? 'stagnated' : outcome.status;
  const status = ended === 'converged' && !areResolved(session, pairs.values, pairs.floors) ? 'stagnated' : ended;
  if (status === 'converged' && wanted.kind === 'nearest' && shown.length < wanted.count)
    session.note(`There are only ${shown.length} finite eigenvalues${wanted.side ? ' on that side of sigma' : ''}.`);
  const certified = outcome.certified && status === 'converged';
  const values = pairs.values.map((value) => value / valueScale(problem));
  if (!values.every(Number.isFinite))
    throw new RitzkitError('not-finite', 'An eigenvalue is too large for binary64. Scale the matrix down.');
  const length = Math.sqrt(metric?.scale ?? 1);
  const residuals = pairs.reported.map((residual) => (residual * length) / A.scale);
  session.report({ phase: 'done', fraction: 1 });
  const vectors = await deliver(problem, pairs.vectors, length);
  return { values, ...vectors, residuals, converged: status === 'converged', status, certified };
}

/**
 * Some eigenpairs of a real symmetric or complex Hermitian matrix, or of the pencil Ax = λBx.
 * `converged` means that every residual has been recomputed and passes, and that no copy of a value was skipped.
 */
export function eigsh(A: ComplexOperand, options?: EigshOptions): Promise<EigshResult<ComplexArray>>;
export function eigsh(
  A: OperatorInput,
  options: Omit<EigshOptions, 'B'> & { B: ComplexOperand },
): Promise<EigshResult<ComplexArray>>;
export function eigsh<V extends Values = Float64Array>(
  A: OperatorInput<V>,
  options?: EigshOptions<V>,
): Promise<EigshResult<V>>;
export function eigsh(A: OperatorInput, options?: EigshOptions): Promise<EigshResult<Values>>;
export async function eigsh(A: OperatorInput, options: EigshOptions = {}): Promise<EigshResult<Values>> {
  const source = squareSource(A, 'A');
  const wanted = checkEigshOptions(options, source.rows);
  const B = options.B === undefined ? undefined : squareSource(asDiagonal(options.B), 'B');
  const inverse = options.inverse === undefined ? undefined : toOperatorSource(options.inverse, 'inverse');
  if (inverse) checkSquare(inverse, 'inverse');
  for (const [name, M] of Object.entries({ B, inverse })) {
    if (M && M.rows !== source.rows)
      throw new RitzkitError('size-mismatch', `A has order ${source.rows}, but ${name} has order ${M.rows}.`);
  }
  const start = options.start === undefined ? null : toColumns(options.start, source.rows, 'start');
  const nullSpace = nullSpaceBasis(options.nullSpace, source.rows);
  const needs = needsOf(source, B, inverse);
  for (const [name, X] of Object.entries({ start, nullSpace })) {
    if (X?.complex && !needs.complex)
      throw new RitzkitError('invalid-option', `${name} is complex, but the problem is real.`);
  }
  const own = checkPreconditioner(options.preconditioner, source.rows).operator;
  for (const [name, M] of Object.entries({ A: source, B })) {
    if (!isMatrix(M)) continue;
    await inspect(M, name, options, scalingSteps, asymmetrySteps);
    checkHermitian(M, name, 'Use eigs for a general matrix, or pass its hermitianPart().');
  }
  // The units are those of the definite matrix.
  const [other, definite] = B && options.mode === 'buckling' ? [B, source] : [source, B];
  const units = canRescale(own, inverse) ? hermitianPencilUnits(other, definite) : null;
  const given = { A: source, B };
  const sources =
    units && B
      ? { A: inUnits(source, units), B: inUnits(B, units), inverse: inverse && inUnits(inverse, inverseUnits(units)) }
      : { ...given, inverse };
  for (const X of [start, nullSpace]) if (X && units) scaleRows(X, reciprocals(units.cols));
  return runCall(EIGSH_OPTIONS, options, { ...needs, isWide: isTooWideForGpu(sources.A) }, async (session) => {
    checkRoom({ backend: session.backend, sources }, options, wanted);
    const problem = await bindProblem(session, given, units, sources, options, start?.cols ? start : null);
    const scaled = scaledWish(problem, wanted);
    const basis = nullSpace && orthonormalColumns(nullSpace);
    const outcome = await (basis ? solveOnComplement(problem, scaled, basis) : solveProblem(problem, scaled));
    return present(problem, scaled, outcome);
  });
}
