import { RitzkitError } from '../../core/errors.ts';
import { runCall } from '../../drivers/call.ts';
import { checkOptions } from '../../drivers/options.ts';
import { scaledTridiagonal, tridiagonalNorm } from '../../linalg/device/bisection.ts';
import { declareIfUndivided } from '../../linalg/device/divide-conquer/conquer.ts';
import { NAMED_FINDERS } from '../../linalg/device/named-finders.ts';
import { defaultMethod, indicesIn, solveTridiagonal, tridiagonalToSparse } from '../../linalg/device/tridiagonal.ts';
import type { Tridiagonal } from '../../linalg/device/tridiagonalize.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { pinned } from '../../matrix/facts.ts';
import { firstNonFinite, isComplex, type RealInput, toValues } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';
import { isWidePencil, solveEvenly } from './even-units.ts';
import {
  checkMemory,
  checkRange,
  type EighResult,
  type EighTridiagonalOptions,
  judged,
  SUBSET_OPTIONS,
} from './request.ts';

function toDiagonal(input: RealInput, name: string): Float64Array {
  const entries = toValues(input, name);
  if (isComplex(entries)) {
    throw new RitzkitError('invalid-argument', `${name} must be real. For a complex Hermitian matrix, use eigh.`);
  }
  const at = firstNonFinite(entries);
  if (at >= 0) throw new RitzkitError('not-finite', `${name}[${at}] is ${entries[at]}. Every entry must be finite.`);
  return entries;
}

export function toTridiagonal(d: RealInput, e: RealInput): Tridiagonal {
  const T = { d: toDiagonal(d, 'd'), e: toDiagonal(e, 'e') };
  const n = T.d.length;
  if (T.e.length !== Math.max(0, n - 1)) {
    throw new RitzkitError(
      'size-mismatch',
      `e must have one entry fewer than d, but they have ${T.e.length} and ${n}.`,
    );
  }
  return T;
}

/**
 * Eigenvalues and eigenvectors of the real symmetric tridiagonal matrix with diagonal `d` and off-diagonal `e`.
 *
 * @example
 * const { values, vectors } = await eighTridiagonal([2, 2, 2], [-1, -1], { range: [0, 1] });
 */
export async function eighTridiagonal(
  d: RealInput,
  e: RealInput,
  options: EighTridiagonalOptions = {},
): Promise<EighResult> {
  checkOptions('eighTridiagonal', options, SUBSET_OPTIONS);
  const T = toTridiagonal(d, e);
  const n = T.d.length;
  checkRange(options.range, n);
  const rangeOf = ({ interval, range = [0, n - 1] }: EighTridiagonalOptions): readonly [number, number] =>
    interval ? indicesIn(T, interval, 2 * Number.EPSILON) : range;
  const countOf = ([first, last]: readonly number[]): number => Math.max(0, last - first + 1);
  const scaled = scaledTridiagonal(T);
  const A = { matrix: pinned(tridiagonalToSparse(T)), scale: scaled.scale, norm: tridiagonalNorm(scaled) };
  const pencil = { A, order: n, complex: false };
  const solve = async (session: Session, subset: EighTridiagonalOptions) => {
    const [range, { vectors = true }] = [rangeOf(subset), subset];
    const count = countOf(range);
    const method = options.method ?? defaultMethod(n, count, vectors);
    if (method === 'divide-conquer') checkMemory(session, n, n, count < n ? 2 + count / n : 2);
    else if (vectors) checkMemory(session, n, method === 'qr' ? n : count, 1);
    if (method === 'divide-conquer') declareIfUndivided(session, n);
    const report = (fraction: number): void => session.report({ phase: method, fraction });
    const solution = await solveTridiagonal(session, T.d, T.e, {
      vectors,
      method,
      finders: NAMED_FINDERS,
      range,
      report,
    });
    session.method = solution.method;
    const [X] = solution.vectors ? await session.backend.read(solution.vectors) : [new DenseMatrix(n, 0)];
    return judged(session, A, undefined, solution.values, X);
  };
  // Sturm counts are exact for entries within rounding of each one's own size, so values alone need no second look.
  const isByCounts = options.vectors === false && !['qr', 'divide-conquer'].includes(options.method ?? '');
  const needs = { complex: false, size: n * countOf(rangeOf(options)), isWide: isWidePencil(pencil) };
  const result = runCall(
    SUBSET_OPTIONS,
    options,
    needs,
    (session) =>
      isByCounts ? solve(session, options) : solveEvenly(session, pencil, options, (subset) => solve(session, subset)),
    ({ vectors }) => [vectors],
  );
  return result as Promise<EighResult>;
}
