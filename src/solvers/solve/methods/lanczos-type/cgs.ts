// Conjugate gradients squared (Sonneveld, "CGS, a fast Lanczos-type solver for nonsymmetric linear systems", 1989). It
// applies the polynomial of BiCG twice, and so doubles both its convergence and its peaks, without Aᴴ.
import { sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { orthominCgs } from './cgs-companions.ts';
import { Guard } from './guard.ts';
import { shadowVectors } from './shadow.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';

export const cgs: LinearMethod<SmoothingOptions> = {
  batched: true,
  erratic: true,
  options: SMOOTHING_CHECKS,
  prepare(system, options) {
    const [fillShadow, answer, guard] = [shadowVectors(system, options), answerOf(system, options), new Guard(system)];
    const [[shadow], [squares]] = [system.vectors(1), system.scalars(1)];
    const squared = orthominCgs({ system, guard, shadow, R: system.r, X: answer.x, squares });
    const step = (): void => {
      squared.move();
      answer.report(system.r, sqrt(squares));
      squared.turn();
    };
    return () => {
      fillShadow(shadow);
      guard.reset();
      answer.begin();
      squared.begin();
      return system.iterate({ step, key: () => 0 });
    };
  },
};
