// What a method of `solve` is given, and what it must say about itself. A method only ever solves A·x = r from x = 0
// for columns r of unit length. Scaling, the start, true residuals and restarts belong to the driver.

import type { Preconditioner } from '../../precondition/preconditioner.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import type { Expression } from '../../runtime/expression.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { Iteration, IterationEnd } from '../../runtime/scheduler.ts';
import type { Session } from '../../runtime/session.ts';

/** Steps for `LinearSystem.iterate`. Recordings with a `key` are kept for as long as `step` is the same function. */
export type LinearSteps = Pick<Iteration, 'step' | 'key' | 'first' | 'watch'> & { readonly count?: number };

export interface LinearSystem {
  readonly session: Session;
  /** Use this one: it need not be the session's own. */
  readonly backend: Backend;
  /** The matrix, with a norm near 1. Unless the method has `ownPreconditioning`, it is A·M, of any norm. */
  readonly A: Operator;
  /** The approximate inverse of A, for a method with `ownPreconditioning`. Otherwise null. */
  readonly M: Preconditioner | null;
  /** Zero at the start of a run. The method leaves its answer here. */
  readonly x: Block;
  /** At the start of a run each column has length 1, or is zero if it needs no work. The method may overwrite it. */
  readonly r: Block;
  /** 1 in each lane that is still iterating, and 0 in the others. */
  readonly active: Scalar;
  /** How many runs have broken down so far. After one, start differently: with a random shadow vector, say. */
  readonly breakdowns: number;
  /** Iterations that are left. */
  readonly remaining: number;

  /** New blocks of the shape of x. */
  vectors(count: number): Block[];
  /** New scalars with a lane for each column of x. */
  scalars(count: number): Scalar[];
  /** target ← a/b. A zero divisor is a breakdown of its lane. Lanes that have ended get 0, which freezes them. */
  divide(target: Scalar, a: Expression, b: Expression): void;
  /** Declares a breakdown in the lanes where the condition holds. The queue stops once no lane is active. */
  breakIf(condition: Expression): void;
  /**
   * Reports ‖r − A·x‖, or an estimate, at least once a step and after x has been updated. It feeds the history and
   * the progress, and stops the queue when every lane has converged or diverged.
   */
  monitor(residualNorm: Expression): void;
  /** Runs steps until a stop, until `count`, or until no iterations are left. It may be called many times in a run. */
  iterate(steps: LinearSteps): Promise<IterationEnd>;
}

/**
 * Solves the system once, setting up its own vectors and scalars first, since it is run again after each restart.
 * To ask for a restart, return before convergence, or stop the queue with the reason 'restart'.
 * Host code that finds a breakdown returns 'breakdown'.
 */
export type MethodRun = () => Promise<unknown>;

export interface LinearMethod<Options = object> {
  /** A and M must be Hermitian. */
  readonly hermitian?: boolean;
  /** The method calls `applyAdjoint`, always or with some options. */
  readonly adjoint?: boolean | ((options: Options) => boolean);
  /** The method takes several columns at once. Otherwise it gets them one by one. */
  readonly batched?: boolean;
  /** The method applies M itself. Otherwise the driver preconditions it from the right. */
  readonly ownPreconditioning?: boolean | ((options: Options) => boolean);
  /** x is current after each step and its residual may rise far, so the driver saves good iterates on the way. */
  readonly erratic?: boolean;
  /** The method's own options, each with a check that throws. */
  readonly options?: { readonly [Name in keyof Options]?: (name: string, value: unknown) => unknown };
  /** Allocates the work space. */
  prepare(system: LinearSystem, options: Options): MethodRun;
}

/** A property of a method that may depend on its options. */
export const holds = <Options>(property: LinearMethod<Options>['adjoint'], options: Options): boolean =>
  typeof property === 'function' ? property(options) : Boolean(property);
