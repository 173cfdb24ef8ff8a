// The scaled system on the device: its right-hand sides, its iterate, and the true residual of that.

import {
  type CorrectionRequest,
  type Goal,
  type Refinable,
  type Refinement,
  refine,
} from '../../drivers/refinement.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import { Runner, type RunnerSetup } from './runner.ts';

export class DeviceIterate implements Refinable {
  readonly runner: Runner;
  /** The caller fills this, with columns of a length near 1. */
  readonly b: Block;
  /** The caller may put a start here. It ends as the answer. */
  readonly best: Block;

  private readonly backend: Backend;
  private readonly A: Operator;
  private readonly x: Block;
  private readonly squares: Scalar;
  private readonly factors: Scalar;
  /** Residuals are relative to these. */
  private references: readonly number[] = [];
  /** The residuals of `x` and of `best`. */
  private latest: number[] = [];
  private kept: number[] = [];
  /** Whether the caller will want the answer on the host, and the iterate as it came with the last residual. */
  private fetching = false;
  private fetched: AnyDense | null = null;

  constructor(setup: RunnerSetup) {
    this.runner = new Runner(setup);
    this.backend = setup.backend;
    this.A = setup.A;
    [this.b, this.best, this.x] = this.runner.vectors(3);
    [this.squares, this.factors] = this.runner.scalars(2);
  }

  /**
   * Solves A·best = b, from the start in `best` or from zero. `lengths` are those of the columns of b. Residuals are
   * relative to `references`, which differ from them when b is itself a residual.
   */
  async solve(goal: Goal, hasStart: boolean, lengths: readonly number[], references = lengths): Promise<Refinement> {
    const { backend, x, best, runner } = this;
    this.references = references.map((length) => length || 1);
    this.fetched = null;
    const fromZero = lengths.map((length, j) => length / this.references[j]);
    let start = fromZero;
    backend.copy(runner.r, this.b);
    if (hasStart) {
      backend.copy(x, best);
      start = await this.measure(false);
    }
    // A start is of no use if b is zero, or if b is lost in the rounding of A·x₀.
    start = start.map((residual, j) => {
      if (hasStart && residual * backend.unitRoundoff < fromZero[j]) return residual;
      for (const block of [x, best]) backend.combine(block.column(j));
      if (hasStart) backend.copy(runner.r.column(j), this.b.column(j));
      return fromZero[j];
    });
    runner.beginHistory(start);
    this.kept = [...start];
    return refine(runner.session, this, start, goal);
  }

  /** `solve`, and the answer on the host. It usually comes in the same readback as the last residual. */
  async solveAndRead(...args: Parameters<DeviceIterate['solve']>): Promise<Refinement & { x: AnyDense }> {
    this.fetching = true;
    const outcome = await this.solve(...args);
    return { ...outcome, x: this.fetched ?? (await this.backend.read(this.best))[0] };
  }

  async advance(request: CorrectionRequest): Promise<Refinement> {
    const { backend, runner, factors, x } = this;
    const lengths = request.residuals.map((residual, j) =>
      request.reductions[j] < 1 ? residual * this.references[j] : 0,
    );
    backend.write(
      factors,
      lengths.map((length) => length && 1 / length),
    );
    backend.combine(runner.r, [factors, runner.r]);
    const { correction, ends, estimates } = await runner.run(request);
    backend.write(factors, lengths);
    backend.axpy(x, factors, correction);
    const residuals = await this.measure(this.fetching && ends.every((end) => end === 'estimate-met'));
    const isBest = (residual: number, j: number): boolean => residual <= request.tol || residual < this.kept[j];
    if (!residuals.every(isBest)) this.fetched = null;
    this.latest = residuals;
    // A cycle whose estimate has run far ahead of the truth has reached the limit of this precision.
    const drifted = (j: number): boolean => residuals[j] > 10 * estimates[j] * request.residuals[j];
    return { residuals, ends: ends.map((end, j) => (end === 'restart' && drifted(j) ? 'estimate-met' : end)) };
  }

  keep(column: number): void {
    this.kept[column] = this.latest[column];
    this.backend.copy(this.best.column(column), this.x.column(column));
  }

  restore(column: number): void {
    this.backend.copy(this.x.column(column), this.best.column(column));
    this.queueResidual(this.runner.r.column(column), column);
  }

  /** r ← b − A·x, for the columns from `first`. */
  private queueResidual(r: Block, first = 0): void {
    this.A.apply(r, this.x.columns(first, first + r.cols));
    this.backend.combine(r, [1, this.b.columns(first, first + r.cols)], [-1, r]);
  }

  private async measure(fetch: boolean): Promise<number[]> {
    const { backend, squares } = this;
    const { r } = this.runner;
    this.queueResidual(r);
    backend.dot(squares, r, r);
    const [sums, x = null] = await backend.read(squares, ...(fetch ? [this.x] : []));
    this.fetched = x;
    return this.references.map((reference, j) => Math.sqrt(sums.re[j]) / reference);
  }
}
