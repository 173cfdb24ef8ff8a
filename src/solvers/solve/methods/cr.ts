// Conjugate residuals (Stiefel, "Relaxationsmethoden bester Strategie zur Lösung linearer Gleichungssysteme", 1955):
// CG in the inner product of A, so that the residual never grows. On an indefinite matrix it can break down.
import { neg, real, sqrt } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';

export const cr: LinearMethod = {
  hermitian: true,
  batched: true,
  ownPreconditioning: true,
  prepare(system) {
    const { backend, A, M, x, r } = system;
    // s = A·p, w = A·z, z = M·r and q = M·s.
    const [p, s, w, z = r, q = s] = system.vectors(M ? 5 : 3);
    const [alpha, beta, rho, next, squares] = system.scalars(5);

    const step = (): void => {
      A.apply(w, z);
      backend.dot(next, z, w);
      system.divide(beta, real(next), rho);
      backend.set(rho, real(next));
      backend.combine(p, [1, z], [beta, p]);
      backend.combine(s, [1, w], [beta, s]);
      M?.apply(q, s);
      backend.dot(alpha, s, q);
      system.divide(alpha, rho, real(alpha));
      backend.axpy(x, alpha, p);
      backend.axpy(r, neg(alpha), s);
      if (M) backend.axpy(z, neg(alpha), q);
      backend.dot(squares, r, r);
      system.monitor(sqrt(squares));
    };

    return () => {
      for (const block of [p, s]) backend.combine(block);
      M?.apply(z, r);
      backend.set(rho, 1);
      return system.iterate({ step, key: () => 0 });
    };
  },
};
