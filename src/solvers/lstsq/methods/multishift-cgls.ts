// Multi-shift CGLS (van den Eshof and Sleijpen, "Accurate conjugate gradient methods for families of shifted systems",
// 2004). The Krylov space of AᴴA + damp²·I does not depend on the damping, so one product with A and one with Aᴴ
// advance every solution. The Lanczos coefficients come from the Golub-Kahan process, whose vectors cannot grow, and
// each lane rotates its own damping into them.

import { newRotation, setRotation } from '../../../krylov/rotation.ts';
import type { Block } from '../../../runtime/block.ts';
import { and, atMost, hypot, less, max, mul, neg, not, ratio, select } from '../../../runtime/expression.ts';
import { Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { LstsqProblem } from '../problem.ts';
import { lowestTolerance, Recorder } from '../recorder.ts';
import { sourceOf } from '../space.ts';

/** Iterates until every damping seems converged. X receives the sources of the solutions, for the driver to verify. */
export async function multishiftCgls(
  problem: LstsqProblem,
  damps: number[],
  X: Block,
  count: number,
  history: boolean,
): Promise<Recorder> {
  const { session, norm, normOfB } = problem;
  const { backend } = session;
  const lanes = damps.length;
  const process = new Bidiagonalization(problem, problem.b);
  const qr = new BidiagonalQr(backend, process, lanes);
  const damping = newRotation(backend, lanes);
  const W = backend.block(X.rows, lanes);
  const [damp, spent, residual, gradient, length, decay, active] = backend.scalars(7, lanes);
  const addNewest = (): void => backend.gemm(W, sourceOf(process.v), active, { beta: 1 });
  const tol = Math.max(session.tol, lowestTolerance(backend));
  // ‖b − A·x‖ is at least the square of the damped residual over ‖b‖, as that square is bᴴ(b − A·x).
  const share = max(ratio(residual, normOfB), atMost(damp, 0));
  const relativeLimit = max(mul(tol, share), lowestTolerance(backend));
  const isOpen = and(less(tol * normOfB, residual), less(mul(relativeLimit, norm, residual), gradient));
  const estimate = (): void => {
    backend.set(residual, select(active, hypot(qr.phiBar, spent), residual));
    backend.set(gradient, select(active, qr.gradient, gradient));
    backend.set(active, isOpen);
  };
  backend.write(damp, damps);
  backend.set(active, 1);
  estimate();
  addNewest();
  const recorder = new Recorder(problem, history, lanes);
  const step = (): void => {
    process.step();
    setRotation(backend, damping, qr.rhoBar, damp);
    backend.set(spent, hypot(spent, mul(damping.s, qr.phiBar)));
    backend.set(qr.phiBar, mul(damping.c, qr.phiBar));
    backend.set(qr.rhoBar, damping.length);
    qr.extend();
    backend.set(length, mul(active, ratio(qr.phi, qr.rho)));
    backend.set(decay, mul(active, ratio(qr.theta, qr.rho)));
    estimate();
    backend.axpy(X, length, W);
    backend.combine(W, [neg(decay), W]);
    addNewest();
  };
  if (problem.normOfGradient > 0) {
    await recorder.follow({ step, residual, gradient })(count, () => backend.stopIf(not(active), 'estimate'));
  }
  return recorder;
}
