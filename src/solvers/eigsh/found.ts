// The pairs of a transformed operator that are locked so far. Their vectors are the first columns of one block,
// and the columns after them are the work space of whatever runs next.

import type { Neighbours } from '../../krylov/missed-values.ts';
import type { HermitianSpace } from '../../krylov/recurrence.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Block } from '../../runtime/block.ts';
import type { EigshProblem } from './problem.ts';
import { transformColumns } from './rayleigh-ritz.ts';
import type { HermitianTransform } from './transform.ts';
import { byPreference, scoreOf } from './wanted.ts';

/** Columns for a probe: its start vector and the recurrence's four. */
export const PROBE_COLUMNS = 5;

export interface Target {
  /** How many pairs, or with a cutoff the most. */
  readonly count: number;
  /** If set, only θ that score above this are wanted. */
  readonly cutoff?: number;
}

export class Found {
  readonly problem: EigshProblem;
  readonly transform: HermitianTransform;
  readonly target: Target;
  readonly block: Block;
  thetas: number[] = [];
  /** The share of the tolerance that estimates must reach. It shrinks when a true residual fails. */
  safety = 0.5;
  /** A further share, for a round that looks again for a value that the last did not find. */
  strictness = 1;
  /** A round that repairs some vectors looks for no more than would bring the count to this. */
  quota = Infinity;
  /** Whether a round should end early once it falls behind the pace that its steps allow. */
  isTrial = false;
  /** Whether every vector has had the last product with an inverse that purifies it. */
  isPure = true;
  /** Unwanted Ritz pairs that the last round left in the first spare columns, followed by their residuals' direction. */
  neighbours: Neighbours | null = null;

  constructor(problem: EigshProblem, transform: HermitianTransform, target: Target, columns: number) {
    this.problem = problem;
    this.transform = transform;
    this.target = target;
    this.block = problem.backend.block(problem.order, columns);
  }

  get count(): number {
    return this.thetas.length;
  }

  get vectors(): Block {
    return this.block.columns(0, this.count);
  }

  get spare(): Block {
    return this.block.columns(this.count);
  }

  get space(): HermitianSpace {
    return { operator: this.transform.operator, metric: this.problem.metric, locked: this.vectors };
  }

  score(theta: number): number {
    return scoreOf(this.transform.which, theta);
  }

  tolerance(theta: number): number {
    const usual = this.safety * this.transform.tolerance(theta);
    const attainable = 100 * this.problem.backend.unitRoundoff * Math.abs(theta);
    return Math.max(this.strictness * usual, Math.min(usual, attainable));
  }

  /** How many of these values, most wanted first, belong in the answer. One that only ties with a locked one does not displace it. */
  admitted(values: readonly number[]): number {
    const { count, cutoff = -Infinity } = this.target;
    const isOut = (theta: number, rank: number): boolean => {
      const bar = this.score(theta) - this.transform.tolerance(theta);
      return (
        this.score(theta) <= cutoff || rank + this.thetas.filter((locked) => this.score(locked) >= bar).length >= count
      );
    };
    const firstOut = values.findIndex(isOut);
    return Math.min(firstOut < 0 ? values.length : firstOut, Math.max(0, this.quota - this.count));
  }

  /** Unlocks the pairs at these positions, and closes the gaps with the last ones. */
  remove(positions: readonly number[]): void {
    for (const at of [...positions].sort((a, b) => b - a)) {
      const last = this.count - 1;
      if (at < last) this.problem.backend.copy(this.block.column(at), this.block.column(last));
      this.thetas[at] = this.thetas[last];
      this.thetas.pop();
    }
  }

  /** Drops the least wanted pairs, so that `added` more fit. */
  makeRoom(added: number): void {
    this.remove(byPreference(this.transform.which, this.thetas).slice(Math.max(0, this.target.count - added)));
  }

  /** Locks the first columns of S·Y with these values. Further columns of S·Y land right after them. */
  async lock(thetas: readonly number[], S: Block, Y: AnyDense, arePure = false): Promise<void> {
    if (thetas.length > 0) this.isPure &&= arePure;
    this.makeRoom(thetas.length);
    await transformColumns(this.problem, S, Y, this.spare.columns(0, Y.cols));
    this.thetas.push(...thetas);
  }

  /** Reports progress from the estimated residuals of the wanted pairs that are not locked, and gives it from 0 to 1. */
  report(thetas: readonly number[], residuals: readonly number[]): number {
    const { session } = this.problem;
    const excess = thetas.map((theta, at) => residuals[at] / this.tolerance(theta) || 0);
    // A pair is as far along as the share of its digits that it has.
    const shares = excess.map((ratio) =>
      Math.min(1, Math.max(0, 1 + Math.log(ratio) / Math.log(Math.max(session.tol, 1e-15)))),
    );
    const done =
      shares.reduce((sum, share) => sum + share, this.count) / Math.max(this.target.count, this.count + shares.length);
    session.report({ phase: session.method, fraction: 0.8 * done, residual: session.tol * Math.max(0, ...excess) });
    return done;
  }
}

/** How a round ended. After 'out-of-steps' and 'breakdown' it has locked its best estimates. */
export type RoundEnd = 'added' | 'nothing-better' | 'out-of-steps' | 'breakdown';

/** Makes the search for `count` pairs of a transformed operator. */
export type SearchMethod = (problem: EigshProblem, transform: HermitianTransform, count: number) => HermitianSearch;

/** A method, as rounds that each look for wanted pairs in the complement of the locked ones. */
export interface HermitianSearch {
  /** Columns that it needs in `found.block`, the locked ones included. */
  readonly columns: number;
  /** Start vectors that a round takes. They wait in the first spare columns. */
  readonly width: number;
  /** Allocates what all rounds share, and gives the function that runs one, for at most `steps` steps. */
  prepare(found: Found): (steps: number) => Promise<RoundEnd>;
}
