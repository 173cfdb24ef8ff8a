// MINRES (Paige and Saunders, "Solution of sparse indefinite systems of linear equations", 1975): the least residual
// over the Lanczos vectors of a Hermitian matrix, through a QR factorisation of T. M must be definite.

import { add, atMost, hypot, mul, neg, real, sqrt, sub } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';
import { LanczosVectors } from './lanczos-vectors.ts';

export const minres: LinearMethod = {
  hermitian: true,
  batched: true,
  ownPreconditioning: true,
  prepare(system) {
    const { backend, M, x, r } = system;
    const [process, d] = [new LanczosVectors(system), system.vectors(2)];
    const { alpha, beta, size } = process;
    const [delta, gamma, gammaBar, deltaBar, epsilon, cos, sin, phi, phiBar] = system.scalars(9);
    const [singular, pivot, far, kept, added, squares] = system.scalars(6);

    const step = (k: number): void => {
      const [{ w, input }, direction] = [process.step(k), d[k % 2]];
      backend.set(far, epsilon);
      backend.set(delta, add(mul(cos, deltaBar), mul(sin, alpha)));
      backend.set(gammaBar, sub(mul(sin, deltaBar), mul(cos, alpha)));
      backend.set(epsilon, mul(sin, beta));
      backend.set(deltaBar, neg(mul(cos, beta)));
      // ‖A·r‖/‖r‖ is negligible: x solves the least-squares problem of a singular system, and would now blow up.
      system.breakIf(atMost(hypot(gammaBar, deltaBar), mul(singular, size)));
      backend.set(gamma, hypot(gammaBar, beta));
      system.divide(pivot, 1, gamma);
      backend.set(cos, mul(gammaBar, pivot));
      backend.set(sin, mul(beta, pivot));
      backend.set(phi, mul(cos, phiBar));
      backend.set(phiBar, mul(sin, phiBar));
      for (const scalar of [delta, far]) backend.set(scalar, mul(scalar, pivot));
      if (M) {
        backend.set(kept, mul(sin, sin));
        backend.set(added, mul(phiBar, cos));
      }
      backend.combine(direction, [pivot, input], [neg(delta), d[(k + 1) % 2]], [neg(far), direction]);
      backend.axpy(x, phi, direction);
      process.normalize(k + 1);
      if (M) {
        // φ̄ is the M-norm of the residual, so the residual itself is recurred for its length.
        backend.combine(r, [kept, r], [neg(added), w]);
        backend.dot(squares, r, r);
      }
      system.monitor(M ? sqrt(squares) : real(phiBar));
    };

    let count = Infinity;
    return async () => {
      for (const block of d) backend.combine(block);
      for (const scalar of [sin, deltaBar, epsilon]) backend.set(scalar, 0);
      backend.set(cos, -1);
      // A matrix that is only ill-conditioned can pass the test for singularity, so later runs are stricter.
      backend.set(
        singular,
        system.breakdowns ? 4 * backend.unitRoundoff : Math.min(1e-4, 4 * Math.sqrt(backend.unitRoundoff)),
      );
      process.begin();
      backend.set(phiBar, beta);
      const { steps, reason } = await system.iterate({
        step,
        key: (k) => k % 6,
        count: system.breakdowns ? count : Infinity,
      });
      // A singular matrix never passes the stricter test, so such a run is only somewhat longer than the last.
      count = 100 + Math.ceil(1.5 * steps);
      return reason === null && system.breakdowns && system.remaining > 0 ? 'breakdown' : reason;
    };
  },
};
