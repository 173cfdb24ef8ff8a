// The lower bidiagonalisation of Golub and Kahan ("Calculating the singular values and pseudo-inverse of a matrix",
// 1965), started from a left vector as by Paige ("Bidiagonalization of matrices and solution of linear equations", 1974).

import { adjointOf, golubKahanHalfStep } from '../../krylov/golub-kahan-step.ts';
import { DenseMatrix, type ProductOf } from '../../matrix/dense.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import type { Fresh, Values, ValuesInput } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { atMost } from '../../runtime/expression.ts';
import { bindOperator, type Operator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import type { Session } from '../../runtime/session.ts';
import {
  BELOW,
  bandedMatrix,
  DIAGONAL,
  floorOf,
  type OrthogonalProcessOptions,
  type ProcessResult,
  reorthogonalizer,
  runProcess,
  runSteps,
  startBasis,
  startVector,
  statusOf,
} from './process.ts';

export interface GolubKahanResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal columns, each as long as a row of A. */
  V: DenseMatrix<Fresh<V>>;
  /** k + 1 orthonormal columns, each as long as a column of A. */
  U: DenseMatrix<Fresh<V>>;
  /** b = beta·u₁ */
  beta: number;
  /** Real, lower bidiagonal and of order k + 1, with Aᴴ·U = V·Lᵀ and A·Vₖ = U·(the first k columns of L). */
  L: SparseMatrix;
}

export interface StoredBidiagonalization {
  readonly A: Operator;
  readonly U: Block;
  readonly V: Block;
  /** Columns of a small block. */
  readonly alphas: Block;
  readonly betas: Block;
  readonly inverse: Scalar;
  readonly floor: number;
  readonly earlier: ReturnType<typeof reorthogonalizer>;
}

/** α·v ← Aᴴ·u − β·v₋, for column j. */
function rightHalf(backend: Backend, process: StoredBidiagonalization, j: number): void {
  const { A, U, V, alphas, betas, inverse, floor, earlier } = process;
  const previous = j > 0 ? { vector: V.column(j - 1), coefficient: betas.at(j - 1) } : undefined;
  const step = { w: V.column(j), input: U.column(j), previous, against: earlier(V, j), norm: alphas.at(j) };
  golubKahanHalfStep(backend, adjointOf(A), { ...step, inverse, floor });
  backend.stopIf(atMost(step.norm, 0), 'invariant');
}

/** Goes on from column `first` of U, whose partner in V is not yet made. */
export function bidiagonalize(
  session: Session,
  process: StoredBidiagonalization,
  first: number,
  total: number,
): ReturnType<typeof runSteps> {
  const { backend } = session;
  const { A, U, V, alphas, betas, inverse, floor, earlier } = process;
  const step = (j: number): void => {
    const previous = { vector: U.column(j), coefficient: alphas.at(j) };
    const half = { w: U.column(j + 1), input: V.column(j), previous, against: earlier(U, j + 1), norm: betas.at(j) };
    golubKahanHalfStep(backend, A, { ...half, inverse, floor });
    // A zero β makes u zero, and with it the next α.
    rightHalf(backend, process, j + 1);
  };
  rightHalf(backend, process, first);
  return runSteps(session, total, step, first);
}

/** Orthonormal bases of the Krylov spaces of (AAᴴ, b) and (AᴴA, Aᴴb), between which A is lower bidiagonal. */
export function golubKahan<V extends Values = Float64Array, B extends ValuesInput = Float64Array>(
  A: OperatorInput<V>,
  b: B,
  options?: OrthogonalProcessOptions,
): Promise<GolubKahanResult<ProductOf<V, B>>>;
export async function golubKahan(
  matrix: OperatorInput,
  b: ValuesInput,
  options: OrthogonalProcessOptions = {},
): Promise<GolubKahanResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  const start = startVector(b, source.rows, 'b');
  const call = { name: 'golubKahan', options, sources: [source], starts: [start], reorthogonalize: false };
  return runProcess(call, async (session, total, reorthogonalize) => {
    const { backend } = session;
    const A = await bindOperator(session, source, { adjoint: true });
    const [U, V] = [startBasis(backend, start, total), backend.block(A.cols, total + 1)];
    const L = backend.coefficients(total + 1, 2);
    const earlier = reorthogonalizer(backend, total, reorthogonalize);
    const work = { inverse: backend.scalar(), floor: floorOf(backend, A), earlier };
    const process = { A, U, V, alphas: L.column(DIAGONAL), betas: L.column(BELOW), ...work };
    const { steps, reason } = await bidiagonalize(session, process, 0, total);
    const [left, right, diagonals] = await backend.read(U.columns(0, steps + 1), V.columns(0, steps + 1), L);
    const projected = bandedMatrix(new DenseMatrix(total + 1, 2, diagonals.re), steps + 1, steps + 1, 1 / A.scale);
    return { V: right, U: left, beta: start.norm, L: projected as SparseMatrix, steps, status: statusOf(reason) };
  });
}
