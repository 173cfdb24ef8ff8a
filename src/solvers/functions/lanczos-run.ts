// The plain Lanczos process on a ring of vectors, for one start or a batch. Nothing is reorthogonalised, which delays
// functions of A but does not spoil them: Druskin, Greenbaum and Knizhnerman, SISC 19 (1998). The basis is not kept
// either. A second run gives the same bits, and sums it as it passes.

import { RitzkitError } from '../../core/errors.ts';
import { ROUNDINGS } from '../../drivers/acceptance.ts';
import { normalizeInto } from '../../krylov/arnoldi-step.ts';
import { lanczosStep } from '../../krylov/lanczos-step.ts';
import { tridiagonalEigen } from '../../linalg/host/tridiagonal-ql.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { firstNonFinite, largestMagnitude, realPart } from '../../matrix/values.ts';
import type { Program } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { hypot, mul } from '../../runtime/expression.ts';
import { iterate } from '../../runtime/scheduler.ts';
import { type ActionProblem, KrylovSum } from './problem.ts';

/** Steps between readbacks. A ring of twice as many vectors leaves those of a cycle side by side. */
const CYCLE = 16;

/** T has `alpha` on its diagonal and `beta` beside it. The last β joins it to the next vector, and is 0 if there is none. */
export interface LanczosCoefficients {
  readonly alpha: number[];
  readonly beta: number[];
}

export class LanczosRun {
  /** One for each column of the start. */
  readonly lanes: LanczosCoefficients[];
  steps = 0;
  private readonly problem: ActionProblem;
  private readonly ring: Block;
  private readonly history: Block;
  private readonly inverse: Scalar;
  private readonly programs = new Map<number, Program>();

  /** The columns of `problem.v` have unit length. `vectors` divides twice the cycle. */
  constructor(problem: ActionProblem, vectors = 4) {
    const { session, v } = problem;
    const { backend } = session;
    this.problem = problem;
    this.lanes = Array.from({ length: v.cols }, () => ({ alpha: [], beta: [] }));
    this.ring = backend.block(v.rows, vectors * v.cols);
    this.history = backend.coefficients(4 * CYCLE, v.cols);
    this.inverse = backend.scalar(v.cols);
    backend.copy(this.vector(0), v);
  }

  /** Whether every lane has spanned an invariant subspace. */
  get isExact(): boolean {
    return this.lanes.every(({ beta }) => beta.at(-1) === 0);
  }

  /** Runs up to `steps` in all. `onCycle` is given the vectors from step `first` on, if the ring is long enough. */
  async advanceTo(steps: number, onCycle?: (V: Block, first: number) => void): Promise<void> {
    const { session } = this.problem;
    while (this.steps < steps && !this.isExact) {
      const [first, slot] = [this.steps, this.steps % (2 * CYCLE)];
      const count = Math.min(steps - first, CYCLE - (first % CYCLE));
      const [key, step] = [(k: number) => k % (2 * CYCLE), (k: number) => this.step(k % (2 * CYCLE))];
      const { watched } = await iterate(session, {
        first,
        count,
        key,
        step,
        programs: this.programs,
        watch: [this.history],
      });
      this.lanes.forEach(({ alpha, beta }, lane) => {
        const history = realPart(watched[0].column(lane));
        for (let k = slot; k < slot + count && beta.at(-1) !== 0; k++) {
          alpha.push(history[2 * k]);
          beta.push(history[2 * k + 1]);
        }
      });
      if (firstNonFinite(watched[0].data) >= 0)
        throw new RitzkitError('not-finite', 'A product with A gave NaN or Infinity.');
      this.steps += count;
      onCycle?.(this.ring.columns(slot, slot + count), first);
    }
  }

  private vector(k: number): Block {
    const width = this.lanes.length;
    const first = (k * width) % this.ring.cols;
    return this.ring.columns(first, first + width);
  }

  /** Before the first step, the earlier vector and its β are still zero. */
  private step(slot: number): void {
    const { session, A } = this.problem;
    const { backend } = session;
    const before = (slot + 2 * CYCLE - 1) % (2 * CYCLE);
    const [alpha, norm, beta] = [2 * slot, 2 * slot + 1, 2 * before + 1].map((row) =>
      this.history.rowRange(row, row + 1),
    );
    const w = this.vector(slot + 1);
    lanczosStep(backend, A, { w, current: this.vector(slot), previous: { vector: this.vector(before), beta }, alpha });
    normalizeInto(backend, w, w, {
      norm,
      inverse: this.inverse,
      floor: mul(4 * backend.unitRoundoff, hypot(alpha, beta)),
    });
  }
}

/** V·Y for the Lanczos vectors V of a single start, from a second run. */
export async function sumLanczosVectors(problem: ActionProblem, Y: AnyDense): Promise<KrylovSum> {
  const { session, v } = problem;
  const sum = new KrylovSum(session.backend, v.rows, Y.cols, Y.complex);
  const [weights, { iterations }] = [sum.upload(Y), session];
  await new LanczosRun(problem, 2 * CYCLE).advanceTo(Y.rows, (V, first) => {
    sum.add(V, weights.rowRange(first, first + V.cols));
    session.iterations = iterations;
    session.report({ phase: 'summing the Lanczos vectors', fraction: 0.5 + first / (2 * Y.rows) });
  });
  return sum;
}

/** The Gauss rule of the first `steps` steps: the Ritz values, and the share of the start vector at each. */
export function gaussRule(
  { alpha, beta }: LanczosCoefficients,
  steps = alpha.length,
): { nodes: Float64Array; weights: Float64Array } {
  const [d, e] = [alpha, beta].map((list) => Float64Array.from(list.slice(0, steps)));
  const { values, vectors } = tridiagonalEigen(
    d,
    e,
    new DenseMatrix(
      1,
      d.length,
      d.map((_, k) => Number(k === 0)),
    ),
  );
  return { nodes: values, weights: vectors.data.map((entry) => entry * entry) };
}

/** A value that is negative only by rounding is 0, so that a root can be taken of a semidefinite matrix. */
export const snapped = (values: Float64Array, u: number): Float64Array => {
  const least = -ROUNDINGS * u * largestMagnitude(values);
  return values.map((value) => (value < 0 && value >= least ? 0 : value));
};
