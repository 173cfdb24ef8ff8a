// CRLS (Fong, "Minimum-residual methods for sparse least-squares using Golub-Kahan bidiagonalization", 2011): conjugate
// residuals on the normal equations. Its iterates are those of LSMR in exact arithmetic.
import { atMost, div, mul, neg, ratio, real, sqrt } from '../../../runtime/expression.ts';
import type { Method } from '../method.ts';
import { multiply, multiplyAdjoint } from '../space.ts';

/** s is recurred, so under this many roundings of its first length it is noise, and has to be computed afresh. */
const NOISE = 16;

export const crls: Method = (task) => {
  const { backend, left, right } = task;
  const [[r, q, t], [s, p, z]] = [left.vectors(3), right.vectors(3)];
  const [alpha, beta, gamma, next, squares, gradient, first] = backend.scalars(7);
  backend.copy(r, task.r);
  for (const vector of [s, p]) backend.copy(vector, task.gradient);
  right.dot(first, s, s);
  multiply(task, q, s);
  left.dot(gamma, q, q);
  return {
    step() {
      multiplyAdjoint(task, z, q);
      right.dot(alpha, z, z);
      backend.set(alpha, div(real(gamma), real(alpha)));
      task.advance(alpha, p);
      backend.axpy(s, neg(alpha), z);
      right.dot(gradient, s, s);
      multiply(task, t, s);
      backend.axpy(r, neg(alpha), q);
      left.dot(squares, r, r);
      left.dot(next, t, t);
      backend.set(beta, ratio(real(next), real(gamma)));
      backend.set(gamma, next);
      backend.combine(p, [1, s], [beta, p]);
      backend.combine(q, [1, t], [beta, q]);
    },
    residual: sqrt(squares),
    gradient: sqrt(gradient),
    stops: () => ({ exhausted: atMost(sqrt(gradient), mul(NOISE * backend.unitRoundoff, sqrt(first))) }),
  };
};
