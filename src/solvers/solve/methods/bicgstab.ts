// BiCGStab (van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG", 1992): each step of BiCG is
// followed by a step of least residual, and Aᴴ is never needed.

import { abs, atMost, mul, neg, ratio, sqrt } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';
import { shadowVectors } from './lanczos-type/shadow.ts';
import type { SmoothingOptions } from './lanczos-type/smoothing.ts';
import { answerOf, SMOOTHING_CHECKS } from './lanczos-type/smoothing.ts';

export const bicgstab: LinearMethod<SmoothingOptions> = {
  batched: true,
  erratic: true,
  options: SMOOTHING_CHECKS,
  prepare(system, options) {
    const { backend, A, r, active } = system;
    const [fillShadow, answer] = [shadowVectors(system, options), answerOf(system, options)];
    const { x } = answer;
    const [shadow, p, v, t] = system.vectors(4);
    const [alpha, beta, omega, rho, next, sigma, squares, both] = system.scalars(8);
    // The shadow vector has length 1. An inner product with it that is this far under the other length is noise.
    const noise = backend.unitRoundoff / 16;

    const step = (): void => {
      A.apply(v, p);
      backend.dot(sigma, shadow, v);
      backend.dot(squares, v, v);
      system.breakIf(atMost(abs(sigma), mul(noise, sqrt(squares))));
      system.divide(alpha, rho, sigma);
      backend.axpy(r, neg(alpha), v);
      A.apply(t, r);
      backend.dot(omega, t, r);
      backend.dot(squares, t, t);
      // t is zero if the first half has solved the system.
      backend.set(omega, mul(active, ratio(omega, squares)));
      backend.combine(x, [1, x], [alpha, p], [omega, r]);
      backend.axpy(r, neg(omega), t);
      backend.dot(next, shadow, r);
      backend.dot(squares, r, r);
      answer.report(r, sqrt(squares));
      system.breakIf(atMost(abs(next), mul(noise, sqrt(squares))));
      system.divide(both, next, sigma);
      system.divide(beta, both, omega);
      backend.set(rho, next);
      backend.combine(p, [1, r], [beta, p], [neg(both), v]);
    };

    return () => {
      if (options.shadow || system.breakdowns) fillShadow(shadow);
      else backend.copy(shadow, r);
      answer.begin();
      backend.copy(p, r);
      backend.dot(rho, shadow, r);
      return system.iterate({ step, key: () => 0 });
    };
  },
};
