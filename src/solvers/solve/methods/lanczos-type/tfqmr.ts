// Transpose-free QMR (Freund, "A transpose-free quasi-minimal residual algorithm for non-Hermitian linear systems",
// 1993). It quasi-minimises over both directions of each step of CGS, and an iteration takes one of them.
import { hypot, less, mul, neg, not, ratio, sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { clear } from './companion.ts';
import { Guard } from './guard.ts';
import { checkShadow, type ShadowOptions, shadowVectors } from './shadow.ts';

export const tfqmr: LinearMethod<ShadowOptions> = {
  batched: true,
  options: { shadow: checkShadow },
  prepare(system, options) {
    const { backend, A, x, r } = system;
    const [fillShadow, guard] = [shadowVectors(system, options), new Guard(system)];
    // After every second iteration, w is the residual of CGS.
    const [shadow, w, y, Ay, v, d] = system.vectors(6);
    const [alpha, beta, rho, next, sigma, size, length, squares] = system.scalars(8);
    const [tau, pivot, oldShare, newShare, eta, carry, carried] = system.scalars(7);

    const quasiMinimize = (): void => {
      backend.set(length, sqrt(length));
      system.breakIf(not(less(length, 1 / backend.unitRoundoff)));
      backend.set(pivot, hypot(tau, length));
      backend.set(oldShare, ratio(length, pivot));
      backend.set(newShare, ratio(tau, pivot));
      backend.set(tau, mul(tau, oldShare));
      for (const share of [oldShare, newShare]) backend.set(share, mul(system.active, share, share));
      system.divide(carry, carried, alpha);
      backend.set(carried, mul(oldShare, alpha));
      backend.set(eta, mul(newShare, alpha));
      backend.combine(d, [1, y], [carry, d]);
      backend.axpy(x, eta, d);
      // τ only bounds the residual within a factor √m, so the residual itself is recurred.
      backend.combine(r, [oldShare, r], [newShare, w]);
      backend.dot(squares, r, r);
    };
    const firstHalf = (): void => {
      A.apply(Ay, y);
      backend.combine(v, [1, Ay], [beta, v]);
      backend.dot(sigma, shadow, v);
      backend.dot(size, v, v);
      guard.pivot(sigma, sqrt(size));
      system.divide(alpha, rho, sigma);
      backend.axpy(w, neg(alpha), Ay);
      backend.dot(length, w, w);
      quasiMinimize();
      backend.axpy(y, neg(alpha), v);
      system.monitor(sqrt(squares));
    };
    const secondHalf = (): void => {
      A.apply(Ay, y);
      backend.axpy(w, neg(alpha), Ay);
      backend.dot(length, w, w);
      backend.dot(next, shadow, w);
      quasiMinimize();
      system.monitor(sqrt(squares));
      guard.lanczos(next, length);
      system.divide(beta, next, rho);
      backend.set(rho, next);
      backend.combine(v, [1, Ay], [beta, v]);
      backend.combine(y, [1, w], [beta, y]);
    };
    const step = (index: number): void => (index % 2 ? secondHalf() : firstHalf());

    return () => {
      fillShadow(shadow);
      for (const vector of [w, y]) backend.copy(vector, r);
      clear(system, v, d, beta, carried);
      backend.dot(rho, shadow, r);
      backend.set(tau, 1);
      guard.reset();
      guard.lanczos(rho, 1);
      return system.iterate({ step, key: (index) => index % 2 });
    };
  },
};
