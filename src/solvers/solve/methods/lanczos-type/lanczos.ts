// The two-sided Lanczos process with a progressive, unpivoted LU factorisation of its tridiagonal matrix (Esghir and
// Elalami, "New implementation for nonsymmetric Lanczos method", 2013). Its iterates are those of BiCG.

import { abs, atMost, hypot, mul, neg, ratio, sqrt, sub } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { collapse } from './guard.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';
import { TwoSidedVectors } from './two-sided-vectors.ts';

export const lanczos: LinearMethod<SmoothingOptions> = {
  adjoint: true,
  erratic: true,
  options: SMOOTHING_CHECKS,
  prepare(system, options) {
    const { backend } = system;
    const [process, answer] = [new TwoSidedVectors(system, options), answerOf(system, options)];
    const { alpha, beta, gamma, squares, length } = process;
    const [[g], [eta, lambda, multiplier]] = [system.vectors(1), system.scalars(3)];

    const step = (index: number): void => {
      const right = process.step(index);
      backend.set(multiplier, ratio(gamma, eta));
      backend.set(eta, sub(alpha, mul(beta, multiplier)));
      const size = hypot(ratio(sqrt(squares), length), mul(beta, multiplier));
      system.breakIf(atMost(abs(eta), mul(collapse(system), size)));
      system.divide(lambda, neg(mul(lambda, beta)), eta);
      backend.combine(g, [1, right.current], [neg(multiplier), g]);
      backend.axpy(answer.x, lambda, g);
      answer.report(right.w, mul(abs(lambda), sqrt(squares)), neg(lambda));
      process.finish(index);
    };
    return () => {
      answer.begin();
      process.begin();
      backend.combine(g);
      backend.set(eta, 0);
      backend.set(lambda, -1);
      return system.iterate({ step, key: (index) => index % 3 });
    };
  },
};
