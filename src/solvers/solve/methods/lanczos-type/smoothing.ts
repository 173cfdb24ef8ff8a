// Minimal-residual smoothing (Schönauer, 1987; Weiss, 1990; see Zhou and Walker, "Residual smoothing techniques for
// iterative methods", 1994). The answer moves towards each new iterate as far as lowers its residual most.

import { checkBoolean } from '../../../../core/validate.ts';
import type { Coefficient } from '../../../../runtime/backend.ts';
import type { Block } from '../../../../runtime/block.ts';
import { type Expression, less, mul, neg, not, ratio, real, sqrt } from '../../../../runtime/expression.ts';
import type { LinearSystem } from '../../method.ts';
import { checkShadow, type ShadowOptions } from './shadow.ts';

export interface SmoothingOptions extends ShadowOptions {
  /** Minimal-residual smoothing: the residual never rises, for two more inner products a step. */
  smoothing?: boolean;
}

export const SMOOTHING_CHECKS = { shadow: checkShadow, smoothing: checkBoolean };

export interface SmoothedIterate {
  /** Where the method keeps its own iterate. */
  readonly x: Block;
  /** Call it at the start of a run, before r changes. */
  begin(): void;
  /** Monitors that iterate, whose residual is factor·r and has this length. */
  report(r: Block, length: Expression, factor?: Coefficient): void;
}

export function answerOf(system: LinearSystem, { smoothing }: SmoothingOptions): SmoothedIterate {
  if (!smoothing) return { x: system.x, begin() {}, report: (_, length) => system.monitor(length) };
  const { backend, active } = system;
  const [x, smoothed, change] = system.vectors(3);
  const [theta, squares] = system.scalars(2);
  return {
    x,
    begin() {
      backend.combine(x);
      backend.copy(smoothed, system.r);
    },
    report(r, length, factor = 1) {
      system.breakIf(not(less(length, 1 / backend.unitRoundoff)));
      backend.combine(change, [factor, r], [-1, smoothed]);
      backend.dot(theta, change, smoothed);
      backend.dot(squares, change, change);
      backend.set(theta, mul(active, ratio(neg(theta), real(squares))));
      backend.axpy(smoothed, theta, change);
      backend.combine(system.x, [1, system.x], [neg(theta), system.x], [theta, x]);
      backend.dot(squares, smoothed, smoothed);
      system.monitor(sqrt(squares));
    },
  };
}
