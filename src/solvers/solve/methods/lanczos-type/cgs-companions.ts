// Conjugate gradients squared, whose residual is P(A)²·r, in each of the three forms (Brezinski and Redivo-Zaglia,
// "Transpose-free Lanczos-type algorithms for nonsymmetric linear systems", 1998). The Orthomin form is Sonneveld's.
import { add, mul, neg, ratio, sqrt, sub } from '../../../../runtime/expression.ts';
import { type Companion, type CompanionSetting, clear, evaluator } from './companion.ts';

export function orthominCgs({ system, guard, shadow, R, X, squares }: CompanionSetting): Companion {
  const { backend, A } = system;
  const [Z, T, v, w] = system.vectors(4);
  const [lambda, alpha, alphaSquared, rho, next, sigma, size] = system.scalars(7);
  return {
    coefficients: [lambda, alpha],
    begin() {
      for (const vector of [Z, T]) backend.copy(vector, R);
      backend.dot(rho, shadow, R);
      guard.lanczos(rho, 1);
    },
    move() {
      A.apply(w, T);
      backend.dot(sigma, shadow, w);
      backend.dot(size, w, w);
      guard.pivot(sigma, sqrt(size));
      system.divide(lambda, rho, sigma);
      backend.combine(v, [1, Z], [neg(lambda), w]);
      backend.axpy(Z, 1, v);
      backend.axpy(X, lambda, Z);
      A.apply(w, Z);
      backend.axpy(R, neg(lambda), w);
      backend.dot(next, shadow, R);
      backend.dot(squares, R, R);
    },
    turn() {
      guard.lanczos(next, sqrt(squares));
      system.divide(alpha, next, rho);
      backend.set(alphaSquared, mul(alpha, alpha));
      backend.set(rho, next);
      backend.combine(Z, [1, R], [alpha, v]);
      backend.combine(T, [1, Z], [alpha, v], [alphaSquared, T]);
    },
  };
}

/** u is P·P₋·r, with the iterate Y. P₊ = (b − ηξ)·P + κ·P₋, where b = 1 − κ. */
export function orthoresCgs({ system, guard, shadow, R, X, squares }: CompanionSetting): Companion {
  const { backend, A } = system;
  const [oldR, oldX, u, Au, Y, t] = system.vectors(6);
  const [eta, kappa, b, delta, rho, before, sigma, size] = system.scalars(8);
  return {
    coefficients: [eta, kappa],
    begin() {
      clear(system, oldR, oldX, u, Au, Y, eta);
      backend.dot(rho, shadow, R);
      guard.lanczos(rho, 1);
    },
    move() {
      A.apply(t, R);
      backend.dot(sigma, shadow, t);
      backend.dot(size, t, t);
      backend.set(delta, neg(ratio(rho, mul(eta, before))));
      backend.set(sigma, add(sigma, mul(delta, rho)));
      guard.pivot(sigma, sqrt(size));
      system.divide(eta, rho, sigma);
      backend.set(kappa, mul(eta, delta));
      backend.set(b, sub(1, kappa));
      backend.set(before, rho);
      // P₊·P₋ and its iterate, then P₊·P and its iterate, then P₊² and its iterate.
      backend.combine(oldR, [neg(eta), Au], [b, u], [kappa, oldR]);
      backend.combine(oldX, [eta, u], [b, Y], [kappa, oldX]);
      backend.combine(u, [neg(eta), t], [b, R], [kappa, u]);
      backend.combine(Y, [eta, R], [b, X], [kappa, Y]);
      A.apply(Au, u);
      backend.combine(t, [neg(eta), Au], [b, u], [kappa, oldR]);
      backend.copy(oldR, R);
      backend.copy(R, t);
      backend.combine(t, [eta, u], [b, Y], [kappa, oldX]);
      backend.copy(oldX, X);
      backend.copy(X, t);
      backend.dot(rho, shadow, R);
      backend.dot(squares, R, R);
    },
    turn: () => guard.lanczos(rho, sqrt(squares)),
  };
}

