// The shortest w with E·w ≤ f, by the dual active-set method of Goldfarb and Idnani, "A numerically stable dual method
// for solving strictly convex quadratic programs" (1983). It starts from w = 0 and takes in one broken row at a time.
import { DenseMatrix } from '../../matrix/dense.ts';
import { largestMagnitude, norm2 } from '../../matrix/values.ts';
import { hostSvd } from './product-svd.ts';

/** A row this close to the span of the active ones depends on them, and a violation this small is rounding. */
const TOLERANCE = 1e-11;

/** row = Σ weights·active + rest, with rest orthogonal to the active rows. */
async function resolve(
  active: Float64Array[],
  row: Float64Array,
): Promise<{ weights: Float64Array; rest: Float64Array }> {
  if (active.length === 0) return { weights: new Float64Array(0), rest: row };
  const { u, s, v } = await hostSvd(DenseMatrix.fromColumns(active));
  const [U, V] = [u, v] as DenseMatrix[];
  const overlaps = U.transpose().multiply(row);
  const inSpan = U.multiply(overlaps);
  return {
    weights: V.multiply(overlaps.map((overlap, j) => overlap / s[j])),
    rest: row.map((entry, i) => entry - inSpan[i]),
  };
}

/** Null if no w satisfies the rows. */
export async function nearestFeasible(E: DenseMatrix, f: Float64Array): Promise<Float64Array | null> {
  const columns = E.transpose();
  const lengths = f.map((_, r) => norm2(columns.column(r)));
  if (lengths.some((length, r) => length === 0 && f[r] < 0)) return null;
  const rows = Array.from(f, (_, r) => columns.column(r).map((entry) => entry / lengths[r] || 0));
  const bounds = f.map((bound, r) => (lengths[r] ? bound / lengths[r] : 0));
  const w = new Float64Array(E.cols);
  const excess = (r: number): number => rows[r].reduce((sum, entry, i) => sum + entry * w[i], -bounds[r]);
  const active: { row: number; multiplier: number }[] = [];
  // The length of w rises with every row taken in, so no active set recurs; the limit only guards against rounding.
  for (let additions = 0; additions < 100 * (f.length + 1); additions++) {
    const excesses = bounds.map((_, r) => excess(r));
    const row = excesses.indexOf(Math.max(...excesses));
    if (!(excesses[row] > TOLERANCE * largestMagnitude(w))) return w;
    for (let multiplier = 0; ; ) {
      const { weights, rest } = await resolve(
        active.map((held) => rows[held.row]),
        rows[row],
      );
      const fullStep = norm2(rest) > TOLERANCE ? excess(row) / norm2(rest) ** 2 : Infinity;
      const limits = active.map((held, j) => (weights[j] > TOLERANCE ? held.multiplier / weights[j] : Infinity));
      const step = Math.min(fullStep, ...limits);
      if (step === Infinity) return null;
      if (fullStep < Infinity) for (let i = 0; i < w.length; i++) w[i] -= step * rest[i];
      active.forEach((held, j) => {
        held.multiplier -= step * weights[j];
      });
      multiplier += step;
      if (step === fullStep) {
        active.push({ row, multiplier });
        break;
      }
      active.splice(limits.indexOf(step), 1);
    }
  }
  return null;
}
