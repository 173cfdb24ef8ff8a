// The companion whose residual is Aᵏ·P(A)·r, in each of the three forms (Brezinski and Redivo-Zaglia, "Transpose-free
// Lanczos-type algorithms for nonsymmetric linear systems", 1998). It solves nothing itself, and as powers of A soon
// line up, its coefficients lose their digits within some tens of steps.

import type { Scalar } from '../../../../runtime/block.ts';
import { add, mul, neg, ratio, sqrt, sub } from '../../../../runtime/expression.ts';
import type { Companion, CompanionSetting } from './companion.ts';
import { clear } from './companion.ts';

/** ρ = (y, R), and its test for a breakdown. */
function overlapOf({ system, guard, shadow, R, squares }: CompanionSetting): [Scalar, () => void] {
  const [rho] = system.scalars(1);
  const measure = (): void => {
    system.backend.dot(rho, shadow, R);
    system.backend.dot(squares, R, R);
    guard.lanczos(rho, sqrt(squares));
  };
  return [rho, measure];
}

/** TFmin */
export function orthominPowers(setting: CompanionSetting): Companion {
  const { system, shadow, R } = setting;
  const { backend, A } = system;
  const [[Z, AZ], [lambda, alpha, sigma], [rho, measure]] = [system.vectors(2), system.scalars(3), overlapOf(setting)];
  return {
    coefficients: [lambda, alpha],
    begin() {
      backend.copy(Z, R);
      measure();
    },
    move() {
      A.apply(AZ, Z);
      backend.dot(sigma, shadow, AZ);
      system.divide(lambda, rho, sigma);
      backend.combine(Z, [1, R], [neg(lambda), AZ]);
      A.apply(R, Z);
    },
    turn() {
      measure();
      system.divide(alpha, neg(rho), sigma);
      backend.combine(Z, [1, R], [alpha, AZ]);
    },
  };
}

/** TFres1 multiplies by A before it combines, and TFres2 after. `old` is A·u in the first, and u in the second. */
export function orthoresPowers(setting: CompanionSetting): Companion {
  const { system, shadow, R, variant = '2' } = setting;
  const { backend, A } = system;
  const [[u, old, work], [rho, measure]] = [system.vectors(3), overlapOf(setting)];
  const [eta, kappa, b, delta, before, moment, oldMoment] = system.scalars(7);
  return {
    coefficients: [eta, kappa],
    begin() {
      clear(system, old, before, oldMoment);
      measure();
    },
    move() {
      A.apply(u, R);
      backend.dot(moment, shadow, u);
      // η = 1/(γ + δ), with γ = ((y, u₊) − δ·(y, u))/ρ.
      backend.set(delta, ratio(rho, before));
      system.divide(eta, rho, add(moment, mul(delta, sub(rho, oldMoment))));
      backend.set(kappa, mul(eta, delta));
      backend.set(b, sub(1, kappa));
      backend.set(before, rho);
      backend.set(oldMoment, moment);
      if (variant === '1') {
        A.apply(work, u);
        backend.combine(R, [neg(eta), work], [b, u], [kappa, old]);
      } else {
        backend.combine(work, [neg(eta), u], [b, R], [kappa, old]);
        A.apply(R, work);
      }
      backend.copy(old, variant === '1' ? work : u);
    },
    turn: measure,
  };
}

/** TFdir1 and TFdir2 differ in the same way. With Q the polynomial of the direction, Z is Aᵏ·Q·r, v = A·Z and w = A·v. */
export function orthodirPowers({ system, guard, shadow, R, variant = '2' }: CompanionSetting): Companion {
  const { backend, A } = system;
  const [Z, v, w, oldW] = system.vectors(4);
  const [lambda, t, tBeta, tGamma, rho, sigma, before, moment, oldMoment, size] = system.scalars(10);
  return {
    coefficients: [lambda, t, tBeta, tGamma],
    begin() {
      backend.copy(Z, R);
      clear(system, oldW, before, oldMoment);
    },
    move() {
      A.apply(v, Z);
      A.apply(w, v);
      backend.dot(rho, shadow, R);
      backend.dot(sigma, shadow, v);
      backend.dot(moment, shadow, w);
      backend.dot(size, v, v);
      guard.lanczos(sigma, sqrt(size));
      system.divide(lambda, rho, sigma);
      if (variant === '1') {
        A.apply(Z, R);
        backend.combine(R, [1, Z], [neg(lambda), w]);
      } else {
        backend.combine(Z, [1, R], [neg(lambda), v]);
        A.apply(R, Z);
      }
    },
    turn() {
      backend.set(t, ratio(1, sqrt(size)));
      backend.set(tGamma, mul(t, ratio(sigma, before)));
      system.divide(tBeta, sub(mul(tGamma, oldMoment), mul(t, moment)), sigma);
      backend.set(before, sigma);
      backend.set(oldMoment, moment);
      backend.combine(Z, [t, w], [tBeta, v], [neg(tGamma), oldW]);
      backend.copy(oldW, w);
    },
  };
}
