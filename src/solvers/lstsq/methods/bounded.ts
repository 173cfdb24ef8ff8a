// Least squares in a box. A projected gradient step frees the unknowns that pull away from their bounds. Then the
// problem is solved on that face of the box, stepping back to any bounds that are crossed, until the minimiser of a face
// is feasible. Each such minimiser is better than the last, so no face comes twice. Moré and Toraldo, "On the solution
// of large quadratic programming problems with bound constraints", SIAM J. Optim. 1 (1991).
import { fitVerdict, ROUNDINGS } from '../../../drivers/acceptance.ts';
import { ones } from '../../../matrix/equilibration.ts';
import type { Matrix } from '../../../matrix/input.ts';
import { absoluteProduct } from '../../../matrix/properties.ts';
import { firstIndices, moduli, norm2, scaledValues } from '../../../matrix/values.ts';
import type { Session } from '../../../runtime/session.ts';
import type { LstsqReason } from '../options.ts';

/** min ‖M·y − b‖ for a real M. */
export interface BoxedFit {
  readonly b: Float64Array;
  /** About ‖M‖, from above. */
  readonly norm: number;
  times(y: Float64Array): Promise<Float64Array>;
  adjointTimes(r: Float64Array): Promise<Float64Array>;
  /** The least-squares solution for r in the listed unknowns, to this tolerance or better. */
  solveFace(free: number[], r: Float64Array, tol: number): Promise<Float64Array>;
  /** M, if its entries are known. */
  readonly stored?: Matrix;
}

export interface BoundBox {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** A step must gain this share of what its slope promises. */
const SUFFICIENT = 0.01;
/** The share of the gradient that a solve leaves: much while the face still changes, and little once it has settled. */
const FORCING = { changing: 0.03, settled: 1e-5 };
/** Solves on one face that may fail to lower its gradient. */
const PATIENCE = 4;

const dot = (x: Float64Array, y: Float64Array): number => x.reduce((sum, value, i) => sum + value * y[i], 0);

export const clamped = (y: Float64Array, { lower, upper }: BoundBox): Float64Array =>
  y.map((value, j) => Math.min(upper[j], Math.max(lower[j], value)));

/** b − M·y and Mᵀ times it. `pull` is the latter without what a bound holds back or rounding explains. */
export async function measureInBox(fit: BoxedFit, { lower, upper }: BoundBox, y: Float64Array, u: number) {
  const { b, stored, norm } = fit;
  const r = (await fit.times(y)).map((value, i) => b[i] - value);
  const slope = await fit.adjointTimes(r);
  const isHeld = (j: number): boolean => (y[j] <= lower[j] && slope[j] <= 0) || (y[j] >= upper[j] && slope[j] >= 0);
  const terms = stored && absoluteProduct(stored, moduli(y)).map((sum, i) => sum + Math.abs(b[i]));
  const noise = terms
    ? absoluteProduct(stored, terms, 1, true)
    : ones(y.length).fill(norm * (norm * norm2(y) + norm2(b)));
  const pull = slope.map((value, j) => (isHeld(j) || Math.abs(value) <= 4 * u * noise[j] ? 0 : value));
  // A penalty leaves a huge residual if it is met only to rounding, or if a bound stops it. Neither may excuse the rest.
  const reached =
    stored &&
    absoluteProduct(
      stored,
      y.map((_, j) => Number(!isHeld(j))),
    );
  const live = r.map((value, i) =>
    terms && reached && !(reached[i] && Math.abs(value) > 4 * u * terms[i]) ? 0 : value,
  );
  return { r, slope, pull, live, projected: slope.map((value, j) => (isHeld(j) ? 0 : value)) };
}

/** The best of a few points on the path from y along d, bent by the box, and whether the box was in the way. */
async function search(
  fit: BoxedFit,
  box: BoundBox,
  y: Float64Array,
  d: Float64Array,
  slope: Float64Array,
): Promise<{ y: Float64Array; isCut: boolean }> {
  const room = d.map((step, j) => (step === 0 ? Infinity : ((step > 0 ? box.upper : box.lower)[j] - y[j]) / step));
  const nearest = room.reduce((least, length) => Math.min(least, length), Infinity);
  const at = (length: number): Float64Array =>
    clamped(
      y.map((value, j) => (room[j] <= length ? Math.sign(d[j]) * Infinity : value + length * d[j])),
      box,
    );
  // Up to the nearest bound the path is straight, and surely descends.
  for (let length = 1; length > Math.max(nearest, 2 ** -20); length /= 4) {
    const next = at(length);
    const step = next.map((value, j) => value - y[j]);
    // The gain is taken from the step, since a difference of two misfits would cancel.
    if (norm2(await fit.times(step)) ** 2 / 2 < (1 - SUFFICIENT) * dot(step, slope)) return { y: next, isCut: true };
  }
  return { y: at(Math.min(1, nearest)), isCut: nearest < 1 };
}

/** The minimiser from a feasible start. Each solve on a face is an iteration, up to `limit` of the session's. */
export async function minimizeInBox(
  session: Session,
  fit: BoxedFit,
  box: BoundBox,
  start: Float64Array,
  limit: number,
): Promise<{ y: Float64Array; reason: LstsqReason }> {
  const u = fit.stored ? Number.EPSILON : session.backend.unitRoundoff;
  const { tol } = session;
  let [y, isCut, face, least, idle] = [start, false, '', Infinity, 0];
  for (; ; session.iterations++) {
    let state = await measureInBox(fit, box, y, u);
    const [gradient, misfit] = [norm2(state.pull), norm2(state.live)];
    // The columns of a stored matrix have lengths near 1, and so has an operator's norm.
    const test = { tol, norm: Math.SQRT1_2, normOfB: 0, doubt: 0, noise: 0 };
    // On an ill-conditioned face a small gradient says little, until the solve there has run its course.
    if (gradient === 0 || (!isCut && fitVerdict({ misfit, residual: misfit, gradient, length: 1 }, test)))
      return { y, reason: norm2(state.r) <= tol * norm2(fit.b) ? 'residual' : 'least-squares' };
    if (session.iterations >= limit) return { y, reason: 'max-iterations' };
    const residual = gradient / (misfit || gradient);
    session.report({ phase: 'finding the active bounds', fraction: Math.log(residual) / Math.log(tol), residual });
    await session.checkpoint();
    if (!isCut) {
      const length = (gradient / norm2(await fit.times(state.pull))) ** 2;
      ({ y } = await search(fit, box, y, scaledValues(state.pull, length), state.slope));
      state = await measureInBox(fit, box, y, u);
    }
    const free = firstIndices(y.length).filter((j) => y[j] > box.lower[j] && y[j] < box.upper[j]);
    const isSettled = face === free.join();
    [face, idle, least] = [
      free.join(),
      isSettled && !(gradient < least / 2) ? idle + 1 : 0,
      isSettled ? Math.min(least, gradient) : gradient,
    ];
    if (idle > PATIENCE) return { y, reason: 'stagnated' };
    const within = norm2(Float64Array.from(free, (j) => state.pull[j]));
    const d = new Float64Array(y.length);
    if (within > 0) {
      const share = (FORCING[isSettled ? 'settled' : 'changing'] * within) / (fit.norm * norm2(state.live));
      const solved = await fit.solveFace(
        free,
        state.live,
        Math.min(FORCING.changing, Math.max(share, tol / 8 / fit.norm, ROUNDINGS * u)),
      );
      for (const [at, j] of free.entries()) d[j] = solved[at];
    }
    ({ y, isCut } = await search(fit, box, y, d, state.slope));
  }
}
