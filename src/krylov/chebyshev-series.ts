// Polynomials of an operator in the Chebyshev basis, by Clenshaw's recurrence (Math. Tables Aids Comput. 9, 1955).
// Each degree is one fused product and update, with no reduction.
import type { Backend, Term } from '../runtime/backend.ts';
import type { Operator } from '../runtime/operator.ts';

/** p(λ) = Σ c_k·T_k((λ − centre)/halfWidth), of degree at least 1. `halfWidth` may be negative. */
export interface ChebyshevSeries {
  readonly coefficients: readonly number[];
  readonly centre: number;
  readonly halfWidth: number;
}

export function evaluateSeries({ coefficients, centre, halfWidth }: ChebyshevSeries, value: number): number {
  const t = (value - centre) / halfWidth;
  let [current, previous] = [0, 0];
  for (let k = coefficients.length - 1; k > 0; k--)
    [current, previous] = [2 * t * current - previous + coefficients[k], current];
  return t * current - previous + coefficients[0];
}

/** p(A), which works on `width` columns at a time. */
export function seriesOperator(
  backend: Backend,
  A: Operator,
  series: ChebyshevSeries,
  width = 1,
): Pick<Operator, 'apply'> {
  const { coefficients, centre, halfWidth } = series;
  const degree = coefficients.length - 1;
  const spares = [backend.block(A.rows, width), backend.block(A.rows, width)];
  return {
    apply(result, input) {
      for (let from = 0; from < input.cols; from += width) {
        const [x, y] = [input, result].map((block) => block.columns(from, Math.min(input.cols, from + width)));
        // b_k = 2t·b_{k+1} − b_{k+2} + c_k·x, in three vectors that take turns so that b_0 lands in y.
        const b = [y, ...spares.map((spare) => spare.columns(0, x.cols))];
        backend.combine(b[degree % 3], [coefficients[degree], x]);
        for (let k = degree - 1; k >= 0; k--) {
          const [next, current, factor] = [b[k % 3], b[(k + 1) % 3], (k > 0 ? 2 : 1) / halfWidth];
          const terms: Term[] = [
            [factor, next],
            [-factor * centre, current],
          ];
          if (k + 2 <= degree) terms.push([-1, b[(k + 2) % 3]]);
          if (coefficients[k] !== 0) terms.push([coefficients[k], x]);
          A.apply(next, current);
          backend.combine(next, ...terms);
        }
      }
    },
  };
}
