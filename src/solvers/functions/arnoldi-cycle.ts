// Cycles of Arnoldi's process on one basis, for the methods that restart from a single vector.

import { RitzkitError } from '../../core/errors.ts';
import { arnoldiColumn, arnoldiStep } from '../../krylov/arnoldi-step.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { firstNonFinite } from '../../matrix/values.ts';
import type { Program } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { atMost, hypot, mul } from '../../runtime/expression.ts';
import { iterate } from '../../runtime/scheduler.ts';
import type { ActionProblem } from './problem.ts';

/** Up to this order a basis may fill much of the space, where only full orthogonality serves, and is cheap. */
const SMALL_ORDER = 2000;

export class ArnoldiCycles {
  /** The caller puts a unit vector in its first column. */
  readonly V: Block;
  private readonly problem: ActionProblem;
  private readonly H: Block;
  private readonly inverse: Scalar;
  private readonly correction?: Block;
  private readonly programs = new Map<number, Program>();

  /**
   * A·V = V·H holds however orthogonal V is. Unless `isStrict` is set, a long vector is made orthogonal only to the last
   * two: Gaudreault, Rainwater and Tokman, "KIOPS: a fast adaptive Krylov subspace solver for exponential integrators" (2018).
   */
  constructor(problem: ActionProblem, basisSize: number, isStrict = false) {
    const { backend } = problem.session;
    const { rows } = problem.v;
    const size = Math.min(basisSize, rows);
    this.problem = problem;
    this.V = backend.block(rows, size + 1);
    this.H = backend.coefficients(size + 1, size);
    this.inverse = backend.scalar();
    this.correction = isStrict || rows <= SMALL_ORDER ? backend.coefficients(size) : undefined;
  }

  /** The (m + 1)×m matrix H. Its last row is zero if the basis spans an invariant subspace. */
  async next(): Promise<AnyDense> {
    const { V, H, inverse, correction, programs } = this;
    const { session, A, limit } = this.problem;
    const { backend } = session;
    const { steps, watched } = await iterate(session, {
      count: Math.max(1, Math.min(H.cols, limit - session.iterations)),
      batch: H.cols,
      programs,
      watch: [H],
      step(j) {
        const floor = mul(4 * backend.unitRoundoff, hypot(H.at(j, j), j ? H.at(j, j - 1) : 0));
        const first = correction ? 0 : Math.max(0, j - 1);
        const against = { basis: V.columns(first, j + 1), h: H.view(first, j, j + 1 - first, 1) };
        arnoldiStep(backend, A, {
          ...arnoldiColumn(V, H, j),
          ...against,
          inverse,
          correction,
          floor: j + 1 === V.rows ? 1e30 : floor,
        });
        backend.stopIf(atMost(H.at(j + 1, j), 0), 'invariant');
      },
    });
    if (firstNonFinite(watched[0].data) >= 0)
      throw new RitzkitError('not-finite', 'A product with A gave NaN or Infinity.');
    return watched[0].submatrix(0, 0, steps + 1, steps);
  }
}
