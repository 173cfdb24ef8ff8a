// BiCGStab(ℓ) (Sleijpen and Fokkema, "BiCGstab(ℓ) for linear equations involving unsymmetric matrices with complex
// spectrum", 1993). An iteration is one cycle: ℓ steps of BiCG, then the least residual over a polynomial of degree ℓ.

import { checkInteger } from '../../../../core/validate.ts';
import { conj, less, mul, neg, ratio, real, sqrt, sub } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { clear } from './companion.ts';
import { Guard, noiseLevel } from './guard.ts';
import { shadowVectors } from './shadow.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';

export interface BicgstablOptions extends SmoothingOptions {
  /** ℓ in 'bicgstabl', from 1 to 8. The default is 2. */
  degree?: number;
}

/** Past this, the powers of A are too close to dependent to gain anything. */
const HIGHEST_DEGREE = 8;

export const bicgstabl: LinearMethod<BicgstablOptions> = {
  batched: true,
  erratic: true,
  options: { ...SMOOTHING_CHECKS, degree: (name, value) => checkInteger(name, value, 1, HIGHEST_DEGREE) },
  prepare(system, options) {
    const { backend, A, active } = system;
    const { degree = 2 } = options;
    const [fillShadow, answer, guard] = [shadowVectors(system, options), answerOf(system, options), new Guard(system)];
    // r[j] and u[j] are Aʲ times r[0] and u[0].
    const [[shadow], r, u] = [system.vectors(1), [system.r, ...system.vectors(degree)], system.vectors(degree + 1)];
    const [alpha, beta, rho, next, sigma, size, squares, factor] = system.scalars(8);
    // G[i][j] is r[i + 1]ᴴ·r[j + 1], for j ≥ i. c holds the right-hand side, and then the solution.
    const G = Array.from({ length: degree }, () => system.scalars(degree));
    const [c, inverses] = [system.scalars(degree), system.scalars(degree)];

    const report = (): void => {
      backend.dot(squares, r[0], r[0]);
      answer.report(r[0], sqrt(squares));
    };
    const bicgStep = (j: number): void => {
      backend.dot(next, shadow, r[j]);
      backend.dot(size, r[j], r[j]);
      guard.lanczos(next, sqrt(size));
      system.divide(beta, mul(alpha, next), rho);
      backend.set(rho, next);
      for (let i = 0; i <= j; i++) backend.combine(u[i], [1, r[i]], [neg(beta), u[i]]);
      A.apply(u[j + 1], u[j]);
      backend.dot(sigma, shadow, u[j + 1]);
      backend.dot(size, u[j + 1], u[j + 1]);
      guard.pivot(sigma, sqrt(size));
      system.divide(alpha, rho, sigma);
      backend.axpy(answer.x, alpha, u[0]);
      for (let i = 0; i <= j; i++) backend.axpy(r[i], neg(alpha), u[i + 1]);
      report();
      A.apply(r[j + 1], r[j]);
    };
    /** Solves the normal equations by elimination. A power that depends on the lower ones gets the coefficient 0. */
    const findPolynomial = (): void => {
      for (let i = 0; i < degree; i++) {
        backend.dot(c[i], r[i + 1], r[0]);
        for (let j = i; j < degree; j++) backend.dot(G[i][j], r[i + 1], r[j + 1]);
      }
      for (let i = 0; i < degree; i++) {
        backend.set(size, mul(noiseLevel(system), G[i][i]));
        for (let k = 0; k < i; k++) {
          backend.set(factor, mul(conj(G[k][i]), inverses[k]));
          for (let j = i; j < degree; j++) backend.set(G[i][j], sub(G[i][j], mul(factor, G[k][j])));
          backend.set(c[i], sub(c[i], mul(factor, c[k])));
        }
        backend.set(inverses[i], mul(active, less(size, G[i][i]), ratio(1, real(G[i][i]))));
      }
      for (let i = degree - 1; i >= 0; i--) {
        for (let j = i + 1; j < degree; j++) backend.set(c[i], sub(c[i], mul(G[i][j], c[j])));
        backend.set(c[i], mul(c[i], inverses[i]));
      }
    };
    const step = (): void => {
      for (let j = 0; j < degree; j++) bicgStep(j);
      findPolynomial();
      backend.set(rho, neg(mul(c[degree - 1], rho)));
      for (let j = 0; j < degree; j++) backend.axpy(answer.x, c[j], r[j]);
      for (const powers of [u, r]) for (let j = 0; j < degree; j++) backend.axpy(powers[0], neg(c[j]), powers[j + 1]);
      report();
    };

    return () => {
      fillShadow(shadow);
      answer.begin();
      clear(system, u[0], alpha);
      backend.set(rho, 1);
      guard.reset();
      return system.iterate({ step, key: () => 0 });
    };
  },
};
