// What the methods for f(A)·v share: the problem, sums of Krylov vectors, and the verdict on an estimated error.

import { bearableShare, excessOf } from '../../drivers/acceptance.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { ScaledOperator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';

/** One column for each function. Its true values are these times e^exponent, which keeps exponentials in range. */
export interface ScaledColumns {
  readonly X: AnyDense;
  readonly exponents: Float64Array;
}

/** Some functions at points of the spectrum of the scaled matrix. */
export type SpectralFunctions = (points: Float64Array) => ScaledColumns;

export interface ActionProblem {
  readonly session: Session;
  readonly A: ScaledOperator;
  /** A vector of unit length. */
  readonly v: Block;
  /** The value of `session.iterations` at which to give up. */
  readonly limit: number;
}

export interface FunctionAction extends ScaledColumns {
  /** The estimated error of each column, over its length. */
  readonly errors: Float64Array;
  readonly status: Status;
}

export interface ActionSizes {
  /** The estimated errors from ending early, and from rounding. */
  readonly truncation: number;
  readonly rounding: number;
  /** ‖x‖, and the size beside which rounding is borne. */
  readonly size: number;
  readonly reach: number;
}

/**
 * The verdict on a set of columns. It is 'max-iterations' while more steps would help. As in `solve`, the default
 * tolerance gives way to what rounding explains, and one that the caller gave does not.
 */
export function judgeAction(
  session: Session,
  columns: readonly ActionSizes[],
): Pick<FunctionAction, 'errors' | 'status'> {
  const { tol, options, backend } = session;
  const errors = Float64Array.from(columns, ({ truncation, rounding, size }) =>
    Math.min(excessOf(truncation + rounding, size), Number.MAX_VALUE),
  );
  const failing = columns.filter((_, j) => !(errors[j] <= tol));
  if (failing.some(({ truncation, rounding }) => !(truncation <= rounding)))
    return { errors, status: 'max-iterations' };
  const isBorne = ({ rounding, reach }: ActionSizes): boolean =>
    options.tol === undefined && rounding <= bearableShare(backend.unitRoundoff) * reach;
  return { errors, status: failing.every(isBorne) ? 'converged' : 'stagnated' };
}

/** How each function moves when the points move by `rounding`, towards their middle so as to stay in its domain. */
export function movedBy(f: SpectralFunctions, points: Float64Array, at: ScaledColumns, rounding: number): AnyDense {
  const middle = (points[0] + points[points.length - 1]) / 2;
  const moved = f(points.map((point) => point + (point > middle ? -rounding : rounding)));
  return rescaled(moved, at.exponents).plus(at.X, -1);
}

/** The columns under other exponents. What would overflow is merely huge. */
export const rescaled = ({ X, exponents }: ScaledColumns, others: Float64Array): AnyDense =>
  X.scaledBy({ cols: exponents.map((own, j) => Math.exp(Math.min(300, own - others[j]))) });

/** V·Y, where the columns of V arrive a few at a time. A real back end takes the parts of a complex Y side by side. */
export class KrylovSum {
  readonly X: Block;
  private readonly backend: Backend;
  private readonly isSplit: boolean;

  constructor(backend: Backend, rows: number, cols: number, complex: boolean) {
    this.backend = backend;
    this.isSplit = complex && !backend.complex;
    this.X = backend.block(rows, this.isSplit ? 2 * cols : cols);
  }

  /** Puts Y on the back end, in the form that `add` takes rows of. */
  upload(Y: AnyDense): Block {
    if (!this.isSplit) return this.backend.upload(Y);
    const parts = new DenseMatrix(Y.rows, 2 * Y.cols);
    parts.data.set(Y.re);
    if (Y.im) parts.data.set(Y.im, Y.re.length);
    return this.backend.upload(parts);
  }

  add(V: Block, Y: Block): void {
    this.backend.gemm(this.X, V, Y, { beta: 1 });
  }

  /** The sum, or another block of its shape. */
  async read(block = this.X): Promise<AnyDense> {
    const [X] = await this.backend.read(block);
    const half = X.re.length / 2;
    return this.isSplit ? new DenseMatrix(X.rows, X.cols / 2, { re: X.re.slice(0, half), im: X.re.slice(half) }) : X;
  }
}
