// exp(t·A)·v for a short real time, as e^{tμ} times Taylor's series in A − μ. Each term is one fused product and update,
// with no reduction. Al-Mohy and Higham, "Computing the action of the matrix exponential", SISC 33 (2011).

import type { Route } from '../../../drivers/routes.ts';
import type { Matrix } from '../../../matrix/input.ts';
import { gershgorinInterval } from '../../../matrix/properties.ts';
import { norm2 } from '../../../matrix/values.ts';
import type { ActionProblem, FunctionAction } from '../problem.ts';
import { judgeAction } from '../problem.ts';

/** Past this |t|·‖A − μ‖ the terms may cancel by more than five digits, and Arnoldi's method needs fewer products. */
const LONGEST = 6;
/** The series is cut at this share of tol, since x may be shorter than v and further terms are cheap. */
const SPARE = 1 / 256;

/** Null unless the time, which is in the units of the scaled matrix, is short. */
export function taylorRoute(problem: ActionProblem, matrix: Matrix, t: number): Route<FunctionAction> | null {
  const { session, A, v, limit } = problem;
  const { backend, tol } = session;
  // Gershgorin's interval is that of the real parts, so it bounds no complex matrix.
  const [low, high] = matrix.complex ? [-A.norm, A.norm] : gershgorinInterval(matrix, A.scale);
  const [shift, reach] = [(low + high) / 2, (Math.abs(t) * (high - low)) / 2];
  // A bound in the 2-norm, for the ratios of the terms that are left out.
  const growth = Math.abs(t) * (A.norm + Math.abs(shift));
  if (!(reach <= LONGEST && growth <= 4 * LONGEST)) return null;
  let degree = 0;
  for (let term = 1; term > SPARE * Math.max(tol, backend.unitRoundoff) || degree < 1.5 * growth; )
    term *= reach / ++degree;
  if (session.iterations + degree >= limit) return null;
  const run = async (): Promise<FunctionAction> => {
    const [x, terms, last] = [backend.block(v.rows), backend.block(v.rows, 2), backend.scalar()];
    for (const start of [x, terms.column(0)]) backend.copy(start, v);
    for (let k = 1; k <= degree; k++, session.iterations++) {
      const [term, before] = [terms.column(k % 2), terms.column(1 - (k % 2))];
      A.apply(term, before);
      backend.combine(term, [t / k, term], [(-shift * t) / k, before]);
      backend.axpy(x, 1, term);
    }
    backend.norm(last, terms.column(degree % 2));
    const [X, { re }] = await backend.read(x, last);
    const ratio = growth / (degree + 1);
    const sizes = {
      truncation: (re[0] * ratio) / (1 - ratio),
      rounding: backend.unitRoundoff * (8 + growth) * Math.exp(reach),
      size: norm2(X.data),
      // Cancellation is this method's fault, and excuses nothing.
      reach: 0,
    };
    return { X, exponents: Float64Array.of(t * shift), ...judgeAction(session, [sizes]) };
  };
  return { name: 'taylor', run: () => backend.scope(run) };
}
