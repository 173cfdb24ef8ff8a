// f(A)·v for Hermitian A as Σ c_k·T_k(A)·v, with no reduction in any step. On an interval that holds the spectrum, the
// coefficients that are left out bound the error. Tal-Ezer and Kosloff, "An accurate and efficient scheme for
// propagating the time dependent Schrödinger equation", J. Chem. Phys. 81 (1984).

import { chebyshevCoefficients, chebyshevNodes } from '../../../linalg/host/cosine-transform.ts';
import type { AnyDense } from '../../../matrix/dense.ts';
import { columnsOf, DenseMatrix } from '../../../matrix/dense.ts';
import type { Values } from '../../../matrix/values.ts';
import { firstNonFinite, largestMagnitude, mapParts, moduli, norm2, unitScale } from '../../../matrix/values.ts';
import type { Block } from '../../../runtime/block.ts';
import {
  type ActionProblem,
  type FunctionAction,
  judgeAction,
  KrylovSum,
  movedBy,
  type SpectralFunctions,
} from '../problem.ts';

/** A series is first cut at this share of tol, since x may be shorter than v and further terms are cheap. */
const SPARE = 1 / 256;
/** If f is this many times larger somewhere on the interval than x shows, its rounding is the interval's fault. */
const LOOSE = 100;
const STEPS_BETWEEN_REPORTS = 256;

export interface SeriesPlan {
  readonly f: SpectralFunctions;
  readonly interval: readonly [number, number];
  /** The fewest samples that can be trusted to show every feature of f, and the highest degree worth trying. */
  readonly samples: number;
  readonly highest: number;
}

interface Expansion {
  readonly C: AnyDense;
  readonly exponents: Float64Array;
  /** For each function, the sum of |c_k| from each k on, its largest value, and how far rounding of A moves it. */
  readonly tails: Float64Array[];
  readonly peaks: number[];
  readonly shifts: number[];
}

/** Samples f ever more finely until the upper half of its coefficients is noise. Null if it is not finite, or too rough. */
async function expand(
  { session, A }: ActionProblem,
  plan: SeriesPlan,
  centre: number,
  halfWidth: number,
): Promise<Expansion | null> {
  const u = session.backend.unitRoundoff;
  const rounding = u * Math.max(A.norm, Math.abs(centre) + halfWidth);
  for (let n = 2 ** Math.ceil(Math.log2(plan.samples)); n <= Math.max(2 * plan.samples, 4 * plan.highest); n *= 2) {
    const points = chebyshevNodes(n).map((node) => centre + halfWidth * node);
    const sampled = plan.f(points);
    if (firstNonFinite(sampled.X.data) >= 0) return null;
    const peaks = columnsOf(sampled.X).map(largestMagnitude);
    const shifts = columnsOf(movedBy(plan.f, points, sampled, rounding)).map(largestMagnitude);
    const [columns, tails]: [Values[], Float64Array[]] = [[], []];
    for (const [j, column] of columnsOf(sampled.X).entries()) {
      columns.push(mapParts(column, chebyshevCoefficients));
      // The samples are in binary64, and their independent errors average out.
      const noise = 4 * Number.EPSILON * (peaks[j] + shifts[j] / u / Math.sqrt(n));
      const sizes = moduli(columns[j]);
      for (let k = n - 1, sum = 0; k >= 0; k--) sizes[k] = sum += sizes[k] > noise ? sizes[k] : 0;
      tails.push(sizes);
      await session.checkpoint();
    }
    if (tails.every((tail, j) => peaks[j] > 0 && tail[n / 2] === 0))
      return { C: DenseMatrix.fromColumns(columns), exponents: sampled.exponents, tails, peaks, shifts };
  }
  return null;
}

/** The sums with the rows of C as coefficients, and the length of the last T_k(A)·v, which is at most 1 if the interval holds. */
function sumSeries(
  { session, A, v }: ActionProblem,
  C: AnyDense,
  centre: number,
  halfWidth: number,
): Promise<{ X: AnyDense; growth: number }> {
  const { backend } = session;
  return backend.scope(async () => {
    // Many sums are cheapest as a matrix product. For a few, a short ring stays in cache.
    const ring = backend.block(v.rows, C.cols > 2 ? 16 : 4);
    const sum = new KrylovSum(backend, v.rows, C.cols, C.complex);
    const [coefficients, norm] = [sum.upload(C), backend.scalar()];
    const T = (k: number): Block => ring.column(k % ring.cols);
    backend.copy(T(0), v);
    for (let k = 1; k < C.rows; k++) {
      const factor = (k > 1 ? 2 : 1) / halfWidth;
      A.apply(T(k), T(k - 1));
      // T₋₁ stands for a column that is still zero.
      backend.combine(T(k), [factor, T(k)], [-factor * centre, T(k - 1)], [-1, T(k + ring.cols - 2)]);
      session.iterations++;
      const count = (k % ring.cols) + 1;
      if (count === ring.cols || k === C.rows - 1)
        sum.add(ring.columns(0, count), coefficients.rowRange(k + 1 - count, k + 1));
      if (k % STEPS_BETWEEN_REPORTS) continue;
      await backend.submit();
      session.report({ phase: 'summing a Chebyshev series', fraction: k / C.rows });
    }
    backend.norm(norm, T(C.rows - 1));
    const [{ re }] = await backend.read(norm);
    return { X: await sum.read(), growth: re[0] };
  });
}

/** Null if f has no series of a bearable degree, or the interval turns out not to hold the spectrum. */
export async function chebyshevAction(problem: ActionProblem, plan: SeriesPlan): Promise<FunctionAction | null> {
  const { session, A, limit } = problem;
  const [[low, high], u] = [plan.interval, session.backend.unitRoundoff];
  // The mapping to [−1, 1] would magnify rounding on a narrower interval.
  const [centre, halfWidth] = [(low + high) / 2, Math.max((high - low) / 2, Math.sqrt(u) * (A.norm || 1))];
  const series = plan.samples <= 4 * plan.highest + 1024 && (await expand(problem, plan, centre, halfWidth));
  if (!series) return null;
  const { C, exponents, tails, peaks, shifts } = series;
  for (let share = SPARE * session.tol; ; share = 0) {
    const needed = tails.reduce(
      (most, tail, j) =>
        Math.max(
          most,
          tail.findIndex((rest) => rest <= share * peaks[j]),
        ),
      2,
    );
    const terms = Math.max(2, Math.min(needed, limit - session.iterations + 1));
    const unit = unitScale(largestMagnitude(C.data));
    const { X, growth } = await sumSeries(problem, C.submatrix(0, 0, terms, C.cols).scaled(unit), centre, halfWidth);
    if (!(growth <= 2)) return null;
    const sizes = columnsOf(X).map((x, j) => {
      const size = norm2(x) / unit;
      const rounding = shifts[j] + 8 * u * Math.sqrt(terms) * peaks[j];
      return { truncation: tails[j][terms], rounding, size, reach: peaks[j] <= LOOSE * size ? peaks[j] : 0 };
    });
    const action = { X: X.scaled(1 / unit), exponents, ...judgeAction(session, sizes) };
    // The whole series is summed only if that can be enough.
    const isHopeless = sizes.some(({ rounding, size, reach }) => reach === 0 && rounding > session.tol * size);
    if (action.status !== 'max-iterations' || session.iterations >= limit) return action;
    if (isHopeless || share === 0) return { ...action, status: 'stagnated' };
  }
}
