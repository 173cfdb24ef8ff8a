// The Hermitian process of Lanczos ("An iteration method for the solution of the eigenvalue problem of linear
// differential and integral operators", 1950).

import { normalizeInto, orthogonalize } from '../../krylov/arnoldi-step.ts';
import { lanczosStep } from '../../krylov/lanczos-step.ts';
import { DenseMatrix, type ProductOf } from '../../matrix/dense.ts';
import { checkSquare, isMatrix } from '../../matrix/input.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import { checkHermitian } from '../../matrix/symmetry.ts';
import type { Fresh, Values, ValuesInput } from '../../matrix/values.ts';
import { atMost } from '../../runtime/expression.ts';
import { bindOperator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import {
  ABOVE,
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

export interface HermitianLanczosResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal columns. */
  V: DenseMatrix<Fresh<V>>;
  /** b = beta·v₁ */
  beta: number;
  /** Real, tridiagonal and (k + 1)×k, with A·Vₖ = V·T. */
  T: SparseMatrix;
}

/** An orthonormal basis of the Krylov space of a Hermitian A and b, in which A is tridiagonal. */
export function hermitianLanczos<V extends Values = Float64Array, B extends ValuesInput = Float64Array>(
  A: OperatorInput<V>,
  b: B,
  options?: OrthogonalProcessOptions,
): Promise<HermitianLanczosResult<ProductOf<V, B>>>;
export async function hermitianLanczos(
  matrix: OperatorInput,
  b: ValuesInput,
  options: OrthogonalProcessOptions = {},
): Promise<HermitianLanczosResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  checkSquare(source, 'A');
  if (isMatrix(source)) checkHermitian(source, 'A', 'Use arnoldi or nonHermitianLanczos.');
  const start = startVector(b, source.rows, 'b');
  const call = { name: 'hermitianLanczos', options, sources: [source], starts: [start], reorthogonalize: false };
  return runProcess(call, async (session, total, reorthogonalize) => {
    const { backend } = session;
    const A = await bindOperator(session, source);
    const [V, T, inverse] = [startBasis(backend, start, total), backend.coefficients(total + 1, 3), backend.scalar()];
    const earlier = reorthogonalizer(backend, total, reorthogonalize);
    const { steps, reason } = await runSteps(session, total, (j) => {
      const [w, norm, against] = [V.column(j + 1), T.at(j, BELOW), earlier(V, j + 1)];
      const previous = j > 0 ? { vector: V.column(j - 1), beta: T.at(j - 1, BELOW) } : undefined;
      lanczosStep(backend, A, { w, current: V.column(j), previous, alpha: T.at(j, DIAGONAL) });
      if (against) orthogonalize(backend, w, against);
      normalizeInto(backend, w, w, { norm, inverse, floor: floorOf(backend, A) });
      backend.set(T.at(j, ABOVE), norm);
      backend.stopIf(atMost(norm, 0), 'invariant');
    });
    const [basis, diagonals] = await backend.read(V.columns(0, steps + 1), T);
    const projected = bandedMatrix(new DenseMatrix(total + 1, 3, diagonals.re), steps + 1, steps, 1 / A.scale);
    return { V: basis, beta: start.norm, T: projected as SparseMatrix, steps, status: statusOf(reason) };
  });
}
