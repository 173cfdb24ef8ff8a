// The two-sided Lanczos process with a progressive, unpivoted LU factorisation of its tridiagonal matrix (Esghir and
// Elalami, "New implementation for nonsymmetric Lanczos method", 2013). Its iterates are those of BiCG.

import { balancePair, twoSidedLanczosStep } from '../../../../krylov/two-sided-step.ts';
import { abs, atMost, hypot, mul, neg, ratio, sqrt, sub } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { collapse } from './guard.ts';
import { rotating } from './rotating.ts';
import { shadowVectors } from './shadow.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';

export const lanczos: LinearMethod<SmoothingOptions> = {
  adjoint: true,
  erratic: true,
  options: SMOOTHING_CHECKS,
  prepare(system, options) {
    const { backend, A, r } = system;
    const [fillShadow, answer] = [shadowVectors(system, options), answerOf(system, options)];
    const [V, W, [g]] = [system.vectors(3), system.vectors(3), system.vectors(1)];
    const [alpha, alphaBar, beta, gamma, omega, eta, lambda, multiplier, squares, length, ...inverses] =
      system.scalars(12);
    const noise = collapse(system);

    const step = (index: number): void => {
      const [right, left] = [rotating(V, index, gamma, alpha), rotating(W, index, beta, alphaBar)];
      twoSidedLanczosStep(backend, A, { right, left });
      backend.dot(omega, left.w, right.w);
      backend.dot(squares, right.w, right.w);
      backend.set(multiplier, ratio(gamma, eta));
      backend.set(eta, sub(alpha, mul(beta, multiplier)));
      // ‖q‖/‖v‖ stands for the size of A. Since wᴴv = 1, ω is measured against the square of it.
      const size = hypot(ratio(sqrt(squares), length), mul(beta, multiplier));
      system.breakIf(atMost(abs(eta), mul(noise, size)));
      system.divide(lambda, neg(mul(lambda, beta)), eta);
      backend.combine(g, [1, right.current], [neg(multiplier), g]);
      backend.axpy(answer.x, lambda, g);
      answer.report(right.w, mul(abs(lambda), sqrt(squares)), neg(lambda));
      backend.set(length, ratio(sqrt(squares), length));
      system.breakIf(atMost(abs(omega), mul(noise, length, length)));
      balancePair(backend, { q: right.w, p: left.w, omega, beta, gamma, inverses });
      backend.set(length, ratio(sqrt(squares), beta));
    };

    return () => {
      answer.begin();
      fillShadow(W[0]);
      backend.copy(V[0], r);
      for (const vector of [V[2], W[2], g]) backend.combine(vector);
      backend.dot(omega, W[0], r);
      system.breakIf(atMost(abs(omega), noise));
      balancePair(backend, { q: V[0], p: W[0], omega, beta, gamma, inverses });
      backend.set(length, inverses[0]);
      backend.set(eta, 0);
      backend.set(lambda, -1);
      return system.iterate({ step, key: (index) => index % 3 });
    };
  },
};
