// The orthogonal Hessenberg reduction of Montoison and Orban ("GPMR: an iterative method for unsymmetric partitioned
// linear systems", 2023).

import { RitzkitError } from '../../core/errors.ts';
import { arnoldiStep } from '../../krylov/arnoldi-step.ts';
import { montoisonOrbanStep } from '../../krylov/montoison-orban-step.ts';
import type { DenseMatrix, ProductOf } from '../../matrix/dense.ts';
import type { Fresh, Values, ValuesInput } from '../../matrix/values.ts';
import { atMost, max } from '../../runtime/expression.ts';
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

export interface MontoisonOrbanResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal columns, each as long as a column of A. */
  V: DenseMatrix<Fresh<V>>;
  /** k + 1 orthonormal columns, each as long as a column of B. */
  U: DenseMatrix<Fresh<V>>;
  /** b = beta·v₁ */
  beta: number;
  /** c = gamma·u₁ */
  gamma: number;
  /** Upper Hessenberg and (k + 1)×k, with A·Uₖ = V·H. */
  H: DenseMatrix<Fresh<V>>;
  /** Upper Hessenberg and (k + 1)×k, with B·Vₖ = U·F. */
  F: DenseMatrix<Fresh<V>>;
}

/** Orthonormal bases that start from b and c, between which an m×n A and an n×m B are both upper Hessenberg. */
export function montoisonOrban<
  V extends Values = Float64Array,
  W extends Values = Float64Array,
  B extends ValuesInput = Float64Array,
  C extends ValuesInput = Float64Array,
>(
  A: OperatorInput<V>,
  B: OperatorInput<W>,
  b: B,
  c: C,
  options?: OrthogonalProcessOptions,
): Promise<MontoisonOrbanResult<ProductOf<ProductOf<V, W>, ProductOf<ProductOf<V, B>, C>>>>;
export async function montoisonOrban(
  first: OperatorInput,
  second: OperatorInput,
  b: ValuesInput,
  c: ValuesInput,
  options: OrthogonalProcessOptions = {},
): Promise<MontoisonOrbanResult<Values>> {
  const sources = [toOperatorSource(first, 'A'), toOperatorSource(second, 'B')];
  const { rows, cols } = sources[0];
  if (sources[1].rows !== cols || sources[1].cols !== rows) {
    const message = `A is ${rows}×${cols}, so B must be ${cols}×${rows}, but is ${sources[1].rows}×${sources[1].cols}.`;
    throw new RitzkitError('size-mismatch', message);
  }
  const starts = [startVector(b, rows, 'b'), startVector(c, cols, 'c')];
  const call = { name: 'montoisonOrban', options, sources, starts, reorthogonalize: true };
  return runProcess(call, async (session, total, reorthogonalize) => {
    const { backend } = session;
    const A = await bindOperator(session, sources[0]);
    const B = await bindOperator(session, sources[1], { name: 'B' });
    const [V, U] = starts.map((start) => startBasis(backend, start, total));
    const [H, F] = starts.map(() => backend.coefficients(total + 1, total));
    const [spare, secondPass] = starts.map(() => backend.coefficients(total + 1));
    const floor = Math.max(floorOf(backend, A), floorOf(backend, B));
    const work = { correction: reorthogonalize ? secondPass : undefined, inverse: backend.scalar(), floor };
    const step = (j: number): void => {
      montoisonOrbanStep(backend, A, B, { V, U, H, F, ...work }, j);
      backend.stopIf(atMost(max(H.at(j + 1, j), F.at(j + 1, j)), 0), 'invariant');
      backend.stopIf(atMost(F.at(j + 1, j), 0), 'U ended');
      backend.stopIf(atMost(H.at(j + 1, j), 0), 'V ended');
    };
    let { steps, reason } = await runSteps(session, total, step);
    while (reason === 'U ended' || reason === 'V ended') {
      // The side that has ended takes its next vector from the newest vector of the other side.
      const [operator, ended, other] = reason === 'U ended' ? ([B, U, V] as const) : ([A, V, U] as const);
      const [h, norm] = [spare.rowRange(0, steps), spare.at(steps)];
      const columns = { w: ended.column(steps), input: other.column(steps), basis: ended.columns(0, steps) };
      arnoldiStep(backend, operator, { ...work, ...columns, h, norm, correction: secondPass });
      backend.stopIf(atMost(norm, 0), 'invariant');
      ({ steps, reason } = await runSteps(session, total, step, steps));
    }
    const [left, right, upper, lower] = await backend.read(
      ...[V, U].map((basis) => basis.columns(0, steps + 1)),
      ...[H, F].map((projected) => projected.view(0, 0, steps + 1, steps)),
    );
    const [beta, gamma] = starts.map(({ norm }) => norm);
    const projections = { H: upper.scaled(1 / A.scale), F: lower.scaled(1 / B.scale) };
    return { V: left, U: right, beta, gamma, ...projections, steps, status: statusOf(reason) };
  });
}
