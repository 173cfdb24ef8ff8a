// BiCGStab (van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG", 1992): each step of BiCG is
// followed by a step of least residual, and Aᴴ is never needed.
import { abs, atMost, mul, neg, ratio, sqrt } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';

export const bicgstab: LinearMethod = {
  batched: true,
  erratic: true,
  prepare(system) {
    const { backend, A, x, r, active } = system;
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
      system.monitor(sqrt(squares));
      system.breakIf(atMost(abs(next), mul(noise, sqrt(squares))));
      system.divide(both, next, sigma);
      system.divide(beta, both, omega);
      backend.set(rho, next);
      backend.combine(p, [1, r], [beta, p], [neg(both), v]);
    };

    return () => {
      backend.copy(shadow, r);
      if (system.breakdowns) {
        backend.fillRandom(shadow);
        backend.normalize(shadow, shadow, squares, sigma);
      }
      backend.copy(p, r);
      backend.dot(rho, shadow, r);
      return system.iterate({ step, key: () => 0 });
    };
  },
};
