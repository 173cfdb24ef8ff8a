// LSQR on columns of one length. From zero it finds the shortest y, which is the shortest x only if the scaling commutes
// with the projector on the null space. So columns that depend on each other, as an intercept and the indicators of a
// category do, share one scale. A solve for a random y shows which they are.

import { randomStream } from '../../../core/random.ts';
import { ROUNDINGS } from '../../../drivers/acceptance.ts';
import { type AnyDense, DenseMatrix } from '../../../matrix/dense.ts';
import { ones, scaledBy } from '../../../matrix/equilibration.ts';
import { pinned } from '../../../matrix/facts.ts';
import type { Matrix } from '../../../matrix/input.ts';
import { columnNorms } from '../../../matrix/properties.ts';
import { addScaled, moduli, norm2, scaledValues, timesEach, type Values } from '../../../matrix/values.ts';
import type { Session } from '../../../runtime/session.ts';
import { type EvenForm, imposePenalties, presentFit } from '../even-form.ts';
import { bindProblem } from '../problem.ts';
import { type LstsqRequest, type LstsqSolution, solveEach } from '../solution.ts';

/** A null vector has about 1/√n of a random one, and under this share of that with a chance of 1e-3. */
const NULL_SHARE = 1e-3;
/** A computed null vector is wrong by its residual times κ, and this leaves room for the κ that LSQR can overcome. */
const NOISE_ROOM = 1e4;

type Fit = (M: Matrix, b: AnyDense) => Promise<LstsqSolution>;

/** A random vector of the null space, accurate to about tol². Null if there is none. */
async function nullVector({ tol }: Session, M: Matrix, fit: Fit): Promise<Values | null> {
  const random = randomStream(M.cols);
  let vector: Values = columnNorms(M, 1).map((norm) => norm && random());
  const least = Math.max(NULL_SHARE, 10 * tol * norm2(vector));
  for (let pass = 0; pass < 2; pass++) {
    const { x }: LstsqSolution = await fit(M, new DenseMatrix(M.rows, 1, M.multiply(vector)));
    addScaled(x, -1, vector);
    vector = x;
    if (norm2(vector) <= least) return null;
  }
  return scaledValues(vector, 1 / norm2(vector));
}

/**
 * Factors for the columns of M that give dependent ones the scale of their longest. Taken from long to short, the
 * columns start a new group wherever the part of the null vector so far is null by itself. Null if it never is.
 */
function groupFactors({ backend }: Session, { M, scales }: EvenForm, vector: Values): Float64Array | null {
  const noise = Math.max(norm2(M.multiply(vector)), ROUNDINGS * backend.unitRoundoff) * NOISE_ROOM;
  if (!(noise < NULL_SHARE)) return null;
  const involved = moduli(vector).map((size, j) => (size > noise ? scales[j] : 0));
  const factors = ones(M.cols);
  let shared = 0;
  for (const level of Float64Array.from(new Set(involved)).sort().filter(Boolean)) {
    shared ||= level;
    for (let j = 0; j < M.cols; j++) if (involved[j] === level) factors[j] = shared / level;
    const soFar = timesEach(
      vector,
      involved.map((scale) => Number(scale > 0 && scale <= level)),
    );
    if (norm2(M.multiply(soFar)) <= noise) shared = 0;
  }
  return shared ? null : factors;
}

/**
 * Gives the solver for forms that share the matrix of this one. It gives null if the columns are dependent in a way
 * that it cannot make out.
 */
export async function evenLsqr(
  session: Session,
  first: EvenForm,
  isDamped: boolean,
  request: LstsqRequest,
): Promise<(form: EvenForm) => Promise<LstsqSolution | null>> {
  const { M } = first;
  const fit: Fit = (A, b) =>
    session.backend.scope(async () => {
      const problem = await bindProblem(session, { A, b, weights: null, covariance: null });
      return (await solveEach(problem, [0], { ...request, x0: null, limit: session.iterations + request.limit }))[0];
    });
  const vector = isDamped ? null : await nullVector(session, M, fit);
  const factors = vector && groupFactors(session, first, vector);
  const grouped = factors ? pinned(scaledBy(M, { rows: ones(M.rows), cols: factors })) : M;
  return async (form) => {
    const { y, rest } = imposePenalties(form);
    // What the penalties impose must have no part in the null space.
    if (vector && (!factors || norm2(timesEach(y.data, moduli(vector))) > session.tol * norm2(y.data))) return null;
    const found = await fit(grouped, rest);
    const x = factors ? timesEach(found.x, factors) : found.x;
    addScaled(x, 1, y.data);
    session.note(
      vector
        ? 'The columns of A are dependent, so x is the shortest of many solutions.'
        : 'The columns of A were scaled to one length.',
    );
    const presented = presentFit(form, new DenseMatrix(M.cols, 1, x), found.reason, session.backend.complex);
    return { ...presented, condition: found.condition };
  };
}
