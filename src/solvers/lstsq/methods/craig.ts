// CRAIG (Craig, "The N-step iteration procedures", 1955), in the Golub-Kahan form of Paige (1974): conjugate gradients
// on (AAᴴ + damp²·I)·y = b, with x = Aᴴy. It minimises the error of a consistent system. The damping is rotated into L
// as by Saunders ("Solution of sparse rectangular systems using LSQR and CRAIG", 1995), and needs a start from zero.

import { newRotation, setRotation } from '../../../krylov/rotation.ts';
import { abs, atMost, hypot, mul, neg, ratio } from '../../../runtime/expression.ts';
import { Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { Method } from '../method.ts';

export const craig: Method = (task) => {
  const { backend, problem, right } = task;
  const { damp } = task.damping;
  const process = new Bidiagonalization(problem, damp > 0 ? problem.b : task.r);
  const qr = new BidiagonalQr(backend, process);
  const { v, alpha, beta } = process;
  const [d, e] = right.vectors(damp > 0 ? 2 : 0);
  const rotation = newRotation(backend);
  const { c, s, length } = rotation;
  // `misfit` is the residual of the system for y, a multiple of u. `total` is the length of (x, damp·y).
  const [zeta, misfit, lambda, total, carry] = backend.scalars(5);
  backend.set(misfit, beta);
  backend.set(lambda, damp);
  const tiny = Math.sqrt(backend.unitRoundoff) * problem.norm;
  return {
    step() {
      setRotation(backend, rotation, alpha, lambda);
      backend.set(zeta, ratio(misfit, length));
      backend.set(carry, ratio(beta, length));
      if (damp > 0) {
        backend.combine(d, [c, v], [carry, e]);
        backend.combine(e, [1, v], [neg(c), d]);
      }
      task.advance(zeta, d ?? v);
      process.step();
      qr.extend();
      backend.set(misfit, neg(mul(c, beta, zeta)));
      backend.set(lambda, hypot(damp, mul(s, beta)));
      backend.set(total, hypot(total, zeta));
    },
    residual: hypot(misfit, mul(damp, total)),
    gradient: mul(abs(misfit), hypot(alpha, beta)),
    // |ρ̄| is ‖Aᴴr‖/‖r‖ at the LSQR iterate. It falls to zero only if b is outside the range of A.
    stops: () => ({ ...(damp < tiny && { inconsistent: atMost(abs(qr.rhoBar), tiny) }) }),
  };
};
