// exp(t·A)·v for any A, in steps of time. Each step builds a short Arnoldi basis, and goes as far in it as the integral
// of the residual allows. Sidje, "Expokit: a software package for computing matrix exponentials", ACM TOMS 24 (1998);
// Botchev, Grimm and Hochbruck, "Residual, restarting and Richardson iteration for the matrix exponential", SISC 35 (2013).

import { randomStream } from '../../../core/random.ts';
import { ROUNDINGS } from '../../../drivers/acceptance.ts';
import type { Complex } from '../../../linalg/host/complex.ts';
import { modulus, timesReal } from '../../../linalg/host/complex.ts';
import { padded } from '../../../linalg/host/padded.ts';
import { smallProduct } from '../../../linalg/host/products.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { adjointProduct, sumNorms } from '../../../matrix/properties.ts';
import type { Values } from '../../../matrix/values.ts';
import { firstIndices, largestMagnitude, norm2, partsOf, realPart, scaledValues } from '../../../matrix/values.ts';
import { ArnoldiCycles } from '../arnoldi-cycle.ts';
import {
  type ActionProblem,
  type ActionSizes,
  type FunctionAction,
  judgeAction,
  rescaled,
  type ScaledColumns,
} from '../problem.ts';

/** The share of tol that the steps may spend at first, and the factor by which a repeated run is stricter. */
const STRICTNESS = { first: 1e-2, next: 1e-3 };
/** With ‖δ·H‖ ≤ ½, the terms of Taylor's series past this are rounding. */
const TAYLOR_DEGREE = 15;
/** The substep doubles when the time gone by is this many times its length. */
const SUBSTEPS = 16;
/** The logarithm of a length from which no vector comes back into binary64's range. */
const OUT_OF_RANGE = 2000;
/** After this many steps, a run gives up if at its pace it would pass its limit as many times over. */
const PATIENCE = 100;

/** exp(M), for ‖M‖ ≤ ½. */
function taylor(M: AnyDense): AnyDense {
  const I: AnyDense = DenseMatrix.identity(M.rows);
  let E = I;
  for (let k = TAYLOR_DEGREE; k > 0; k--) E = I.plus(smallProduct(M, E), 1 / k);
  return E;
}

/** About log ‖E^power‖, from a few squarings and the power method. */
function logGrowth(E: AnyDense, power: number): number {
  let [Z, covered, log] = [E, 1, 0];
  for (; ; covered *= 2) {
    const size = largestMagnitude(Z.data);
    if (size === 0) return -Infinity;
    [Z, log] = [Z.scaled(1 / size), log + Math.log(size) / covered];
    if (covered >= power) break;
    Z = smallProduct(Z, Z);
  }
  let x: Values = new Float64Array(Z.rows).map(randomStream(0));
  for (let round = 0; round < 8; round++) x = adjointProduct(Z, Z.multiply(scaledValues(x, 1 / norm2(x))));
  return power * (log + Math.log(norm2(x)) / (2 * covered));
}

/** A solution e^log·y with ‖y‖ = 1, and its estimated error over its length. */
interface Marching {
  readonly y: Values;
  readonly log: number;
  readonly error: number;
}

/**
 * Follows y′ = H·y for the time `span`, or while the error stays under `rate` times the time. H has a last column of
 * zeros, so the last entry of y gathers the residual. Gives the share of the span that was covered.
 */
function march(H: AnyDense, from: Marching, span: number, rate: number): Marching & { share: number } {
  const m = H.rows - 1;
  let substep = Math.min(1, 2 ** -Math.ceil(Math.log2(2 * span * sumNorms(H).one)));
  let E = taylor(H.scaled(span * substep));
  let [{ y, log }, share, spent] = [from, 0, 0];
  while (share < 1 && Math.abs(log) < OUT_OF_RANGE) {
    const next = E.multiply(y);
    const residual = Math.hypot(...partsOf(next).map((part) => part[m]));
    for (const part of partsOf(next)) part[m] = 0;
    const size = norm2(next);
    if (size === 0 && residual === 0) log = -Infinity;
    if (size === 0 || (share > 0 && !(spent + residual / size <= rate * span * (share + substep)))) break;
    [y, log, share, spent] = [
      scaledValues(next, 1 / size),
      log + Math.log(size),
      share + substep,
      spent + residual / size,
    ];
    if (share >= 2 * SUBSTEPS * substep && share % (2 * substep) === 0 && largestMagnitude(E.data) < 1e100)
      [E, substep] = [smallProduct(E, E), 2 * substep];
  }
  if (!(Math.abs(log) < OUT_OF_RANGE)) return { y, log, error: 0, share: 1 };
  // Earlier errors may grow as fast as anything that the basis holds, and so faster than the solution.
  const magnified = Math.exp(Math.max(0, logGrowth(E.submatrix(0, 0, m, m), share / substep) - (log - from.log)));
  return { y, log, error: (from.error && from.error * magnified) + spent, share };
}

interface Trajectory extends ScaledColumns {
  /** For each time: the estimated error over the length, and the logarithm of the greatest length on the way there. */
  readonly errors: Float64Array;
  readonly highest: Float64Array;
  readonly isComplete: boolean;
}