/**
 * With Q the polynomial of the direction, H is Q²·r, Z is P·Q·r, v is Q·Q₋·r, s is P·Q₋·r, and w = A·v. The variants
 * differ in the vector f whose product gives the next Z: Z itself in 3, s₊ in 2, and Z + s₊ in 1a and 1b.
 */
export function orthodirCgs({ system, guard, shadow, R, X, squares, variant = '3' }: CompanionSetting): Companion {
  const { backend, A } = system;
  const [H, oldH, Z, v, w, s, AH, AAH, AZ, f] = system.vectors(variant === '3' ? 9 : 10);
  const isFirst = variant.startsWith('1');
  const [lambda, t, tBeta, tGamma, sigma, before, moment, overlap, size, secondSize] = system.scalars(10);
  const evaluate = evaluator(system, 4);
  return {
    coefficients: [lambda, t, tBeta, tGamma],
    begin() {
      for (const vector of [H, Z]) backend.copy(vector, R);
      clear(system, oldH, v, w, s, before);
      backend.set(t, 1);
      backend.set(lambda, -1);
    },
    move() {
      if (!isFirst) A.apply(AZ, Z);
      backend.dot(overlap, shadow, variant === '1a' ? R : Z);
      A.apply(AH, H);
      backend.dot(sigma, shadow, AH);
      backend.dot(size, AH, AH);
      A.apply(AAH, AH);
      backend.dot(moment, shadow, AAH);
      backend.dot(secondSize, AAH, AAH);
      guard.lanczos(sigma, sqrt(size));
      // (y, Z) is (y, R) times the ratio of the leading coefficients of Q and P, which is −t₋/λ₋.
      if (variant === '1a') backend.set(overlap, neg(ratio(mul(t, overlap), lambda)));
      system.divide(lambda, overlap, sigma);
      if (f) {
        backend.combine(f, [2, Z], [neg(lambda), AH]);
        backend.axpy(X, lambda, f);
        if (isFirst) A.apply(AZ, f);
        else {
          backend.axpy(R, neg(lambda), AZ);
          backend.axpy(AZ, neg(lambda), AAH);
          backend.combine(f, [1, Z], [neg(lambda), AH]);
        }
        backend.axpy(R, neg(lambda), AZ);
      } else {
        const [twice, squared] = evaluate(mul(2, lambda), mul(lambda, lambda));
        backend.combine(X, [1, X], [twice, Z], [neg(squared), AH]);
        backend.combine(R, [1, R], [neg(twice), AZ], [squared, AAH]);
      }
      backend.dot(squares, R, R);
    },
    turn() {
      backend.set(tGamma, ratio(sigma, mul(before, t)));
      backend.set(before, sigma);
      // t² brings H back to a length near 1.
      backend.set(t, ratio(1, sqrt(sqrt(secondSize))));
      backend.set(tBeta, neg(mul(t, ratio(moment, sigma))));
      backend.set(tGamma, mul(t, tGamma));
      // Z₊ is made of A·f, f and s, and of w and w₊ in the shares of the variant.
      const [own, late] = isFirst ? [0.5, 0.5] : [1, Number(variant === '3')];
      const [ofAf, ofF, ofOldW] = evaluate(mul(own, t), mul(own, tBeta), mul(1 - late, lambda, tGamma));
      backend.combine(AZ, [ofAf, AZ], [ofF, f ?? Z], [neg(tGamma), s], [ofOldW, w]);
      const [ofOldH, ofW, ofV, ofNewW] = evaluate(
        mul(tGamma, tGamma),
        mul(tGamma, t),
        mul(tGamma, tBeta),
        mul(late, lambda),
      );
      backend.combine(oldH, [ofOldH, oldH], [neg(ofW), w], [neg(ofV), v]);
      backend.combine(v, [t, AH], [tBeta, H], [neg(tGamma), v]);
      backend.combine(w, [t, AAH], [tBeta, AH], [neg(tGamma), w]);
      backend.combine(AAH, [t, w], [tBeta, v], [1, oldH]);
      backend.copy(oldH, H);
      backend.copy(H, AAH);
      backend.axpy(AZ, neg(ofNewW), w);
      backend.combine(s, [1, Z], [neg(lambda), AH]);
      backend.copy(Z, AZ);
    },
  };
}
