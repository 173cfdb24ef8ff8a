// What the methods of `svds` share: the problem, the true residuals of triplets, and the test that they must pass.

import { accuracyOf, excessOf, pairLimit } from '../../drivers/acceptance.ts';
import { reachOf } from '../../drivers/stiffness.ts';
import { adjointOf } from '../../krylov/golub-kahan-step.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { adjointProduct, scaling } from '../../matrix/properties.ts';
import type { Values } from '../../matrix/values.ts';
import { addScaled, largestMagnitude, norm2, scaledValues } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { neg } from '../../runtime/expression.ts';
import type { Operator } from '../../runtime/operator.ts';
import type { Status } from '../../runtime/options.ts';
import type { Session } from '../../runtime/session.ts';

/** Triplets of a scaled operator with at least as many rows as columns. */
export interface TripletProblem {
  readonly session: Session;
  readonly A: Operator;
  /** AᴴA, for single vectors. */
  readonly normal: Pick<Operator, 'apply'>;
  /** About ‖A‖, or an estimate from below. */
  readonly norm: number;
  /** The share of that norm which is not owed to a few stiff lines. */
  readonly softness: number;
  /** The user's matrix, if A is that, scaled and perhaps transposed. */
  readonly stored: Matrix | null;
  readonly k: number;
  readonly which: 'largest' | 'smallest';
  readonly basisSize?: number;
  readonly blockSize?: number;
  /** Right vectors of A to start from. */
  readonly start: Block | null;
}

/** Random columns, leaning on the caller's start if there is one. With a single column they all go into it. */
export function fillStart({ session, start }: TripletProblem, V: Block): void {
  const { backend, tol } = session;
  backend.fillRandom(V);
  if (!start) return;
  // What stays random is too little to delay a good start, and lets a zero or misleading one recover.
  const leaning = V.columns(0, Math.min(V.cols, start.cols));
  backend.combine(leaning, [Math.max(tol, 2 ** -26), leaning]);
  for (let j = 0; j < start.cols; j++) backend.axpy(V.column(j % V.cols), 1, start.column(j));
}

/** Most wanted first. */
export interface SingularTriplets {
  readonly s: Float64Array;
  readonly u: AnyDense;
  readonly v: AnyDense;
  readonly residuals: Float64Array;
  readonly status: Status;
}

/** Triplets of scale·A, with the column means of that matrix if it was centred. */
export interface ScaledTriplets extends SingularTriplets {
  readonly scale: number;
  readonly mean?: Values;
}

/** The widest block that is multiplied to check residuals. */
export const CHECK_WIDTH = 4;

/** The largest residual that a triplet with this value may have, where rounding is in proportion to `norm`. */
export const tripletLimit = (session: Session, value: number, norm: number): number =>
  pairLimit(accuracyOf(session), { value, norm, normOfB: 0 });

/** What rounding is in proportion to, once a value of `largest` has been seen. Stiff lines do not count. */
export const roundingNorm = ({ norm, softness }: TripletProblem, largest = 0): number =>
  Math.max(norm, largest) * softness;

/** The largest values of a matrix in mixed units carry the rounding of the first, which is borne up to this many times tol. */
const TOP_ALLOWANCE = 100;

/** The true residuals of triplets, and each over its limit. */
export async function judgeTriplets(
  problem: TripletProblem,
  U: Block,
  s: Float64Array,
  V: Block,
  largest = 0,
): Promise<{ residuals: Float64Array; excess: Float64Array }> {
  const { session, norm, which, stored } = problem;
  const residuals = await trueResiduals(problem, U, s, V);
  const limits = s.map((value) => tripletLimit(session, value, roundingNorm(problem, largest)));
  for (const [j, value] of s.entries()) {
    const most = tripletLimit(session, value, Math.max(norm, largest));
    if (residuals[j] <= limits[j] || !(residuals[j] <= most)) continue;
    if (which === 'largest' && residuals[j] <= TOP_ALLOWANCE * session.tol * value) limits[j] = most;
    else if (stored) {
      const sides = await session.backend.read(V.column(j), U.column(j));
      const [right, left] = stored.rows < stored.cols ? sides.reverse() : sides;
      const { scale } = scaling(stored);
      const reaches = [reachOf(stored, right.data, scale), reachOf(stored, left.data, scale, true)];
      // Each side has its own floor, so that a large column cannot excuse the other.
      const excess = [stored.multiply(right.data), adjointProduct(stored, left.data)].map((image, side) => {
        const r = scaledValues(image, scale);
        addScaled(r, -value, (side ? right : left).data);
        return excessOf(norm2(r), Math.max(limits[j], tripletLimit(session, value, reaches[side])));
      });
      limits[j] = residuals[j] / Math.max(...excess);
    }
  }
  return { residuals, excess: residuals.map((residual, j) => excessOf(residual, limits[j])) };
}

/** max(‖A·v − σ·u‖, ‖Aᴴ·u − σ·v‖) for each column, from new products. */
export function trueResiduals(
  { session, A }: Pick<TripletProblem, 'session' | 'A'>,
  U: Block,
  s: Float64Array,
  V: Block,
): Promise<Float64Array> {
  const { backend } = session;
  const k = s.length;
  return backend.scope(async () => {
    const [values, norms] = [backend.scalar(k), backend.coefficients(2, k)];
    backend.write(values, s);
    const sides: [Operator, Block, Block][] = [
      [A, V, U],
      [adjointOf(A), U, V],
    ];
    sides.forEach(([operator, input, output], side) => {
      const work = backend.block(operator.rows, Math.min(k, CHECK_WIDTH));
      for (let from = 0; from < k; from += CHECK_WIDTH) {
        const to = Math.min(k, from + CHECK_WIDTH);
        const r = work.columns(0, to - from);
        operator.apply(r, input.columns(from, to));
        backend.axpy(r, neg(values.columns(from, to)), output.columns(from, to));
        backend.norm(norms.view(side, from, 1, to - from), r);
      }
    });
    const [{ re }] = await backend.read(norms);
    return s.map((_, j) => Math.max(re[2 * j], re[2 * j + 1]));
  });
}

/** Reports progress as the share of the digits that the residuals have gained. */
export function reportResiduals(
  session: Session,
  phase: string,
  s: Float64Array,
  residuals: Float64Array,
  norm: number,
): void {
  const sizes = s.map((value) => tripletLimit(session, value, norm) / (session.tol || 1));
  const relative = residuals.map((residual, j) => residual / sizes[j] || 0);
  const goal = Math.log(Math.max(session.tol, session.backend.unitRoundoff));
  const shares = relative.map((residual) => Math.min(1, Math.max(0, Math.log(residual) / goal)));
  const fraction = (0.9 * shares.reduce((sum, share) => sum + share, 0)) / s.length;
  session.report({ phase, fraction, residual: relative.reduce((most, residual) => Math.max(most, residual), 0) });
}

/** The largest entry of UᴴU − I. */
export function lossOfOrthogonality(backend: Backend, U: Block): Promise<number> {
  return backend.scope(async () => {
    const gram = backend.block(U.cols, U.cols);
    backend.gemm(gram, U, U, { adjointA: true });
    const [G] = await backend.read(gram);
    for (let j = 0; j < U.cols; j++) G.re[j * (U.cols + 1)] -= 1;
    return largestMagnitude(G.data);
  });
}