/** The times as rays from 0, each with the positions of its times in the order of their distance. */
function raysOf(times: readonly Complex[]): number[][] {
  const rays = new Map<number, number[]>();
  for (const j of firstIndices(times.length).sort((p, q) => modulus(times[p]) - modulus(times[q]))) {
    // Directions that differ by no more than rounding are one.
    const key = Math.round(Math.atan2(times[j].im, times[j].re) * 2 ** 48);
    rays.set(key, [...(rays.get(key) ?? []), j]);
  }
  return [...rays.values()];
}

async function follow(
  problem: ActionProblem,
  cycles: ArnoldiCycles,
  times: readonly Complex[],
  allowed: number,
): Promise<Trajectory> {
  const { session, v, limit } = problem;
  const [{ backend }, { V }] = [session, cycles];
  const [X, weights] = [backend.block(v.rows, times.length + 1), backend.block(V.cols)];
  const [norm, inverse] = backend.scalars(2);
  const [exponents, errors, highest] = [0, 1, 2].map(() => new Float64Array(times.length));
  const form = (column: number, y: Values): void => {
    const rows = weights.rowRange(0, realPart(y).length);
    backend.write(rows, y);
    backend.gemm(X.column(column), V.columns(0, rows.rows), rows);
  };
  let isComplete = true;
  for (const ray of raysOf(times)) {
    const [last, began] = [times[ray[ray.length - 1]], session.iterations];
    const end = modulus(last);
    const direction = last.im ? timesReal(last, 1 / end) : Math.sign(last.re);
    let [state, now, top]: [Omit<Marching, 'y'>, number, number] = [{ log: 0, error: 0 }, 0, 0];
    backend.copy(V.column(0), v);
    for (let step = 1; ray.length > 0; step++) {
      const H = await cycles.next();
      const turned = new DenseMatrix(H.rows, H.rows).plus(padded(H, H.rows, H.rows), direction);
      let at: Marching = { ...state, y: new Float64Array(H.rows).map((_, i) => Number(i === 0)) };
      const isSlow = step > PATIENCE && session.iterations - began > (now / end) * PATIENCE * (limit - began);
      const isLast = session.iterations >= limit || isSlow;
      for (let isThere = true; isThere && ray.length > 0; ) {
        const [j, span] = [ray[0], Math.max(0, modulus(times[ray[0]]) - now)];
        const reached = span > 0 ? march(turned, at, span, allowed / end) : { ...at, share: 1 };
        [at, now, top, isThere] = [
          reached,
          now + span * reached.share,
          Math.max(top, reached.log),
          reached.share === 1,
        ];
        if (!isThere && !isLast) break;
        // A run that gives up leaves the later times with the solution as far as it got.
        form(j, at.y);
        [exponents[j], errors[j], highest[j]] = [at.log, isThere ? at.error : Infinity, top];
        [isComplete, isThere] = [isComplete && isThere, true];
        ray.shift();
      }
      form(times.length, at.y);
      // V is not quite orthonormal, so the length of the new start is measured.
      backend.normalize(V.column(0), X.column(times.length), norm, inverse);
      const length = (await backend.read(norm))[0].re[0] || 1;
      state = {
        log: at.log + Math.log(length),
        error: (at.error + (length < 0.5 ? backend.unitRoundoff : 0)) / length,
      };
      session.report({ phase: 'stepping in time', fraction: now / end });
    }
  }
  const [found] = await backend.read(X.columns(0, times.length));
  return { X: found, exponents: exponents.map((log) => Math.max(log, -OUT_OF_RANGE)), errors, highest, isComplete };
}

/** `times` are in the units of the scaled matrix, and are real unless the back end is complex. */
export async function arnoldiExponential(
  problem: ActionProblem,
  times: readonly Complex[],
  basisSize: number,
): Promise<FunctionAction> {
  const { session, A } = problem;
  const { backend, tol } = session;
  const u = backend.unitRoundoff;
  // Even Taylor's series would need no more terms than this.
  const size = Math.min(basisSize, Math.ceil(12 + 2 * A.norm * largestMagnitude(Float64Array.from(times, modulus))));
  let before: (Trajectory & Pick<FunctionAction, 'status'>) | undefined;
  for (let allowed = Math.max(u, STRICTNESS.first * tol); ; allowed = Math.max(u, STRICTNESS.next * allowed)) {
    const run = await backend.scope(() =>
      follow(problem, new ArnoldiCycles(problem, size, before !== undefined), times, allowed),
    );
    if (before && !run.isComplete) return before;
    // The estimate of how errors grow is pessimistic. The change from a looser run is what they really did.
    const change = before && run.X.plus(rescaled(before, run.exponents), -1);
    const sizes = times.map((time, j): ActionSizes => {
      const reach = Math.exp(Math.min(300, run.highest[j] - run.exponents[j]));
      const moved = change ? norm2(change.column(j)) : Infinity;
      const rounding = u * (8 + modulus(time) * A.norm);
      // At the strictest, what still changes is the rounding of the longest vector on the way, if it is that small.
      const noise = allowed === u && moved <= ROUNDINGS * rounding * reach ? moved : 0;
      return {
        truncation: Math.min(run.errors[j], moved),
        rounding: Math.max(rounding, noise),
        size: norm2(run.X.column(j)),
        reach: noise ? reach : 1,
      };
    });
    before = { ...run, ...judgeAction(session, sizes) };
    if (before.status !== 'max-iterations' || !run.isComplete) return before;
    if (allowed === u) return { ...before, status: 'stagnated' };
  }
}
