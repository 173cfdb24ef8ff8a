// Conjugate gradients (Hestenes and Stiefel, 1952) for a Hermitian definite matrix, in the form of Chronopoulos and
// Gear ("s-step iterative methods for symmetric linear systems", 1989). It recurs s = A·p, so that all inner products
// meet in one reduction: a step is one pass over the vectors, one product, and the scalars.
import { add, mul, neg, real, sqrt } from '../../../runtime/expression.ts';
import type { LinearMethod } from '../method.ts';

export const cg: LinearMethod = {
  hermitian: true,
  batched: true,
  ownPreconditioning: true,
  prepare(system) {
    const { backend, A, M, x, r } = system;
    const [p, s, w, z = r] = system.vectors(M ? 4 : 3);
    const [alpha, beta, gamma, next, delta, coupling, curvature, squares = next] = system.scalars(M ? 8 : 7);
    // A second reduction pays if it can save the last application of a costly preconditioner.
    const testsEarly = M !== null && !M.entrywise;
    // The sweep of the product has room for three sums.
    const hasSpareSum = !M || testsEarly;

    const multiply = (): void => {
      M?.apply(z, r);
      A.apply(w, z);
      backend.dot(delta, z, w);
      backend.dot(next, r, z);
      if (hasSpareSum) backend.dot(coupling, z, s);
      else backend.dot(squares, r, r);
    };
    const findStepLength = (): void => {
      // pᴴAp = zᴴAz + 2β·zᴴs₋ + β²·p₋ᴴAp₋. Conjugacy gives the coupling, but measuring it saves iterations.
      if (!hasSpareSum) backend.set(coupling, neg(mul(beta, curvature)));
      backend.set(curvature, real(add(delta, mul(2, beta, coupling), mul(beta, beta, curvature))));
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
