// LSQR (Paige and Saunders, "LSQR: an algorithm for sparse linear equations and sparse least squares", 1982): conjugate
// gradients on the normal equations, through the Golub-Kahan process. Each iterate has the least ‖r‖ in its space.
import { mul, neg, ratio } from '../../../runtime/expression.ts';
import { BidiagonalEstimates, Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { Method } from '../method.ts';
import { sourceOf } from '../space.ts';

export const lsqr: Method = (task) => {
  const { backend, right } = task;
  const process = new Bidiagonalization(task, task.r);
  const qr = new BidiagonalQr(backend, process);
  const estimates = new BidiagonalEstimates(task, qr);
  const [[w], [length, decay, stretch]] = [right.vectors(1), backend.scalars(3)];
  backend.copy(w, process.v);
  return {
    step() {
      process.step();
      // The gradient lies along v.
      if (task.estimatesPlainly) backend.norm(stretch, sourceOf(process.v));
      qr.extend();
      estimates.update(qr.phi);
      backend.set(length, ratio(qr.phi, qr.rho));
      backend.set(decay, ratio(qr.theta, qr.rho));
      task.advance(length, w);
      backend.combine(w, [1, process.v], [neg(decay), w]);
    },
    residual: qr.phiBar,
    gradient: task.estimatesPlainly ? mul(qr.gradient, stretch) : qr.gradient,
    tracks: { condition: estimates.condition },
    stops: () => estimates.stops(),
  };
};
