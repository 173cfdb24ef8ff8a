// The three ways to recur the residual polynomials of Lanczos, as named by Young and Jea ("Generalized
// conjugate-gradient acceleration of nonsymmetrizable iterative methods", 1980). BiCG runs one on each side, and the
// transpose-free method runs one on coefficients from its companion.

import { checkChoice } from '../../../../core/validate.ts';
import type { Block, Scalar } from '../../../../runtime/block.ts';
import { neg } from '../../../../runtime/expression.ts';
import type { Operator } from '../../../../runtime/operator.ts';
import type { LinearSystem } from '../../method.ts';

export const RECURRENCES = ['orthomin', 'orthores', 'orthodir'] as const;

export interface RecurrenceOptions {
  /** The form of 'bicg' and 'transpose-free'. 'orthomin', the default, is the most stable. */
  recurrence?: (typeof RECURRENCES)[number];
}

export const checkRecurrence = (name: string, value: unknown): unknown => checkChoice(name, value, RECURRENCES);

/** One side of a process. The left side has no iterate. */
export interface RecurrenceSide {
  readonly A: Operator;
  readonly r: Block;
  readonly x?: Block;
}

/** A step is `multiply`, then `move` for r and x, then `turn` for the direction. Each form has its own coefficients. */
export interface PolynomialRecurrence {
  /** What is multiplied, and the product. */
  readonly direction: Block;
  readonly product: Block;
  begin(): void;
  multiply(): void;
  move(coefficients: readonly Scalar[]): void;
  turn(coefficients: readonly Scalar[]): void;
}

/** r ← r − λ·A·p, then p ← r + α·p. The coefficients are λ and α. */
export function orthomin(system: LinearSystem, { A, r, x }: RecurrenceSide): PolynomialRecurrence {
  const { backend } = system;
  const [p, product] = system.vectors(2);
  return {
    direction: p,
    product,
    begin: () => backend.copy(p, r),
    multiply: () => A.apply(product, p),
    move([lambda]) {
      backend.axpy(r, neg(lambda), product);
      if (x) backend.axpy(x, lambda, p);
    },
    turn: ([, alpha]) => backend.combine(p, [1, r], [alpha, p]),
  };
}

/**
 * r ← r − η·A·r + κ·(r₋ − r). The coefficients are η and κ. The differences are what is stored, as by Rutishauser,
 * which loses less accuracy than three terms do.
 */
export function orthores(system: LinearSystem, { A, r, x }: RecurrenceSide): PolynomialRecurrence {
  const { backend } = system;
  const [product, dr, dx] = system.vectors(x ? 3 : 2);
  return {
    direction: r,
    product,
    begin() {
      for (const difference of x ? [dr, dx] : [dr]) backend.combine(difference);
    },
    multiply: () => A.apply(product, r),
    move([eta, kappa]) {
      if (x) {
        backend.combine(dx, [eta, r], [neg(kappa), dx]);
        backend.axpy(x, 1, dx);
      }
      backend.combine(dr, [neg(eta), product], [neg(kappa), dr]);
      backend.axpy(r, 1, dr);
    },
    turn() {},
  };
}

/** r ← r − λ·A·z, then z ← t·(A·z + β·z − γ·z₋), where t keeps z in range. The coefficients are λ, t, tβ and tγ. */
export function orthodir(system: LinearSystem, side: RecurrenceSide): PolynomialRecurrence {
  const { backend } = system;
  const base = orthomin(system, side);
  const { direction: z, product } = base;
  const [before] = system.vectors(1);
  return {
    ...base,
    begin() {
      base.begin();
      backend.combine(before);
    },
    turn([, t, tBeta, tGamma]) {
      backend.combine(product, [t, product], [tBeta, z], [neg(tGamma), before]);
      backend.copy(before, z);
      backend.copy(z, product);
    },
  };
}
