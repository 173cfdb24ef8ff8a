// Eigenpairs from a Lanczos recurrence that keeps no orthogonal basis. The first pass builds T, and the second
// repeats it to add up the Ritz vectors, so memory does not grow with the number of steps.
//
// Lost orthogonality makes converged values return as ghosts. As in Cullum and Willoughby (Lanczos Algorithms for Large
// Symmetric Eigenvalue Computations, 1985), equal values are merged, and a value with no weight in the start vector
// is a ghost on its way. True copies are found by later rounds.

import { LanczosExpansion } from '../../../krylov/lanczos-expansion.ts';
import type { Recurrence } from '../../../krylov/recurrence.ts';
import { tridiagonalEigen } from '../../../linalg/host/tridiagonal-ql.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import { norm2 } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import type { Found, HermitianSearch, RoundEnd } from '../found.ts';
import { byPreference } from '../wanted.ts';

/** Each look at T costs the square of its order, so the recurrence starts again from its best vectors here. */
const LONGEST_RUN = 3000;
/** A true eigenvector has about 1/n of a random start's weight, and under this share of that with probability 1e-4. */
const GHOST_WEIGHT = 1e-8;
/** The start vector and the recurrence's work. */
const WORK_COLUMNS = 5;

/** A Ritz value of the leading `order` rows of T. */
interface RitzCandidate {
  readonly theta: number;
  readonly residual: number;
  readonly order: number;
}

/** The distinct Ritz values that are not ghosts, most wanted first. */
function genuineValues(found: Found, { alpha, beta, end, fragile }: Recurrence): RitzCandidate[] {
  const order = beta.length;
  const ends = new DenseMatrix(2, order);
  ends.data[0] = ends.data[2 * order - 1] = 1;
  const {
    values,
    vectors: { data: rows },
  } = tridiagonalEigen(Float64Array.from(alpha.slice(0, order)), Float64Array.from(beta), ends);
  const size = Math.max(-values[0], values[order - 1]);
  if (!fragile) found.transform.observe?.(size);
  const noise = 100 * found.problem.backend.unitRoundoff * size;
  const distinct: RitzCandidate[] = [];
  for (let from = 0, to = 0; from < order; from = to) {
    let [weight, last, moment] = [0, 0, 0];
    for (; to < order && values[to] - values[from] <= Math.max(noise, found.tolerance(values[from])); to++) {
      weight += rows[2 * to] ** 2;
      last += rows[2 * to] * rows[2 * to + 1];
      moment += rows[2 * to] ** 2 * values[to];
    }
    if (weight < GHOST_WEIGHT / found.problem.order) continue;
    // The vector of a group of equal values is the projection of the start vector on it.
    const residual = end === 'invariant' ? 0 : Math.abs(beta[order - 1] * last) / Math.sqrt(weight);
    distinct.push({ theta: moment / weight, residual: residual <= noise / 100 ? 0 : residual, order });
  }
  return byPreference(
    found.transform.which,
    distinct.map(({ theta }) => theta),
  ).map((at) => distinct[at]);
}

/** The eigenvector of T for a candidate, by two steps of inverse iteration from e₁, padded to `length`. */
function coordinates({ alpha, beta }: Recurrence, { theta, order }: RitzCandidate, length: number): Float64Array {
  const tiny = Number.EPSILON * (Math.abs(theta) + beta[0]) || Number.EPSILON;
  const pivots = new Float64Array(order);
  for (let j = order - 1; j >= 0; j--) {
    const pivot = alpha[j] - theta - (j + 1 < order ? beta[j] ** 2 / pivots[j + 1] : 0);
    pivots[j] = Math.abs(pivot) < tiny ? tiny : pivot;
  }
  let y = new Float64Array(length);
  y[0] = 1;
  for (let pass = 0; pass < 2; pass++) {
    for (let j = order - 2; j >= 0; j--) y[j] -= (beta[j] / pivots[j + 1]) * y[j + 1];
    for (let j = 0; j < order; j++) y[j] = (y[j] - (j > 0 ? beta[j - 1] * y[j - 1] : 0)) / pivots[j];
    const size = norm2(y);
    y = y.map((entry) => entry / size);
  }
  return y;
}

