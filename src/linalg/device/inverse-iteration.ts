// Eigenvectors of a symmetric tridiagonal matrix by inverse iteration, all at once. As in the classical method of Peters
// and Wilkinson ("The calculation of specified eigenvectors by inverse iteration", 1971), only the vectors of a cluster
// are orthogonalised. Here that is one Householder QR for each cluster, inside the iteration.

import { inverseStepKernel } from '../../kernels/inverse-step/kernel.ts';
import { firstIndices } from '../../matrix/values.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { countUpTo, tridiagonalNorm, uploadTridiagonal } from './bisection.ts';
import { orthonormalizeColumns } from './qr.ts';
import type { Tridiagonal } from './tridiagonalize.ts';

export const INVERSE_STEPS = 3;
/** Vectors whose values are further apart than this fraction of ‖T‖₁ come out orthogonal by themselves. */
export const CLUSTER_GAP = 1e-3;
/** Nearer than this many rounding errors, a solve may turn one vector towards another. */
export const MIXING_GAP = 1e4;
/** Nearer than this many rounding errors, values count as equal. */
const EQUAL_GAP = 4;

/** The runs [from, to) of ascending values in which no gap is over `gap`. */
export function clustersOf(values: Float64Array, gap: number): [number, number][] {
  const runs: [number, number][] = [];
  values.forEach((value, k) => {
    if (k > 0 && value - values[k - 1] <= gap) runs[runs.length - 1][1]++;
    else runs.push([k, k + 1]);
  });
  return runs;
}

/**
 * A shift within rounding of several eigenvalues favours one of their vectors at random, and the others would be
 * left to cancellation. A run of equal values therefore shares a shift a little outside it, which favours none.
 * So does a wider cluster that lies far from all other eigenvalues; `unmixClusters` then sorts out its vectors.
 */
function shiftsFor(T: Tridiagonal, values: Float64Array, rounding: number): Float64Array {
  const shifts = values.slice();
  for (const [from, to] of clustersOf(values, EQUAL_GAP * rounding)) {
    const width = values[to - 1] - values[from];
    const below = from > 0 ? values[from] - values[from - 1] : Infinity;
    const above = to < values.length ? values[to] - values[to - 1] : Infinity;
    const distance = Math.min(width + 2 * EQUAL_GAP * rounding, Math.max(below, above) / 4);
    if (to - from < 2 || width > 10 * EQUAL_GAP * rounding) continue;
    shifts.fill(above >= below ? values[to - 1] + distance : values[from] - distance, from, to);
  }
  for (const [from, to] of clustersOf(values, MIXING_GAP * rounding)) {
    const [low, high] = [values[from], values[to - 1]];
    const distance = high - low + 2 * EQUAL_GAP * rounding;
    if (to - from < 3 || high - low <= EQUAL_GAP * rounding) continue;
    // After three steps, a vector from this far away adds gap·(2·distance/gap)³ to the residual: far under rounding.
    const gap = 100 * distance * Math.sqrt(distance / rounding);
    if (countUpTo(T, high + gap) - countUpTo(T, low - gap) === to - from) shifts.fill(high + distance, from, to);
  }
  return shifts;
}

/** One step for the columns of X, which stand for the values from `first` on. It leaves them of unit length. */
export type InverseStep = (X: Block, first: number) => void;

/** `order` lists the ascending `values` in the order in which they are taken. T must have norm near 1. */
export function inverseStepper(
  backend: Backend,
  T: Tridiagonal,
  values: Float64Array,
  order = firstIndices(values.length),
): InverseStep {
  const rounding = backend.unitRoundoff * (tridiagonalNorm(T) || 1);
  const [matrix, shifts] = [uploadTridiagonal(backend, T), backend.coefficients(values.length)];
  const [lengths, inverses] = backend.scalars(2, values.length);
  const batch = 64 * Math.ceil(backend.traits.stripEntries / T.d.length);
  const nudged = shiftsFor(T, values, rounding);
  backend.write(
    shifts,
    order.map((k) => nudged[k]),
  );
  return (X, first) => {
    for (let from = 0; from < X.cols; from += batch) {
      const to = Math.min(X.cols, from + batch);
      const own = shifts.rowRange(first + from, first + to);
      backend.run(inverseStepKernel, { matrix, shifts: own, X: X.columns(from, to), floor: rounding / 4 });
    }
    backend.normalize(X, X, lengths.columns(0, X.cols), inverses.columns(0, X.cols));
  };
}

/** Queues X ← the eigenvectors for the ascending `values`, on a real back end. */
export function inverseIteration(
  backend: Backend,
  T: Tridiagonal,
  values: Float64Array,
  X: Block,
  report?: (fraction: number) => void,
): Promise<void> {
  const norm = tridiagonalNorm(T) || 1;
  const rounding = backend.unitRoundoff * norm;
  return backend.scope(async () => {
    const solve = inverseStepper(backend, T, values);
    backend.fillRandom(X);
    for (let step = 1; step <= INVERSE_STEPS; step++) {
      solve(X, 0);
      const gap = Math.max(MIXING_GAP * rounding, step === INVERSE_STEPS ? CLUSTER_GAP * norm : 0);
      for (const [from, to] of clustersOf(values, gap)) {
        if (to - from < 2) continue;
        await orthonormalizeColumns(backend, X.columns(from, to));
        await backend.flush();
        report?.((step - 1 + to / X.cols) / INVERSE_STEPS);
      }
    }
  });
}
