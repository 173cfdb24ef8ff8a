// QMR on the look-ahead Lanczos process (Freund and Nachtigal, "QMR: a quasi-minimal residual method for non-Hermitian
// linear systems", 1991). Nearly all steps are regular, and those run in batches. When the new pair of vectors is close
// to orthogonal, the look-ahead process takes the same pair over, reads at each step, and hands back once it is past.

import { RitzkitError } from '../../../../core/errors.ts';
import { checkBoolean, checkChoice } from '../../../../core/validate.ts';
import { finishNorm } from '../../../../krylov/arnoldi-step.ts';
import { LONGEST_BLOCK, LookAheadLanczos } from '../../../../krylov/look-ahead.ts';
import { twoSidedLanczosStep } from '../../../../krylov/two-sided-step.ts';
import { norm2 } from '../../../../matrix/values.ts';
import { abs, atMost, conj, hypot, mul, ratio, sqrt } from '../../../../runtime/expression.ts';
import type { LinearMethod, LinearSystem, MethodRun } from '../../method.ts';
import { clear } from './companion.ts';
import { collapse } from './guard.ts';
import { QuasiMinimizer } from './quasi-minimizer.ts';
import { rotating } from './rotating.ts';
import { checkShadow, type ShadowOptions, shadowVectors } from './shadow.ts';
import { type Structure, simplifiedQmr } from './simplified-qmr.ts';

export interface QmrOptions extends ShadowOptions {
  /** Whether 'qmr' steps over breakdowns, which is the default, or restarts at them. */
  lookAhead?: boolean;
  /**
   * Promises 'qmr' that A = Aᵀ, or that A is Toeplitz, and the same of the preconditioner. It then takes one product
   * an iteration and no adjoint, and restarts at a breakdown.
   */
  structure?: Structure;
}

/** Look-ahead is consulted when the cosine between the two vectors falls by this factor in one step. */
const SUSPECT_FALL = 1e-3;
/** `stats.notes` lists this many look-ahead blocks. */
const MOST_NOTES = 5;

