// The orthogonal tridiagonalisation of Saunders, Simon and Yip ("Two conjugate-gradient-type methods for unsymmetric
// linear equations", 1988). When one side ends, the other goes on as Golub-Kahan (Reichel and Ye, "A generalized LSQR
// algorithm", 2008).

import { normalizeInto, orthogonalize } from '../../krylov/arnoldi-step.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import { saundersSimonYipStep } from '../../krylov/two-sided-step.ts';
import type { DenseMatrix, ProductOf } from '../../matrix/dense.ts';
import type { SparseMatrix } from '../../matrix/sparse.ts';
import type { Fresh, Values, ValuesInput } from '../../matrix/values.ts';
import type { Block } from '../../runtime/block.ts';
import { atMost, max } from '../../runtime/expression.ts';
import { bindOperator, type OperatorInput, toOperatorSource } from '../../runtime/operator.ts';
import { bidiagonalize } from './golub-kahan.ts';
import {
  ABOVE,
  BELOW,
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
  storedRecurrence,
  tridiagonalPair,
} from './process.ts';

export interface SaundersSimonYipResult<V extends Values = Float64Array> extends ProcessResult {
  /** k + 1 orthonormal columns, each as long as a column of A. */
  V: DenseMatrix<Fresh<V>>;
  /** k + 1 orthonormal columns, each as long as a row of A. */
  U: DenseMatrix<Fresh<V>>;
  /** b = beta·v₁ */
  beta: number;
  /** c = gamma·u₁ */
  gamma: number;
  /** Tridiagonal and (k + 1)×k, with A·Uₖ = V·T. */
  T: SparseMatrix<V>;
  /** Tridiagonal and (k + 1)×k, with Aᴴ·Vₖ = U·S. Its first k rows are the adjoint of those of T. */
  S: SparseMatrix<V>;
}

/** Orthonormal bases that start from b and c, between which an A of any shape is tridiagonal. */
export function saundersSimonYip<
  V extends Values = Float64Array,
  B extends ValuesInput = Float64Array,
  C extends ValuesInput = Float64Array,
>(
  A: OperatorInput<V>,
  b: B,
  c: C,
  options?: OrthogonalProcessOptions,
): Promise<SaundersSimonYipResult<ProductOf<ProductOf<V, B>, C>>>;
export async function saundersSimonYip(
  matrix: OperatorInput,
  b: ValuesInput,
  c: ValuesInput,
  options: OrthogonalProcessOptions = {},
): Promise<SaundersSimonYipResult<Values>> {
  const source = toOperatorSource(matrix, 'A');
  const starts = [startVector(b, source.rows, 'b'), startVector(c, source.cols, 'c')];
  const call = { name: 'saundersSimonYip', options, sources: [source], starts, reorthogonalize: false };
  return runProcess(call, async (session, total, reorthogonalize) => {
    const { backend } = session;
    const A = await bindOperator(session, source, { adjoint: true });
    const [V, U] = starts.map((start) => startBasis(backend, start, total));
    const T = backend.coefficients(total + 1, 3);
    const [alphas, betas, gammas] = [DIAGONAL, BELOW, ABOVE].map((band) => T.column(band));
    const [inverse, alphaBar] = backend.scalars(2);
    const [floor, earlier] = [floorOf(backend, A), reorthogonalizer(backend, total, reorthogonalize)];
    const finish = (basis: Block, norms: Block, j: number): void => {
      const [w, against] = [basis.column(j + 1), earlier(basis, j + 1)];
      if (against) orthogonalize(backend, w, against);
      normalizeInto(backend, w, w, { norm: norms.at(j), inverse, floor });
    };
    let { steps, reason } = await runSteps(session, total, (j) => {
      const right = storedRecurrence(V, j, alphas.at(j), (at) => gammas.at(at));
      saundersSimonYipStep(backend, A, { right, left: storedRecurrence(U, j, alphaBar, (at) => betas.at(at)) });
      finish(V, betas, j);
      finish(U, gammas, j);
      backend.stopIf(atMost(max(betas.at(j), gammas.at(j)), 0), 'invariant');
      backend.stopIf(atMost(gammas.at(j), 0), 'U ended');
      backend.stopIf(atMost(betas.at(j), 0), 'V ended');
    });
    if (reason === 'U ended' || reason === 'V ended') {
      const sides = reason === 'U ended' ? { A, U: V, V: U, betas } : { A: adjointOf(A), U, V, betas: gammas };
      ({ steps, reason } = await bidiagonalize(session, { ...sides, alphas, inverse, floor, earlier }, steps, total));
    }
    const [left, right, diagonals] = await backend.read(V.columns(0, steps + 1), U.columns(0, steps + 1), T);
    const [beta, gamma] = starts.map(({ norm }) => norm);
    return {
      V: left,
      U: right,
      beta,
      gamma,
      ...tridiagonalPair(diagonals, steps, 1 / A.scale),
      steps,
      status: statusOf(reason),
    };
  });
}
