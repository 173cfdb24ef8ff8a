// What all preconditioners share.

import type { Matrix } from '../matrix/input.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import type { Operator, ScaledOperator } from '../runtime/operator.ts';
import type { Session } from '../runtime/session.ts';

/** An approximation to the inverse of a scaled matrix, up to a factor. It takes blocks of any width. */
export interface Preconditioner extends Operator {
  /** It only scales entries, so it fuses with the vector work around it and costs next to nothing. */
  readonly entrywise?: boolean;
  /** Set for the factor of a singular matrix. With its null space 'deflated', it gives least-squares solutions. */
  readonly singular?: 'deflated' | 'undeflated';
  /** Takes new values of the matrix in place, where that is cheap. */
  refill?(matrix: Matrix): void;
  /** Frees what it holds outside the back end. */
  close?(): void;
}

export interface Setting {
  readonly session: Session;
  readonly backend: Backend;
  readonly A: ScaledOperator;
  /** Whether `applyAdjoint` is needed. A then has one. */
  readonly adjoint: boolean;
  /** Whether A is Hermitian and the method needs a definite preconditioner. */
  readonly definite: boolean;
  /** The columns of work blocks. */
  readonly width: number;
}

/** A product that takes any number of columns, from one that takes up to `width`. */
export const inGroupsOf =
  (width: number, apply: Operator['apply']): Operator['apply'] =>
  (y: Block, x: Block) => {
    for (let from = 0; from < x.cols; from += width) {
      const to = Math.min(x.cols, from + width);
      apply(y.columns(from, to), x.columns(from, to));
    }
  };
