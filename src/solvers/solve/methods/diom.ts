// The direct form of IOM (Saad, "Practical use of some Krylov subspace methods for solving indefinite and nonsymmetric
// linear systems", 1984): the same iterates from a short recurrence, with no restart. The banded H is factored by
// rotations and not by elimination, so a step at which it is singular is passed over.

import { orthogonalize } from '../../../krylov/arnoldi-step.ts';
import { setRotation } from '../../../krylov/rotation.ts';
import { abs, add, conj, mul, neg, ratio, sub } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';
import { type ArnoldiOptions, checkWindow, galerkinResidual, normalizeRemainder } from './arnoldi-cycle.ts';

export const diom: LinearMethod<ArnoldiOptions> = {
  erratic: true,
  options: { window: checkWindow },
  prepare(system, { window = 8 }) {
    const { backend, A, x, r } = system;
    const p = Math.min(window, x.rows);
    // Rings: vector, direction, coefficient or rotation number i is at place i mod p.
    const [V, D] = [backend.block(x.rows, p), backend.block(x.rows, p)];
    const [h, column, cosines, sines] = [0, 1, 2, 3].map(() => backend.coefficients(p));
    const [w, t, smoothed] = system.vectors(3);
    const [below, u, inverse, g, galerkinStep, smoothedStep] = system.scalars(6);

    const step = (j: number): void => {
      const [v, d, cos, sin] = [V.column(j % p), D.column(j % p), cosines.at(j % p), sines.at(j % p)];
      A.apply(w, v);
      backend.copy(t, v);
      orthogonalize(backend, w, { basis: V, h });
      normalizeRemainder(system, V.column((j + 1) % p), w, h, below, inverse);
      backend.set(u, 0);
      for (let i = j; i < j + p; i++) {
        const [c, s, entry] = [cosines.at(i % p), sines.at(i % p), h.at((i + 1) % p)];
        backend.set(column.at(i % p), add(mul(conj(c), u), mul(s, entry)));
        backend.set(u, sub(mul(c, entry), mul(s, u)));
      }
      setRotation(backend, { c: cos, s: sin, length: inverse }, u, below);
      backend.set(inverse, ratio(1, inverse));
      backend.set(galerkinStep, ratio(g, u));
      backend.set(smoothedStep, mul(conj(cos), g));
      backend.set(g, neg(mul(sin, g)));
      backend.gemm(t, D, column, { alpha: -1, beta: 1 });
      // The iterate of least quasi-residual always exists, and the Galerkin one is a step away from its predecessor.
      backend.combine(x, [1, smoothed], [galerkinStep, t]);
      backend.combine(d, [inverse, t]);
      backend.axpy(smoothed, smoothedStep, d);
      system.monitor(galerkinResidual(system, abs(g), cos));
    };

    return () => {
      for (const block of [V, D, smoothed, sines]) backend.combine(block);
      backend.write(cosines, new Float64Array(p).fill(1));
      backend.copy(V.column(0), r);
      backend.set(g, 1);
      return system.iterate({ step, key: (j) => j % p });
    };
  },
};
