// CGLS (Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems", 1952): conjugate gradients
// on the normal equations. It recurs r and not Aᴴr, the form that Björck, Elfving and Strakoš found stable
// ("Stability of conjugate gradient and Lanczos methods for linear least squares problems", 1998).

import { div, neg, real, sqrt } from '../../../runtime/expression.ts';
import type { Method } from '../method.ts';
import { multiply, multiplyAdjoint, sourceOf } from '../space.ts';

export const cgls: Method = (task) => {
  const { backend, left, right } = task;
  const [[r, q], [s, p]] = [left.vectors(2), right.vectors(2)];
  const [alpha, beta, gamma, next, squares, plain] = backend.scalars(6);
  backend.copy(r, task.r);
  backend.copy(p, task.gradient);
  right.dot(gamma, p, p);
  return {
    step() {
      multiply(task, q, p);
      left.dot(alpha, q, q);
      backend.set(alpha, div(real(gamma), real(alpha)));
      task.advance(alpha, p);
      backend.axpy(r, neg(alpha), q);
      left.dot(squares, r, r);
      multiplyAdjoint(task, s, r);
      right.dot(next, s, s);
      if (task.estimatesPlainly) backend.dot(plain, sourceOf(s), sourceOf(s));
      backend.set(beta, div(real(next), real(gamma)));
      backend.set(gamma, next);
      backend.combine(p, [1, s], [beta, p]);
    },
    residual: sqrt(squares),
    gradient: sqrt(task.estimatesPlainly ? plain : gamma),
  };
};
