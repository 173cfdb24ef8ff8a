// The dense Hermitian eigenproblem. A definite pencil becomes a standard problem through B = LLᴴ and C = L⁻¹AL⁻ᴴ.

import { checkEntryCount } from '../../core/limits.ts';
import { runCall } from '../../drivers/call.ts';
import { checkOptions } from '../../drivers/options.ts';
import { symmetrize } from '../../linalg/device/copy.ts';
import { solveHermitian } from '../../linalg/device/hermitian.ts';
import { NAMED_FINDERS } from '../../linalg/device/named-finders.ts';
import { solveTriangular } from '../../linalg/device/triangular.ts';
import { defaultMethod } from '../../linalg/device/tridiagonal.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { scaleRows } from '../../matrix/equilibration.ts';
import type { Matrix, MatrixInput } from '../../matrix/input.ts';
import type { RealInput } from '../../matrix/values.ts';
import { type ComplexArray, largestMagnitude, unitScale, type Values } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import type { Session } from '../../runtime/session.ts';
import { equilibratedCholesky } from './cholesky-factor.ts';
import { isWidePencil, solveEvenly } from './even-units.ts';
import { congruent, INDEFINITE_CURE, type Pencil, toPencil } from './pencil.ts';
import {
  checkMemory,
  checkRange,
  type EighResult,
  type EighTridiagonalOptions,
  judged,
  SUBSET_OPTIONS,
} from './request.ts';

/** Options of {@link eigh}. */
export interface EighOptions<V extends Values = Values> extends EighTridiagonalOptions {
  /** A Hermitian positive definite matrix, or its diagonal, for the pencil Ax = λBx. */
  B?: MatrixInput<V> | RealInput;
}

/** C, whose eigenvalues are `scale` times the wanted ones. A vector y of C gives x = D·L⁻ᴴy. */
interface StandardForm {
  C: Block;
  scale: number;
  factor?: { L: Block; D: Float64Array };
}

async function standardForm({ backend }: Session, { A, B }: Pencil): Promise<StandardForm> {
  if (!B) return { C: backend.upload(A.matrix.toDense(), A.scale), scale: A.scale };
  const factor = await equilibratedCholesky(backend, B.matrix, 'B', INDEFINITE_CURE);
  // Only the ratios within D are applied to A, so that the product stays in range.
  const common = unitScale(largestMagnitude(factor.D));
  const ratios = factor.D.map((entry) => entry * common);
  const balanced = congruent(A.matrix, ratios, A.scale);
  const unit = unitScale(largestMagnitude(balanced.data));
  const C = backend.upload(balanced, unit);
  solveTriangular(backend, C, factor.L);
  solveTriangular(backend, C, factor.L, { adjoint: true, side: 'right' });
  await symmetrize(backend, C);
  return { C, scale: A.scale * common * common * unit, factor };
}

/** `eigh` within a session. */
export async function solveDensePencil(
  session: Session,
  pencil: Pencil,
  { method, range, interval, vectors: wantsVectors = true }: EighTridiagonalOptions,
): Promise<Omit<EighResult<Values>, 'stats'>> {
  const { backend } = session;
  const { A, B, order, complex } = pencil;
  // A nearly singular B can ruin the values, and only residuals show that.
  const vectors = wantsVectors || Boolean(B);
  const none = DenseMatrix.zeros(order, 0, complex);
  session.method = method ?? 'divide-conquer';
  if (order === 0) return judged(session, A, B, new Float64Array(0), none);
  const count = range ? range[1] - range[0] + 1 : order;
  const isDivided = (method ?? defaultMethod(order, count, vectors)) === 'divide-conquer';
  // Beside A and L: the vectors and the work space of their method, or the mirror image that makes C Hermitian.
  const forVectors = !vectors || interval ? 0 : complex ? count / order : isDivided ? 2 : (2 * count) / order;
  checkMemory(session, order, order, B ? 2 + Math.max(1, forVectors) : 1 + forVectors);
  return backend.scope(async () => {
    const { C, scale, factor } = await standardForm(session, pencil);
    const solution = await solveHermitian(session, C, {
      vectors,
      method,
      finders: NAMED_FINDERS,
      range,
      interval: interval && [interval[0] * scale, interval[1] * scale],
      report: (phase, fraction) => session.report({ phase, fraction }),
    });
    session.method = solution.method;
    if (solution.vectors && factor) solveTriangular(backend, solution.vectors, factor.L, { adjoint: true });
    const [X] = solution.vectors ? await backend.read(solution.vectors) : [none];
    if (factor) scaleRows(X, factor.D);
    const values = solution.values.map((value) => value / scale);
    return judged(session, A, B, values, X, wantsVectors);
  });
}

/**
 * All eigenvalues and eigenvectors of a Hermitian matrix or a definite pencil, or those in a range or an interval.
 * A sparse matrix is made dense; for a few pairs of a large one, use `eigsh`.
 *
 * @example
 * const { values, vectors } = await eigh([[2, 1], [1, 2]]);
 */
export function eigh(A: MatrixInput<Float64Array>, options?: EighOptions<Float64Array>): Promise<EighResult>;
export function eigh(A: Matrix<ComplexArray>, options?: EighOptions): Promise<EighResult<ComplexArray>>;
export function eigh(
  A: MatrixInput,
  options: EighOptions & { B: Matrix<ComplexArray> },
): Promise<EighResult<ComplexArray>>;
export function eigh(A: MatrixInput, options?: EighOptions): Promise<EighResult<Values>>;
export async function eigh(A: MatrixInput, options: EighOptions = {}): Promise<EighResult<Values>> {
  checkOptions('eigh', options, { ...SUBSET_OPTIONS, B: {} });
  const pencil = toPencil(A, options.B);
  const { order, complex } = pencil;
  checkRange(options.range, order);
  checkEntryCount(`eigh makes A dense (eigsh does not), and at order ${order} it`, order ** 2);
  return runCall(
    SUBSET_OPTIONS,
    options,
    { complex, size: order ** 2, steps: 2 * order, isWide: isWidePencil(pencil) },
    (session) =>
      solveEvenly(session, pencil, options, (subset) =>
        solveDensePencil(session, pencil, { ...subset, method: options.method }),
      ),
    ({ vectors }) => [vectors],
  );
}
