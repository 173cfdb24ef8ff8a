// The options and results that the direct Hermitian solvers share.

import { RitzkitError } from '../../core/errors.ts';
import { checkEntryCount } from '../../core/limits.ts';
import { checkInteger, checkInterval, refuseOption } from '../../core/validate.ts';
import { accuracyOf, pairLimit } from '../../drivers/acceptance.ts';
import type { OptionTable } from '../../drivers/options.ts';
import { IDLE } from '../../drivers/options.ts';
import { OUTPUT } from '../../drivers/output.ts';
import { reachOf } from '../../drivers/stiffness.ts';
import { TRIDIAGONAL_METHODS, type TridiagonalMethod } from '../../linalg/device/tridiagonal.ts';
import type { Limits, ScaledMatrix } from '../../linalg/host/verify-pairs.ts';
import { verifyPairs } from '../../linalg/host/verify-pairs.ts';
import type { AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Fresh, FreshArray } from '../../matrix/values.ts';
import { firstNonFinite, type Values } from '../../matrix/values.ts';
import type { OutputOptions, OutputResult, SharedOptions, SharedResult } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';

/** Options of {@link eighTridiagonal}. */
export interface EighTridiagonalOptions extends SharedOptions, OutputOptions {
  /** How the tridiagonal problem is solved. By default it depends on how many vectors are wanted. */
  method?: TridiagonalMethod;
  /** Only the eigenvalues from index `first` to index `last`, both included, counting from 0 in ascending order. */
  range?: readonly [first: number, last: number];
  /** Only the eigenvalues from `a` to `b`, both included. Either end may be infinite. */
  interval?: readonly [a: number, b: number];
  /** Set this to false for the eigenvalues alone. `vectors` then has no columns. */
  vectors?: boolean;
}

/** What {@link eigh}, {@link eighTridiagonal} and {@link eighBanded} give. */
export interface EighResult<V extends Values = Float64Array> extends SharedResult, OutputResult {
  /** The eigenvalues, ascending. */
  values: FreshArray;
  /** An eigenvector in each column. They are orthonormal, or B-orthonormal for a pencil. */
  vectors: DenseMatrix<Fresh<V>>;
}

export const SUBSET_OPTIONS: OptionTable = {
  method: { choices: TRIDIAGONAL_METHODS },
  range: { excludes: ['interval'] },
  interval: { check: checkInterval },
  vectors: { isSwitch: true },
  maxIterations: IDLE,
  output: OUTPUT,
};

export function checkRange(range: EighTridiagonalOptions['range'], order: number): void {
  if (range === undefined) return;
  if (!Array.isArray(range) || range.length !== 2) refuseOption('range', '[first, last]', range);
  checkInteger('range[0]', range[0], 0, order - 1);
  checkInteger('range[1]', range[1], range[0], order - 1);
}

/** Refuses, before any work, a solve that holds `blocks` matrices of this shape at once and cannot. */
export function checkMemory(session: Session, rows: number, cols: number, blocks: number): void {
  checkEntryCount(`A dense ${rows}×${cols} matrix`, rows * cols);
  const numbers = blocks * rows * cols * (session.backend.complex ? 2 : 1);
  if (numbers <= session.backend.traits.capacity) return;
  const message = `A direct solve of order ${rows} needs ${(numbers / 2 ** 27).toFixed(1)} GiB, and the CPU back end has 4. Ask for fewer vectors, or use eigsh.`;
  throw new RitzkitError('too-large', message);
}

export function checkRepresentable(values: Float64Array): void {
  if (firstNonFinite(values) >= 0) {
    throw new RitzkitError('not-finite', 'An eigenvalue is too large for binary64. Scale the matrix down.');
  }
}

/** The loss of orthogonality past which a result is not called converged, as a function of the unit roundoff. */
const orthogonalityLimit = (u: number): number => Math.max(Math.sqrt(u), 5e4 * u);

/** The result, with `converged` decided on the original matrices if there are vectors, even unwanted ones. */
export async function judged(
  session: Session,
  A: ScaledMatrix,
  B: ScaledMatrix | undefined,
  values: Float64Array,
  vectors: AnyDense,
  wantsVectors = true,
): Promise<Omit<EighResult<Values>, 'stats'>> {
  checkRepresentable(values);
  const u = session.backend.unitRoundoff;
  const { softness = 1 } = A;
  const limits: Limits = {
    orthogonality: orthogonalityLimit(u),
    residual(j, sizes, isSingle) {
      const reach = isSingle && softness < 1 ? reachOf(A.matrix, vectors.column(j), A.scale) : 0;
      return pairLimit(accuracyOf(session), { ...sizes, norm: (A.norm || 1) * softness, normOfB: B?.norm, reach });
    },
  };
  const converged = vectors.cols === 0 || (await verifyPairs(A, B, { values, vectors }, limits, session.checkpoint));
  session.report({ phase: 'done', fraction: 1 });
  const kept = wantsVectors ? vectors : vectors.selectColumns([]);
  return { values, vectors: kept, converged, status: converged ? 'converged' : 'stagnated' };
}
