// LSLQ (Estrin, Orban and Saunders, "LSLQ: an iterative method for linear least-squares with an error minimization
// property", 2019): SYMMLQ on the normal equations. Its steps are orthogonal, so the error falls at each, and
// Gauss-Radau quadrature bounds the error from above if σ lies under the least positive singular value.

import { newRotation, setRotation } from '../../../krylov/rotation.ts';
import { abs, add, and, atMost, hypot, less, mul, neg, ratio, select, sqrt, sub } from '../../../runtime/expression.ts';
import { BidiagonalEstimates, Bidiagonalization, BidiagonalQr } from '../bidiagonal-qr.ts';
import type { Method } from '../method.ts';

export const lslq: Method = (task) => {
  const { backend, right, options, problem } = task;
  const { transferToLsqr, errorTol, smallestSingularValue = 0 } = options;
  const isBounded = smallestSingularValue > 0;
  // A σ past the norm of the matrix fails like any other that is too large, and must not overflow first.
  const sigma = Math.min(smallestSingularValue * problem.valueScale, 1e3 * (1 + task.damping.damp));
  const process = new Bidiagonalization(task, task.r);
  const qr = new BidiagonalQr(backend, process);
  const estimates = new BidiagonalEstimates(task, qr, true);
  const [wBar, direction] = right.vectors(2);
  const lq = newRotation(backend);
  const [zeta, zetaBar, mu, eta, eBar, gradient, along, across, one] = backend.scalars(9);
  const [omega, zetaTilde, upper, upperLsqr, holds] = backend.scalars(5);
  backend.set(lq.c, -1);
  backend.set(omega, sigma);
  backend.set(zetaTilde, ratio(ratio(qr.gradient, sigma), sigma));
  for (const scalar of [one, holds]) backend.set(scalar, 1);

  /** The step that the last iteration prepared. It is taken now, since only now can its residual be estimated. */
  const move = (): void => {
    backend.set(along, mul(zeta, lq.c));
    // Leaving the LSQR point, which lies ζ̄·w̄ further on.
    if (transferToLsqr) backend.set(along, sub(along, zetaBar));
    backend.set(across, mul(zeta, lq.s));
    backend.combine(direction, [along, wBar], [across, process.v]);
    backend.combine(wBar, [lq.s, wBar], [neg(lq.c), process.v]);
    task.advance(one, direction);
  };
  const boundFromAbove = (): void => {
    const gap = sub(mul(qr.rho, qr.rho), mul(omega, omega));
    backend.set(holds, and(holds, less(0, gap), atMost(abs(zetaBar), abs(zetaTilde))));
    backend.set(upper, select(holds, abs(zetaTilde), -1));
    backend.set(upperLsqr, select(holds, sqrt(mul(sub(zetaTilde, zetaBar), add(zetaTilde, zetaBar))), -1));
    backend.set(omega, mul(holds, hypot(sigma, ratio(mul(qr.theta, omega), sqrt(gap)))));
    backend.set(zetaTilde, ratio(add(ratio(mul(qr.theta, qr.phi), omega), mul(omega, lq.s, zeta)), mul(omega, lq.c)));
  };
  return {
    step() {
      move();
      process.step();
      qr.extend();
      estimates.update(zeta);
      backend.set(eta, mul(lq.s, qr.rho));
      backend.set(eBar, neg(mul(lq.c, qr.rho)));
      backend.set(mu, sub(qr.phi, mul(eta, zeta)));
      backend.set(zetaBar, ratio(mu, eBar));
      backend.set(gradient, hypot(mul(qr.rho, mu), mul(qr.theta, eta, zeta)));
      setRotation(backend, lq, eBar, qr.theta);
      backend.set(zeta, ratio(mu, lq.length));
      if (isBounded) boundFromAbove();
      if (transferToLsqr) task.advance(zetaBar, wBar);
    },
    residual: transferToLsqr ? qr.phiBar : hypot(qr.phiBar, mu),
    gradient: transferToLsqr ? qr.gradient : gradient,
    tracks: { condition: estimates.condition, lower: estimates.recent, ...(isBounded && { upper, upperLsqr }) },
    stops() {
      if (!isBounded || errorTol === undefined) return estimates.stops();
      const isSmall = atMost(transferToLsqr ? upperLsqr : upper, mul(errorTol, estimates.total));
      return { ...estimates.stops(false), 'error-bound': and(holds, isSmall) };
    },
  };
};
