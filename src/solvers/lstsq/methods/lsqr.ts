// LSQR (Paige and Saunders, "LSQR: an algorithm for sparse linear equations and sparse least squares", 1982): conjugate
// gradients on the normal equations, through the Golub-Kahan process. Each iterate has the least ‖r‖ in its space.
import { neg, ratio } from '../../../runtime/expression.ts';
import { BidiagonalEstimates, Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { Method } from '../method.ts';

export const lsqr: Method = (task) => {
  const { backend, right } = task;
  const process = new Bidiagonalization(task, task.r);
  const qr = new BidiagonalQr(backend, process);
  const estimates = new BidiagonalEstimates(task, qr);
  const [[w], [length, decay]] = [right.vectors(1), backend.scalars(2)];
  backend.copy(w, process.v);
  return {
    step() {
      process.step();
      qr.extend();
      estimates.update(qr.phi);
      backend.set(length, ratio(qr.phi, qr.rho));
      backend.set(decay, ratio(qr.theta, qr.rho));
      task.advance(length, w);
      backend.combine(w, [1, process.v], [neg(decay), w]);
    },
    residual: qr.phiBar,
    gradient: qr.gradient,
    tracks: { condition: estimates.condition },
    stops: () => estimates.stops(),
  };
};
