// Sturm counts for many points at once. The points are the inner loop, so that their divisions overlap.

/**
 * `lanes` holds five arrays of `stride` bytes, a multiple of 16: the points, and then the counts, the sums
 * Σ 1/(x − λ), the pivots and their logarithmic derivatives. The sums are made only `withSlopes`. The entries of d
 * and e lie `step` bytes apart.
 */
export function sturmCounts(
  order: i32,
  d: usize,
  e: usize,
  step: usize,
  minimumPivot: f64,
  count: i32,
  lanes: usize,
  stride: usize,
  withSlopes: bool,
): void {
  const end = lanes + ((<usize>count) << 3);
  const toCounts = stride;
  const toSlopes = stride * 2;
  const toPivots = stride * 3;
  const toRates = stride * 4;
  const least = f64x2.splat(minimumPivot);
  const ones = f64x2.splat(1);
  memory.fill(lanes + stride, 0, 4 * stride);
  for (let at = lanes; at < end; at += 16) v128.store(at + toPivots, ones);
  for (let row: usize = 0, last = <usize>order * step; row < last; row += step) {
    const diagonal = v128.load64_splat(d + row);
    const coupling = v128.load64_splat(e + row);
    for (let at = lanes; at < end; at += 16) {
      const drop = f64x2.mul(coupling, f64x2.div(coupling, v128.load(at + toPivots)));
      let pivot = f64x2.sub(f64x2.sub(diagonal, v128.load(at)), drop);
      const isNegative = f64x2.lt(pivot, least);
      pivot = v128.bitselect(f64x2.pmin(pivot, f64x2.neg(least)), pivot, isNegative);
      v128.store(at + toPivots, pivot);
      v128.store(at + toCounts, f64x2.add(v128.load(at + toCounts), v128.and(isNegative, ones)));
      if (!withSlopes) continue;
      const rate = f64x2.div(f64x2.sub(f64x2.mul(drop, v128.load(at + toRates)), ones), pivot);
      v128.store(at + toRates, rate);
      v128.store(at + toSlopes, f64x2.add(v128.load(at + toSlopes), rate));
    }
  }
}
