// The true residuals of Hermitian pairs, on which `converged` rests.

import type { PairSizes } from '../../drivers/acceptance.ts';
import { accuracyOf, endError, excessOf, liesIn, pairFloor, pairLimit } from '../../drivers/acceptance.ts';
import { reachOf } from '../../drivers/stiffness.ts';
import { weigh } from '../../krylov/recurrence.ts';
import type { AnyDense } from '../../matrix/dense.ts';
import { isMatrix } from '../../matrix/input.ts';
import type { Block, Scalar } from '../../runtime/block.ts';
import { neg } from '../../runtime/expression.ts';
import type { EigshProblem, MeasuredPairs } from './problem.ts';
import { MEASURES } from './problem.ts';
import { ritzPairs, transformColumns } from './rayleigh-ritz.ts';

/** The values, and the sums that `queueResiduals` takes, for this many pairs. */
export const pairScalars = ({ backend, user }: EigshProblem, count: number): Scalar[] =>
  backend.scalars(user ? 7 : 4, count);

/**
 * Queues ‖r‖², ‖Bx‖² and ‖x‖² of each pair; and if the units have been changed, the same three in the user's. `work`
 * needs a column, and two with a B; with that many for each vector, it ends as the residuals.
 */
export function queueResiduals(
  { backend, A, B, user }: EigshProblem,
  X: Block,
  [lambda, ...squares]: readonly Scalar[],
  work: Block,
): void {
  const width = B ? work.cols >> 1 : work.cols;
  for (let from = 0; from < X.cols; from += width) {
    const part = (block: Block): Block => block.columns(from, Math.min(X.cols, from + width));
    const [x, r] = [part(X), work.columns(0, part(X).cols)];
    const image = weigh(B, x, work.columns(width));
    A.apply(r, x);
    backend.axpy(r, neg(part(lambda)), image);
    for (const [at, vector] of [r, image, x].entries()) backend.dot(part(squares[at]), vector, vector);
    if (!user) continue;
    // B·x goes first, and leaves its columns for the others.
    for (const at of [1, 0, 2]) {
      backend.combine(image, [1, [r, image, x][at], user.weights[at < 2 ? 1 : 0]]);
      backend.dot(part(squares[3 + at]), image, image);
    }
  }
}

/** Recomputes Ax − λBx. */
export function measurePairs(
  problem: EigshProblem,
  X: Block,
  values: Float64Array,
  work: Block,
): Promise<MeasuredPairs> {
  const { backend } = problem;
  return backend.scope(async () => {
    const scalars = pairScalars(problem, X.cols);
    backend.write(scalars[0], values);
    queueResiduals(problem, X, scalars, work);
    return judgePairs(problem, X, values, await backend.read(...scalars.slice(1)));
  });
}

/** Holds the sums of `queueResiduals` to the test of convergence. */
export async function judgePairs(
  problem: EigshProblem,
  X: Block,
  values: Float64Array,
  squares: readonly AnyDense[],
): Promise<MeasuredPairs> {
  const { session, backend, A, B, sources, user, norm, softNorm, isBuckling } = problem;
  const accuracy = accuracyOf(session);
  const factors = user ? [1, 1, 1, user.largest[1], user.largest[1], user.largest[0]] : [1, 1, 1];
  const [residuals, images, lengths, ...theirs] = squares.map(({ re }, at) =>
    re.map((square) => factors[at] * Math.sqrt(square)),
  );
  const reaches = new Float64Array(values.length);
  const sizesAt = (j: number): PairSizes => ({
    value: values[j],
    norm: softNorm,
    normOfB: B?.norm,
    weighted: images[j],
    length: lengths[j],
    reach: reaches[j],
  });
  // |A|·|x| is taken on the host, so only for the pairs whose verdict it could change.
  const open = [...values.keys()].filter(
    (j) =>
      residuals[j] > pairLimit(accuracy, sizesAt(j)) && residuals[j] <= pairLimit(accuracy, { ...sizesAt(j), norm }),
  );
  if (open.length > 0 && isMatrix(sources.A)) {
    const columns = await backend.read(...open.map((j) => X.column(j)));
    for (const [at, j] of open.entries()) reaches[j] = reachOf(sources.A, columns[at].data, A.scale);
  }
  const excess = residuals.map((residual, j) => {
    const own = excessOf(residual, pairLimit(accuracy, sizesAt(j)));
    if (!user) return own;
    const [norm, normOfB] = user.norms;
    const sizes = { value: values[j], norm, normOfB, weighted: theirs[1][j], length: theirs[2][j] };
    return Math.max(own, excessOf(theirs[0][j], pairLimit(accuracy, sizes)));
  });
  // A value moves by xᴴr/xᴴBx, and in buckling xᴴBx = 1/λ.
  const floors = lengths.map(
    (length, j) => pairFloor(accuracy.u, sizesAt(j)) * length * (isBuckling ? Math.abs(values[j]) : 1),
  );
  return { values, vectors: X, residuals, excess, lengths, floors, reported: theirs[0] ?? residuals };
}

/** Turns X into the Ritz vectors of its span, and measures them. Dependent columns are dropped. */
export async function refinePairs(problem: EigshProblem, X: Block, work: Block): Promise<MeasuredPairs> {
  const { values, vectors } = await ritzPairs(problem, X, work);
  await transformColumns(problem, X, vectors);
  return measurePairs(problem, X.columns(0, values.length), values, work);
}

/** Keeps the pairs at these positions, in that order. The vectors move in place, so no second copy is ever held. */
export function selectPairs<P extends MeasuredPairs>(
  { backend }: EigshProblem,
  pairs: P,
  positions: readonly number[],
): P {
  const { vectors } = pairs;
  const spare = backend.block(vectors.rows);
  const held = Array.from({ length: vectors.cols }, (_, j) => j);
  positions.forEach((wanted, to) => {
    const from = held.indexOf(wanted);
    if (from === to) return;
    backend.copy(spare, vectors.column(to));
    backend.copy(vectors.column(to), vectors.column(from));
    backend.copy(vectors.column(from), spare);
    [held[to], held[from]] = [wanted, held[to]];
  });
  const lists = MEASURES.map((name) => [name, Float64Array.from(positions, (at) => pairs[name][at])]);
  return { ...pairs, ...Object.fromEntries(lists), vectors: vectors.columns(0, positions.length) };
}

/** The positions of the values that belong to an interval. Methods look a little past its ends. */
export const positionsIn = (
  { values, residuals, lengths, floors }: MeasuredPairs,
  low: number,
  high: number,
): number[] =>
  [...values.keys()].filter((j) => liesIn(values[j], low, high, endError(residuals[j] * lengths[j], floors[j])));
