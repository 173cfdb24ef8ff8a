// USYMQR (Saunders, Simon and Yip, "Two conjugate-gradient-type methods for unsymmetric linear equations", 1988): the
// least ‖r‖ over the right basis of their tridiagonalisation. When that basis ends, the process goes on as
// Golub-Kahan (Reichel and Ye, "A generalized LSQR algorithm", 2008).

import { normalizeInto } from '../../../krylov/arnoldi-step.ts';
import { adjointOf, golubKahanHalfStep } from '../../../krylov/golub-kahan-step.ts';
import { newRotation, setRotation } from '../../../krylov/rotation.ts';
import { saundersSimonYipStep } from '../../../krylov/two-sided-step.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { largestMagnitude, unitScale } from '../../../matrix/values.ts';
import { abs, add, atMost, conj, hypot, less, min, mul, neg, ratio, select, sub } from '../../../runtime/expression.ts';
import type { Method } from '../method.ts';

/**
 * On an inconsistent problem the left basis loses its orthogonality as ‖Aᴴr‖ falls, and the iterates then leave the
 * solution again. A rise of ‖Aᴴr‖ by this factor over its least value asks for a restart.
 */
const RELAPSE = 100;

/** `c` starts the right basis. Without it, Aᴴr does. */
export const usymqr =
  (c: AnyDense | null): Method =>
  (task) => {
    const { backend, A, left, right, problem } = task;
    const [V, U, W] = [left.vectors(3), right.vectors(3), right.vectors(3)];
    const [alpha, alphaBar, beta, gamma, inverse, phiBar, gradient] = backend.scalars(7);
    // Column k of R holds `far`, `near` and δ. The first two come from γ, rotated by the step before the last.
    const [far, near, turned, deltaBar, length, nearStep, farStep] = backend.scalars(7);
    const rotation = newRotation(backend);
    const [cBefore, sBefore, least] = backend.scalars(3);
    // Dividing by a γ that is mostly rounding would put directions outside the range of Aᴴ into x.
    const floor = backend.unitRoundoff ** (2 / 3) * Math.hypot(problem.norm, task.damping.damp);
    let hasEnded = false;
    if (c) backend.write(U[0], c, unitScale(largestMagnitude(c.data)));
    normalizeInto(backend, V[0], task.r, { norm: phiBar, inverse });
    normalizeInto(backend, U[0], c ? U[0] : task.gradient, { norm: length, inverse });
    for (const scalar of [rotation.c, cBefore]) backend.set(scalar, 1);

    const extendBases = (now: number, next: number, before: number): void => {
      const [previousU, previousV] = [
        { vector: U[before], coefficient: beta },
        { vector: V[before], coefficient: gamma },
      ];
      if (hasEnded) {
        golubKahanHalfStep(backend, adjointOf(A), {
          w: U[now],
          input: V[now],
          previous: previousU,
          norm: alpha,
          inverse,
        });
        const previous = { vector: V[now], coefficient: alpha };
        golubKahanHalfStep(backend, A, { w: V[next], input: U[now], previous, norm: beta, inverse });
        return;
      }
      saundersSimonYipStep(backend, A, {
        right: { w: V[next], current: V[now], previous: previousV, alpha },
        left: { w: U[next], current: U[now], previous: previousU, alpha: alphaBar },
      });
      normalizeInto(backend, V[next], V[next], { norm: beta, inverse });
      normalizeInto(backend, U[next], U[next], { norm: gamma, inverse, floor });
    };
    return {
      key: (index) => (index % 3) + (hasEnded ? 3 : 0),
      step(index) {
        const [now, next, before] = [0, 1, 2].map((shift) => (index + shift) % 3);
        backend.set(far, mul(sBefore, gamma));
        backend.set(turned, mul(cBefore, gamma));
        extendBases(now, next, before);
        backend.set(near, add(mul(conj(rotation.c), turned), mul(rotation.s, alpha)));
        backend.set(deltaBar, sub(mul(rotation.c, alpha), mul(rotation.s, turned)));
        // This is ‖Aᴴr‖ of the iterate before.
        backend.set(gradient, mul(abs(phiBar), hypot(deltaBar, mul(rotation.c, gamma))));
        backend.set(least, select(less(0, least), min(least, gradient), gradient));
        backend.set(cBefore, rotation.c);
        backend.set(sBefore, rotation.s);
        setRotation(backend, rotation, deltaBar, beta);
        backend.set(inverse, ratio(1, rotation.length));
        backend.set(nearStep, mul(near, inverse));
        backend.set(farStep, mul(far, inverse));
        backend.set(length, mul(conj(rotation.c), phiBar));
        backend.set(phiBar, neg(mul(rotation.s, phiBar)));
        backend.combine(W[now], [inverse, U[now]], [neg(nearStep), W[before]], [neg(farStep), W[next]]);
        task.advance(length, W[now]);
      },
      residual: abs(phiBar),
      gradient,
      isLate: true,
      stops: () => ({ ...(!hasEnded && { ended: atMost(gamma, 0), exhausted: less(mul(RELAPSE, least), gradient) }) }),
      recover(reason) {
        hasEnded ||= reason === 'ended';
        return reason === 'ended';
      },
    };
  };
