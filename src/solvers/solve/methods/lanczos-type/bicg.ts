// Biconjugate gradients (Lanczos, 1952; Fletcher, 1976) in its three forms, which Gutknecht calls BiOMin, BiORes and
// BiODir ("Lanczos-type solvers for nonsymmetric linear systems of equations", 1997). Their iterates are equal in
// exact arithmetic: r is orthogonal to the Krylov space of Aᴴ and the shadow vector.

import { adjointOf } from '../../../../krylov/golub-kahan-step.ts';
import type { Scalar } from '../../../../runtime/block.ts';
import { add, conj, mul, neg, ratio, sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod, LinearSystem } from '../../method.ts';
import { Guard } from './guard.ts';
import {
  checkRecurrence,
  orthodir,
  orthomin,
  orthores,
  type PolynomialRecurrence,
  type RecurrenceOptions,
} from './recurrences.ts';
import { shadowVectors } from './shadow.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';

interface Sides {
  readonly system: LinearSystem;
  readonly right: PolynomialRecurrence;
  readonly left: PolynomialRecurrence;
  readonly guard: Guard;
  /** r̃ᴴr and ‖r‖², as of the last `move`. */
  readonly rho: Scalar;
  readonly squares: Scalar;
  /** Moves both sides, and reports the new residual. */
  move(right: readonly Scalar[], left: readonly Scalar[]): void;
}

/** A step, and the scalars that it needs at zero when a run starts. */
type BicgForm = (sides: Sides) => { step(): void; readonly memory: readonly Scalar[] };

/** Queues both products, then σ = p̃ᴴAp and ‖Ap‖². */
function multiply({ system, right, left }: Sides, sigma: Scalar, squares: Scalar): void {
  left.multiply();
  right.multiply();
  system.backend.dot(sigma, left.direction, right.product);
  system.backend.dot(squares, right.product, right.product);
}

const bioMin: BicgForm = (sides) => {
  const { system, right, left, guard, rho, squares } = sides;
  const { backend } = system;
  const [lambda, alpha, lambdaBar, alphaBar, sigma, size, before] = system.scalars(7);
  const step = (): void => {
    multiply(sides, sigma, size);
    guard.pivot(sigma, sqrt(size));
    system.divide(lambda, rho, sigma);
    backend.set(lambdaBar, conj(lambda));
    backend.set(before, rho);
    sides.move([lambda], [lambdaBar]);
    guard.lanczos(rho, sqrt(squares));
    system.divide(alpha, rho, before);
    backend.set(alphaBar, conj(alpha));
    right.turn([lambda, alpha]);
    left.turn([lambdaBar, alphaBar]);
  };
  return { step, memory: [] };
};

const bioRes: BicgForm = (sides) => {
  const { system, guard, rho, squares } = sides;
  const { backend } = system;
  const [eta, kappa, etaBar, kappaBar, sigma, size, before, delta] = system.scalars(8);
  const step = (): void => {
    multiply(sides, sigma, size);
    // η = 1/(γ + δ), with γ = σ/ρ and δ = −ρ/(η₋ρ₋).
    backend.set(delta, neg(ratio(rho, mul(eta, before))));
    backend.set(sigma, add(sigma, mul(delta, rho)));
    guard.pivot(sigma, sqrt(size));
    system.divide(eta, rho, sigma);
    backend.set(kappa, mul(eta, delta));
    backend.set(etaBar, conj(eta));
    backend.set(kappaBar, conj(kappa));
    backend.set(before, rho);
    sides.move([eta, kappa], [etaBar, kappaBar]);
    guard.lanczos(rho, sqrt(squares));
  };
  return { step, memory: [eta] };
};

/** It never divides by ρ, so it gets past a Lanczos breakdown. Its directions have lengths near 1. */
const bioDir: BicgForm = (sides) => {
  const { system, right, left, guard } = sides;
  const { backend, r, active } = system;
  const [ofRight, ofLeft] = [system.scalars(4), system.scalars(4)];
  const [sigma, before, size, leftSize, moment, overlap] = system.scalars(6);
  const [[lambda, t, tBeta, tGamma], [lambdaBar, s, sBeta, sGamma]] = [ofRight, ofLeft];
  const step = (): void => {
    multiply(sides, sigma, size);
    backend.dot(overlap, left.direction, r);
    backend.dot(moment, left.product, right.product);
    backend.dot(leftSize, left.product, left.product);
    guard.lanczos(sigma, sqrt(size));
    system.divide(lambda, overlap, sigma);
    backend.set(lambdaBar, conj(lambda));
    // Each side's γ is σ/σ₋ over the other side's last scaling.
    backend.set(tGamma, ratio(sigma, mul(before, s)));
    backend.set(sGamma, conj(ratio(sigma, mul(before, t))));
    backend.set(before, sigma);
    backend.set(t, mul(active, ratio(1, sqrt(size))));
    backend.set(s, mul(active, ratio(1, sqrt(leftSize))));
    backend.set(moment, neg(ratio(moment, sigma)));
    backend.set(tBeta, mul(t, moment));
    backend.set(sBeta, mul(s, conj(moment)));
    backend.set(tGamma, mul(t, tGamma));
    backend.set(sGamma, mul(s, sGamma));
    sides.move(ofRight, ofLeft);
    right.turn(ofRight);
    left.turn(ofLeft);
  };
  return { step, memory: [before] };
};

export const bicg: LinearMethod<SmoothingOptions & RecurrenceOptions> = {
  adjoint: true,
  batched: true,
  erratic: true,
  options: { ...SMOOTHING_CHECKS, recurrence: checkRecurrence },
  prepare(system, options) {
    const { backend, A, r } = system;
    const { recurrence = 'orthomin' } = options;
    const [fillShadow, answer, guard] = [shadowVectors(system, options), answerOf(system, options), new Guard(system)];
    const [[shadow], [rho, squares]] = [system.vectors(1), system.scalars(2)];
    const recur = { orthomin, orthores, orthodir }[recurrence];
    const [right, left] = [recur(system, { A, r, x: answer.x }), recur(system, { A: adjointOf(A), r: shadow })];
    const move: Sides['move'] = (ofRight, ofLeft) => {
      right.move(ofRight);
      left.move(ofLeft);
      backend.dot(rho, shadow, r);
      backend.dot(squares, r, r);
      answer.report(r, sqrt(squares));
    };
    const form = { orthomin: bioMin, orthores: bioRes, orthodir: bioDir }[recurrence];
    const { step, memory } = form({ system, right, left, guard, rho, squares, move });
    return () => {
      fillShadow(shadow);
      for (const part of [answer, right, left]) part.begin();
      for (const scalar of memory) backend.set(scalar, 0);
      backend.dot(rho, shadow, r);
      guard.reset();
      if (recurrence !== 'orthodir') guard.lanczos(rho, 1);
      return system.iterate({ step, key: () => 0 });
    };
  },
};
