// BiCGStab2 (Gutknecht, "Variants of BiCGStab for matrices with complex spectrum", 1993), in the arrangement of Zhang
// ("GPBi-CG: generalized product-type methods based on Bi-CG", 1997). Every second step minimises the residual over
// two directions, so the stabilising polynomial can have complex roots. GPBiCG does so at every step.
import { conj, less, mul, neg, ratio, real, sqrt, sub } from '../../../../runtime/expression.ts';
import type { LinearMethod } from '../../method.ts';
import { clear } from './companion.ts';
import { Guard, noiseLevel } from './guard.ts';
import { shadowVectors } from './shadow.ts';
import { answerOf, SMOOTHING_CHECKS, type SmoothingOptions } from './smoothing.ts';

const productMethod = (isPlanar: (index: number) => boolean): LinearMethod<SmoothingOptions> => ({
  batched: true,
  erratic: true,
  options: SMOOTHING_CHECKS,
  prepare(system, options) {
    const { backend, A, r, active } = system;
    const [fillShadow, answer, guard] = [shadowVectors(system, options), answerOf(system, options), new Guard(system)];
    const [shadow, p, u, v, t, s, e, g, z] = system.vectors(9);
    const [alpha, beta, zeta, eta, rho, next, sigma, squares] = system.scalars(8);
    const [ss, st, se, ee, et, rest] = system.scalars(6);

    /** ζ and η minimise ‖t − ζ·s − η·e‖. Where e is parallel to s, η is 0. */
    const minimize = (planar: boolean): void => {
      backend.dot(ss, s, s);
      backend.dot(st, s, t);
      if (planar) {
        backend.dot(se, s, e);
        backend.dot(ee, e, e);
        backend.dot(et, e, t);
        backend.set(rest, real(sub(ee, mul(conj(se), ratio(se, ss)))));
        const isIndependent = less(mul(noiseLevel(system), ee), rest);
        backend.set(eta, mul(active, isIndependent, ratio(sub(et, mul(conj(se), ratio(st, ss))), rest)));
        backend.set(st, sub(st, mul(se, eta)));
      } else backend.set(eta, 0);
      backend.set(zeta, mul(active, ratio(st, ss)));
    };
    const step = (index: number): void => {
      backend.combine(p, [1, r], [beta, p], [neg(beta), u]);
      A.apply(v, p);
      backend.dot(sigma, shadow, v);
      backend.dot(squares, v, v);
      guard.pivot(sigma, sqrt(squares));
      system.divide(alpha, rho, sigma);
      backend.combine(u, [1, t], [-1, r], [beta, u]);
      backend.combine(e, [1, t], [-1, r], [neg(alpha), g], [alpha, v]);
      backend.combine(t, [1, r], [neg(alpha), v]);
      A.apply(s, t);
      minimize(isPlanar(index));
      backend.combine(u, [zeta, v], [eta, u]);
      backend.combine(z, [zeta, r], [eta, z], [neg(alpha), u]);
      backend.combine(answer.x, [1, answer.x], [alpha, p], [1, z]);
      backend.combine(r, [1, t], [neg(eta), e], [neg(zeta), s]);
      backend.dot(next, shadow, r);
      backend.dot(squares, r, r);
      answer.report(r, sqrt(squares));
      guard.lanczos(next, sqrt(squares));
      system.divide(beta, ratio(next, sigma), zeta);
      backend.set(rho, next);
      backend.combine(g, [1, s], [beta, v]);
    };

    return () => {
      fillShadow(shadow);
      answer.begin();
      clear(system, p, u, t, g, z, beta);
      backend.dot(rho, shadow, r);
      guard.reset();
      guard.lanczos(rho, 1);
      return system.iterate({ step, key: (index) => Number(isPlanar(index)) });
    };
  },
});

export const bicgstab2 = /* @__PURE__ */ productMethod((index) => index % 2 === 1);
export const gpbicg = /* @__PURE__ */ productMethod((index) => index > 0);