function generalQmr(system: LinearSystem, options: QmrOptions): MethodRun {
  const { session, backend, A, r } = system;
  const { lookAhead = true } = options;
  const fillShadow = shadowVectors(system, options);
  const minimizer = new QuasiMinimizer(system, 3);
  // The vectors have unit length, and δ = wᴴv. ρ and ξ are the lengths that the newest v and w had.
  const [V, W] = [system.vectors(3), system.vectors(3)];
  const [alpha, alphaBar, gamma, leftGamma, delta, before, next, rho, xi, overRho, overXi] = system.scalars(11);
  const noise = collapse(system);

  const prepareStep = (): void => {
    backend.set(gamma, mul(xi, ratio(delta, before)));
    backend.set(leftGamma, mul(rho, conj(ratio(delta, before))));
    if (lookAhead) backend.stopIf(atMost(abs(delta), mul(SUSPECT_FALL, abs(before))), 'look-ahead');
    else system.breakIf(atMost(abs(delta), mul(noise, abs(before))));
  };
  const step = (n: number): void => {
    const [right, left] = [rotating(V, n, gamma, alpha), rotating(W, n, leftGamma, alphaBar)];
    twoSidedLanczosStep(backend, A, { right, left, delta });
    backend.dot(rho, right.w, right.w);
    backend.dot(xi, left.w, left.w);
    backend.dot(next, left.w, right.w);
    finishNorm(backend, { norm: rho, inverse: overRho });
    finishNorm(backend, { norm: xi, inverse: overXi });
    minimizer.rotate(n, [gamma, alpha, rho]);
    backend.combine(left.w, [overXi, left.w]);
    backend.combine(right.w, [overRho, right.w]);
    minimizer.move(n, 3, right.current, right.w);
    // If the left space has ended, no look-ahead can help.
    system.breakIf(atMost(xi, mul(noise, hypot(alpha, leftGamma))));
    backend.set(before, delta);
    backend.set(delta, mul(next, overRho, overXi));
    prepareStep();
  };

  /** Runs the look-ahead process from step `first` until it has made a block of one. Gives the next step, or an end. */
  async function stepOver(first: number): Promise<number | 'breakdown' | 'ended'> {
    const process = new LookAheadLanczos(backend, A, { rule: 'blocks' });
    const wide = new QuasiMinimizer(system, 2 * LONGEST_BLOCK + 1);
    const column = backend.coefficients(2 * LONGEST_BLOCK + 1);
    const keepPair = (n: number): void => {
      backend.copy(V[n % 3], process.right);
      backend.copy(W[n % 3], process.left);
    };
    wide.continueFrom(minimizer, first);
    backend.copy(process.right, V[first % 3]);
    backend.copy(process.left, W[first % 3]);
    process.resumeAt(1);
    backend.set(next, ratio(1, conj(before)));
    backend.copy(process.Q.column(0), V[(first + 2) % 3]);
    backend.combine(process.P.column(0), [next, W[(first + 2) % 3]]);
    for (let n = first; system.remaining > 0; n++) {
      const made = await process.step(true);
      if (!made) return 'breakdown';
      const entries = Array.from({ length: made.column.rows }, (_, i) => column.at(i));
      backend.write(column.rowRange(0, entries.length), made.column);
      const update = (): void => {
        wide.rotate(n, entries);
        wide.move(n, entries.length, made.vector, process.right);
      };
      const size = made.leftCoupling ? (process.blockSizes.at(-1) ?? 1) : 0;
      if (size > 1 && session.notes.length < MOST_NOTES) {
        session.notes.push(
          `Look-ahead made a block of ${size} vectors, from iteration ${session.iterations + 2 - size}.`,
        );
      }
      if ((await system.iterate({ step: update, first: n, count: 1 })).reason) return 'ended';
      if (made.invariant || made.leftInvariant) return 'breakdown';
      keepPair(n + 1);
      if (size !== 1 || !made.leftCoupling) continue;
      minimizer.continueFrom(wide, n + 1);
      backend.dot(before, W[n % 3], V[n % 3]);
      backend.dot(delta, W[(n + 1) % 3], V[(n + 1) % 3]);
      backend.set(rho, entries[entries.length - 1]);
      backend.set(xi, mul(norm2(made.leftCoupling.data), abs(before)));
      prepareStep();
      return n + 1;
    }
    return 'ended';
  }

  return async () => {
    fillShadow(W[0]);
    backend.copy(V[0], r);
    clear(system, V[2], W[2], rho, xi);
    minimizer.begin(1);
    backend.dot(delta, W[0], r);
    // This is the cosine of a random pair.
    backend.set(before, ratio(1, sqrt(r.rows)));
    prepareStep();
    for (let n = 0; ; ) {
      const { steps, reason } = await system.iterate({ step, first: n, key: (index) => index % 3 });
      if (reason !== 'look-ahead') return;
      const end = await backend.scope(() => stepOver(n + steps));
      if (typeof end !== 'number') return end;
      n = end;
    }
  };
}

export const qmr: LinearMethod<QmrOptions> = {
  adjoint: ({ structure }) => !structure,
  ownPreconditioning: ({ structure }) => Boolean(structure),
  options: {
    shadow: checkShadow,
    lookAhead: checkBoolean,
    structure: (name, value) => checkChoice(name, value, ['symmetric', 'toeplitz']),
  },
  prepare(system, options) {
    const { structure, shadow, lookAhead } = options;
    if (!structure) return generalQmr(system, options);
    if (shadow !== undefined || lookAhead) {
      throw new RitzkitError(
        'invalid-option',
        "With 'structure', QMR has no shadow vector and no look-ahead. Leave one of them out.",
      );
    }
    return simplifiedQmr(system, structure);
  },
};