/** X ← Q·Y, from the stored basis or by running the recurrence again. */
async function assemble(found: Found, recurrence: Recurrence, chosen: RitzCandidate[], X: Block): Promise<void> {
  const { backend, session } = found.problem;
  const length = Math.max(...chosen.map(({ order }) => order));
  const Y = backend.upload(
    DenseMatrix.fromColumns(chosen.map((candidate) => coordinates(recurrence, candidate, length))),
  );
  const add = (first: number, vectors: Block): void => {
    const count = Math.min(vectors.cols, length - first);
    if (count > 0) backend.gemm(X, vectors.columns(0, count), Y.rowRange(first, first + count), { beta: 1 });
  };
  backend.combine(X);
  if (recurrence.basis) {
    add(0, recurrence.basis);
    return;
  }
  const { iterations } = session;
  recurrence.begin(found.spare.column(0));
  await recurrence.extend(length, add);
  session.iterations = iterations;
}

/** Extends T until the wanted values have converged or it can go no further. */
async function firstPass(
  found: Found,
  recurrence: Recurrence,
  allowed: number,
): Promise<{ wanted: RitzCandidate[]; done: boolean }> {
  const { transform } = found;
  // A ghost that draws near spoils the estimate for a while, so each value is taken from when it first converged.
  const settled: RitzCandidate[] = [];
  const isConverged = ({ theta, residual }: RitzCandidate): boolean => residual <= found.tolerance(theta);
  const atBest = (candidate: RitzCandidate): RitzCandidate => {
    const earlier = settled.find(({ theta }) => Math.abs(theta - candidate.theta) <= found.tolerance(theta));
    if (!earlier && isConverged(candidate)) settled.push(candidate);
    return earlier ?? candidate;
  };
  recurrence.begin(found.spare.column(0));
  for (;;) {
    const order = recurrence.beta.length;
    await recurrence.extend(Math.min(allowed - order, Math.max(transform.stride ?? 16, order >> 3)));
    if (recurrence.beta.length === 0) return { wanted: [], done: false };
    const all = genuineValues(found, recurrence);
    const count = found.admitted(all.map(({ theta }) => theta));
    const awaited = [...new Set(all.slice(0, Math.max(1, count)).map(atBest))];
    const wanted = awaited.slice(0, count);
    found.report(
      wanted.map(({ theta }) => theta),
      wanted.map(({ residual }) => residual),
    );
    const done = awaited.length > 0 && awaited.every(isConverged);
    if (done || recurrence.end || recurrence.beta.length >= allowed) return { wanted, done };
  }
}

async function round(found: Found, recurrence: Recurrence, allowed: number): Promise<RoundEnd> {
  const { problem, transform, block } = found;
  const { backend, session, metric, dimension } = problem;
  for (let left = allowed; ; ) {
    const { wanted, done } = await firstPass(found, recurrence, Math.min(left, LONGEST_RUN));
    left -= recurrence.beta.length;
    const failure = recurrence.end === 'unstable' ? 'breakdown' : left <= 0 ? 'out-of-steps' : null;
    if (failure === 'breakdown' && !done)
      session.note(
        'The recurrence lost its accuracy, as when a block of its basis collapses. For s-step Lanczos, use a smaller s or the Chebyshev basis.',
      );
    const converged = wanted.filter(({ theta, residual }) => residual <= found.tolerance(theta));
    const isLast = done || failure !== null || converged.length > 0;
    const chosen = isLast && !failure ? converged : wanted;
    if (chosen.length === 0) return done ? 'nothing-better' : (failure ?? 'out-of-steps');
    const X = block.columns(block.cols - chosen.length);
    await assemble(found, recurrence, chosen, X);
    if (!isLast) {
      backend.gemm(found.spare.column(0), X, backend.upload(DenseMatrix.fromColumns([chosen.map(() => 1)])));
      continue;
    }
    found.makeRoom(chosen.length);
    const expansion = new LanczosExpansion(session, {
      operator: transform.operator,
      metric,
      basis: block,
      width: 1,
      dimension,
    });
    chosen.forEach(({ theta }, j) => {
      backend.copy(found.spare.column(0), X.column(j));
      expansion.orthonormalize(found.count);
      found.thetas.push(theta);
    });
    return done ? 'added' : (failure ?? 'added');
  }
}

/** It is given four work columns. */
export type RecurrenceMaker = (found: Found, work: Block) => Recurrence;

/** The search for `count` pairs on a recurrence. */
export function unrestartedSearch(count: number, make: RecurrenceMaker): HermitianSearch {
  return {
    columns: 2 * count + WORK_COLUMNS,
    width: 1,
    prepare: (found) => (steps) =>
      found.problem.backend.scope(() => round(found, make(found, found.spare.columns(1, WORK_COLUMNS)), steps)),
  };
}
