// The process of Arnoldi ("The principle of minimized iterations in the solution of the matrix eigenvalue problem", 1951).

import { arnoldiColumn, arnoldiStep } from '../../krylov/arnoldi-step.ts';
import type { DenseMatrix, ProductOf } from '../../matrix/dense.ts';
import { checkSquare } from '../../matrix/input.ts';
import type { Fresh, Values, ValuesInput } from '../../matrix/values.ts';
import { atMost } from '../../runtime/expression.ts';
import { bindOperator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import {
  floorOf,
  type OrthogonalProcessOptions,
  type ProcessResult,
  runProcess,
  runSteps,
  startBasis,
  startVector,
  statusOf,
} from './process.ts';

export interface ArnoldiResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal columns. */
  V: DenseMatrix<Fresh<V>>;
  /** b = beta·v₁ */
  beta: number;
  /** Upper Hessenberg and (k + 1)×k, with A·Vₖ = V·H. */
  H: DenseMatrix<Fresh<V>>;
}

/** An orthonormal basis of the Krylov space of a square A and b, in which A is upper Hessenberg. */
export function arnoldi<V extends Values = Float64Array, B extends ValuesInput = Float64Array>(
  A: OperatorInput<V>,
  b: B,
  options?: OrthogonalProcessOptions,
): Promise<ArnoldiResult<ProductOf<V, B>>>;
export async function arnoldi(
  matrix: OperatorInput,
  b: ValuesInput,
  options: OrthogonalProcessOptions = {},
): Promise<ArnoldiResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  checkSquare(source, 'A');
  const start = startVector(b, source.rows, 'b');
  const call = { name: 'arnoldi', options, sources: [source], starts: [start], reorthogonalize: true };
  return runProcess(call, async (session, total, reorthogonalize) => {
    const { backend } = session;
    const A = await bindOperator(session, source);
    const [V, H] = [startBasis(backend, start, total), backend.coefficients(total + 1, total)];
    const correction = reorthogonalize ? backend.coefficients(total + 1) : undefined;
    const work = { correction, inverse: backend.scalar(), floor: floorOf(backend, A) };
    const { steps, reason } = await runSteps(session, total, (j) => {
      arnoldiStep(backend, A, { ...arnoldiColumn(V, H, j), ...work });
      backend.stopIf(atMost(H.at(j + 1, j), 0), 'invariant');
    });
    const [basis, projected] = await backend.read(V.columns(0, steps + 1), H.view(0, 0, steps + 1, steps));
    return { V: basis, beta: start.norm, H: projected.scaled(1 / A.scale), steps, status: statusOf(reason) };
  });
}
