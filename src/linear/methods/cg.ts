// Conjugate gradients (Hestenes and Stiefel, 1952) for a Hermitian definite matrix, in the form of Chronopoulos and
// Gear ("s-step iterative methods for symmetric linear systems", 1989). It recurs s = A·p, so that all inner products
// meet in one reduction: a step is one pass over the vectors, one product, and the scalars.
import { mul, neg, real, sqrt, sub } from '../../backend/expression.ts';
import type { LinearMethod } from '../method.ts';

export const cg: LinearMethod = {
  hermitian: true,
  batched: true,
  ownPreconditioning: true,
  prepare(system) {
    const { backend, A, M, x, r } = system;
    const [p, s, w, z = r] = system.vectors(M ? 4 : 3);
    const [alpha, beta, gamma, next, delta, curvature, squares = next] = system.scalars(M ? 7 : 6);
    // A second reduction pays if it can save the last application of a costly preconditioner.
    const testsEarly = M !== null && !M.entrywise;

    const multiply = (): void => {
      M?.apply(z, r);
      A.apply(w, z);
      backend.dot(delta, z, w);
      backend.dot(next, r, z);
      if (M && !testsEarly) backend.dot(squares, r, r);
    };
    const findStepLength = (): void => {
      // pᴴAp = zᴴAz − β²·p₋ᴴAp₋
      backend.set(curvature, sub(real(delta), mul(beta, beta, curvature)));
      backend.set(gamma, real(next));
      system.divide(alpha, gamma, curvature);
    };
    const step = (): void => {
      backend.combine(p, [1, z], [beta, p]);
      backend.combine(s, [1, w], [beta, s]);
      backend.axpy(x, alpha, p);
      backend.axpy(r, neg(alpha), s);
      if (testsEarly) backend.dot(squares, r, r);
      else multiply();
      system.monitor(sqrt(squares));
      if (testsEarly) multiply();
      system.divide(beta, real(next), gamma);
      findStepLength();
    };

    return () => {
      for (const block of [p, s]) backend.combine(block);
      multiply();
      for (const scalar of [beta, curvature]) backend.set(scalar, 0);
      findStepLength();
      return system.iterate({ step, key: () => 0 });
    };
  },
};
