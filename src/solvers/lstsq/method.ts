// What a method of `lstsq` is given, and what it hands back. Its matrix has the damping stacked under it, and its
// spaces hold the weights, so it solves a plain problem. Stopping, true residuals and restarts belong to the driver.
import type { Backend } from '../../runtime/backend.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import type { Expression } from '../../runtime/expression.ts';
import type { AnyLstsqOptions } from './options.ts';
import type { Damping, LstsqProblem } from './problem.ts';
import type { Mapping } from './space.ts';

export interface LstsqTask extends Mapping {
  readonly backend: Backend;
  /** The problem without its damping, and that damping. */
  readonly problem: LstsqProblem;
  readonly damping: Damping;
  readonly options: AnyLstsqOptions;
  /** The residual and Aᴴ times it, where the method starts. They are valid only while it sets itself up. */
  readonly r: Block;
  readonly gradient: Block;
  /** Set if the weight of `right` is only a preconditioner, so that the gradient must be estimated without it. */
  readonly estimatesPlainly?: boolean;
  /** x ← x + length·direction. With a trust region, the step is cut at its boundary and the iteration ends. */
  advance(length: Scalar, direction: Block): void;
}

export interface LstsqSteps {
  step(index: number): void;
  /** Steps with equal keys queue the same operations. By default they all do. */
  key?(index: number): number;
  /** Estimates of ‖r‖ and ‖Aᴴr‖ after a step. */
  readonly residual: Expression;
  readonly gradient: Expression;
  /** Set if `gradient` is that of the iterate before, so that it cannot be compared with the true one. */
  readonly isLate?: boolean;
  /** Further estimates to record, by name. */
  readonly tracks?: Readonly<Record<string, Expression>>;
  /** Further conditions that end the iteration after a step, by reason. */
  stops?(): Readonly<Record<string, Expression>>;
  /** Told of such a reason. If it returns true, it has dealt with it and the iteration goes on. */
  recover?(reason: string): boolean;
}

/** Allocates its work space and queues its start. It is called again for each restart. */
export type Method = (task: LstsqTask) => LstsqSteps;
