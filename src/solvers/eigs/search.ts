// What a Krylov method is asked to do, and the rules of progress that the restarted methods share.

import type { Complex } from '../../linalg/host/complex.ts';
import { modulus } from '../../linalg/host/complex.ts';
import { blockSize } from '../../linalg/host/schur-form.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Block } from '../../runtime/block.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { EigsProblem, Start } from './problem.ts';

export interface SearchOperator extends Operator {
  /** Set where a product needs the host to wait: this comes first, and `apply` with the same column fetches its result. */
  prepare?(x: Block): Promise<void>;
}

/** The `count` eigenvalues θ of an operator with the highest scores. */
export interface GeneralSearch {
  readonly problem: EigsProblem;
  readonly operator: SearchOperator;
  readonly count: number;
  readonly start: Start;
  /** How many times its default size the basis is to have. */
  readonly widening: number;
  /** Whether the start is the user's, which may lack some wanted direction altogether. */
  readonly distrustsStart: boolean;
  /** Told the Ritz values of each Arnoldi cycle. It gives true to end the search as if its steps had run out. */
  observe?(values: readonly Complex[]): boolean;
  score(theta: Complex): number;
  /** How far apart two values are, in the units of the score. */
  distance(one: Complex, other: Complex): number;
  /** Scores that differ by no more than this are a tie. */
  slack(theta: Complex): number;
  /** The estimated residual to reach. */
  tolerance(theta: Complex): number;
}

export const basisSizeFor = ({ problem, count, widening }: GeneralSearch): number =>
  Math.min(problem.order, problem.options.basisSize ?? widening * Math.max(30, 2 * count + 16));

/** The least count from `count` on that does not split a 2×2 block of T. */
export const wholeBlocks = (T: AnyDense, count: number): number =>
  count > 0 && count < T.rows ? count + blockSize(T, count - 1) - 1 : Math.min(count, T.rows);

/** Fills a column with the given start vector, or at random. */
export function placeStart({ backend }: EigsProblem, column: Block, given: AnyDense | undefined): void {
  if (given) backend.write(column, given);
  else backend.fillRandom(column);
}

/** Reports progress from the ratio of the worst estimated residual to its tolerance. */
export function reportExcess({ session }: EigsProblem, excess: number): void {
  const digits = -Math.log(Math.max(session.tol, 1e-15));
  const fraction = 0.8 * (1 - Math.log(Math.max(1, excess)) / digits);
  session.report({ phase: session.method, fraction, residual: Math.min(1, session.tol * excess) });
}

/** Counts the restarts since a residual last halved. */
export class Stall {
  private best = Infinity;
  private restarts = 0;
  private lastProgress = 0;

  /** Whether none has for `patience` restarts, nor for as many as it took to get there. */
  exceeds(patience: number, residual: number): boolean {
    this.restarts++;
    if (residual < this.best / 2) [this.best, this.lastProgress] = [residual, this.restarts];
    return this.restarts - this.lastProgress > Math.max(patience, this.lastProgress);
  }
}

/** Y ← Op·X. Only A itself takes several columns at once. */
export async function applyToBlock({ problem, operator }: GeneralSearch, Y: Block, X: Block): Promise<void> {
  if (operator === problem.A) return operator.apply(Y, X);
  for (let j = 0; j < X.cols; j++) {
    await operator.prepare?.(X.column(j));
    operator.apply(Y.column(j), X.column(j));
  }
}

/** The residual that these Schur vectors must all meet, since each passes its own on to the later ones. */
export function commonTolerance(
  search: GeneralSearch,
  awaited: readonly Complex[],
  others: readonly Complex[] = [],
): number {
  // No estimate means anything far below the rounding errors of the products.
  const noise = (search.problem.backend.unitRoundoff / 16) * Math.max(...[...others, ...awaited].map(modulus));
  return Math.max(noise, Math.min(...awaited.map(search.tolerance)));
}
