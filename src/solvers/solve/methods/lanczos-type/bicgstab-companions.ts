// BiCGStab, whose residual is U(A)·P(A)·r with U a product of factors 1 − ωξ, in each of the three forms (Brezinski and
// Redivo-Zaglia, "Transpose-free Lanczos-type algorithms for nonsymmetric linear systems", 1998).
import { add, mul, neg, ratio, sqrt, sub } from '../../../../runtime/expression.ts';
import { type Companion, type CompanionSetting, clear, stabilizer } from './companion.ts';

/** What the Orthomin and Orthodir forms share: R ← (1 − ωA)·(R − λ·A·Z). `test` is the guard's test of σ. */
function alongDirection({ system, guard, shadow, R, X, squares }: CompanionSetting, test: 'pivot' | 'lanczos') {
  const { backend, A } = system;
  const [Z, AZ, As] = system.vectors(3);
  const [lambda, omega, rho, sigma, size] = system.scalars(5);
  const stabilize = stabilizer(system, omega);
  const begin = (): void => {
    backend.copy(Z, R);
    backend.dot(rho, shadow, R);
  };
  const move = (): void => {
    A.apply(AZ, Z);
    backend.dot(sigma, shadow, AZ);
    backend.dot(size, AZ, AZ);
    guard[test](sigma, sqrt(size));
    system.divide(lambda, rho, sigma);
    backend.axpy(R, neg(lambda), AZ);
    stabilize(As, R);
    backend.combine(X, [1, X], [lambda, Z], [omega, R]);
    backend.axpy(R, neg(omega), As);
    backend.dot(rho, shadow, R);
    backend.dot(squares, R, R);
  };
  return { Z, AZ, lambda, omega, rho, sigma, size, begin, move };
}

export function orthominBicgstab(setting: CompanionSetting): Companion {
  const { system, guard, R, squares } = setting;
  const { Z, AZ, lambda, omega, rho, sigma, begin, move } = alongDirection(setting, 'pivot');
  const [alpha, both] = system.scalars(2);
  return {
    coefficients: [lambda, alpha],
    begin() {
      begin();
      guard.lanczos(rho, 1);
    },
    move,
    turn() {
      guard.lanczos(rho, sqrt(squares));
      system.divide(both, rho, sigma);
      system.divide(alpha, both, omega);
      system.backend.combine(Z, [1, R], [alpha, Z], [neg(both), AZ]);
    },
  };
}

/** u is U·P₋·r, with the iterate Y. */
export function orthoresBicgstab({ system, guard, shadow, R, X, squares }: CompanionSetting): Companion {
  const { backend, A } = system;
  const [u, Y, AR, As] = system.vectors(4);
  const [eta, kappa, b, delta, omega, rho, before, sigma, overlap, size] = system.scalars(10);
  const stabilize = stabilizer(system, omega);
  return {
    coefficients: [eta, kappa],
    begin() {
      clear(system, u, Y, omega);
      backend.dot(rho, shadow, R);
      guard.lanczos(rho, 1);
    },
    move() {
      A.apply(AR, R);
      backend.dot(sigma, shadow, AR);
      backend.dot(size, AR, AR);
      backend.dot(overlap, shadow, u);
      // η = 1/(γ + δ), with γ = ((y, A·R) − δ·(y, u))/ρ.
      backend.set(delta, neg(ratio(rho, mul(omega, before))));
      backend.set(sigma, add(sigma, mul(delta, sub(rho, overlap))));
      guard.pivot(sigma, sqrt(size));
      system.divide(eta, rho, sigma);
      backend.set(kappa, mul(eta, delta));
      backend.set(b, sub(1, kappa));
      backend.set(before, rho);
      // U·P₊ and its iterate wait in u and Y. Then both pairs take the new factor, and change places.
      backend.combine(u, [neg(eta), AR], [b, R], [kappa, u]);
      backend.combine(Y, [eta, R], [b, X], [kappa, Y]);
      stabilize(As, u);
      backend.combine(AR, [1, R], [neg(omega), AR]);
      backend.combine(As, [1, u], [neg(omega), As]);
      backend.combine(u, [1, Y], [omega, u]);
      backend.combine(Y, [1, X], [omega, R]);
      backend.copy(X, u);
      backend.copy(u, AR);
      backend.copy(R, As);
      backend.dot(rho, shadow, R);
      backend.dot(squares, R, R);
    },
    turn: () => guard.lanczos(rho, sqrt(squares)),
  };
}

/** With Q the polynomial of the direction, Z is U·Q·r, v is U·Q₋·r, and w = A·v. Variant 2 finds w from A²·Z. */
export function orthodirBicgstab(setting: CompanionSetting): Companion {
  const { system, shadow } = setting;
  const { backend, A } = system;
  const { Z, AZ, lambda, omega, sigma, size, begin, move } = alongDirection(setting, 'lanczos');
  const [v, w, nextW] = system.vectors(setting.variant === '2' ? 3 : 2);
  const [t, tBeta, tGamma, before, moment, oldMoment, second] = system.scalars(7);
  return {
    coefficients: [lambda, t, tBeta, tGamma],
    begin() {
      begin();
      clear(system, v, w, before, oldMoment);
    },
    move,
    turn() {
      if (nextW) {
        A.apply(nextW, AZ);
        backend.dot(second, shadow, nextW);
        backend.combine(nextW, [1, AZ], [neg(omega), nextW]);
      }
      backend.axpy(Z, neg(omega), AZ);
      backend.combine(AZ, [1, v], [neg(omega), w]);
      backend.copy(v, Z);
      if (nextW) backend.copy(w, nextW);
      else A.apply(w, v);
      backend.dot(moment, shadow, w);
      // γ = −σ/(ω₋·σ₋), and β = (ω·γ·(y, w₋) − σ + (y, w))/(ω·σ).
      backend.set(tGamma, neg(ratio(sigma, before)));
      backend.set(before, mul(omega, sigma));
      if (nextW) system.divide(tBeta, sub(mul(tGamma, oldMoment), second), sigma);
      else system.divide(tBeta, add(mul(omega, tGamma, oldMoment), sub(moment, sigma)), before);
      backend.set(oldMoment, moment);
      backend.set(t, ratio(1, sqrt(size)));
      backend.set(tBeta, mul(t, tBeta));
      backend.set(tGamma, mul(t, tGamma));
      backend.combine(Z, [t, w], [tBeta, v], [neg(tGamma), AZ]);
    },
  };
}
