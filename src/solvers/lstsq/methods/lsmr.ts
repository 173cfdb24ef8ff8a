// LSMR (Fong and Saunders, "LSMR: an iterative algorithm for sparse least-squares problems", 2011): MINRES on the
// normal equations, through the Golub-Kahan process. Each iterate has the least ‖Aᴴr‖ in its space.

import { newRotation, setRotation } from '../../../krylov/rotation.ts';
import { abs, hypot, mul, neg, ratio, sub } from '../../../runtime/expression.ts';
import { BidiagonalEstimates, Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { Method } from '../method.ts';

export const lsmr: Method = (task) => {
  const { backend, right } = task;
  const process = new Bidiagonalization(task, task.r);
  const qr = new BidiagonalQr(backend, process);
  const estimates = new BidiagonalEstimates(task, qr);
  const [h, hBar] = right.vectors(2);
  // The second rotation factors Rᵀ, and the third serves only the estimate of ‖r‖.
  const [second, third] = [newRotation(backend), newRotation(backend)];
  const [thetaBar, zeta, zetaBar, pivots, carry, length, decay] = backend.scalars(7);
  const [tau, kappa, d, g] = backend.scalars(4);
  backend.copy(h, process.v);
  backend.set(zetaBar, qr.gradient);
  for (const scalar of [second.c, pivots, d]) backend.set(scalar, 1);
  return {
    step() {
      process.step();
      qr.extend();
      backend.set(thetaBar, mul(second.s, qr.rho));
      setRotation(backend, second, mul(second.c, qr.rho), qr.theta);

      setRotation(backend, third, d, thetaBar);
      backend.set(tau, ratio(sub(zeta, mul(kappa, tau)), third.length));
      backend.set(kappa, mul(third.s, second.length));
      backend.set(d, mul(third.c, second.length));
      backend.set(g, sub(mul(third.c, qr.phi), mul(third.s, g)));

      backend.set(zeta, mul(second.c, zetaBar));
      backend.set(zetaBar, neg(mul(second.s, zetaBar)));
      backend.set(carry, ratio(mul(thetaBar, qr.rho), pivots));
      backend.set(pivots, mul(qr.rho, second.length));
      backend.set(length, ratio(zeta, pivots));
      backend.set(decay, ratio(qr.theta, qr.rho));
      estimates.update(zeta);
      backend.combine(hBar, [1, h], [neg(carry), hBar]);
      task.advance(length, hBar);
      backend.combine(h, [1, process.v], [neg(decay), h]);
    },
    residual: hypot(qr.phiBar, sub(g, ratio(sub(zeta, mul(kappa, tau)), d))),
    gradient: abs(zetaBar),
    tracks: { condition: estimates.condition },
    stops: () => estimates.stops(),
  };
};
