import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { InverseStepArgs } from './contract.ts';

const LARGEST_ENTRY = 2 ** 40;

export function inverseStepOnCpu(context: CpuContext, { matrix, shifts, X, floor }: InverseStepArgs): void {
  const n = X.rows;
  // Each row of the triangular factor has three entries.
  const upper = context.workspace.scratch('tridiagonal factor', 24 * n) / 8;
  const { f64, kernels } = context.workspace;
  const [d, e] = [context.address(matrix) / 8, context.address(matrix, 0, 1) / 8];
  for (let k = 0; k < X.cols; k++) {
    const [shift, x] = [f64[context.address(shifts, k) / 8], context.address(X, 0, k) / 8];
    let lead = f64[d] - shift;
    let second = n > 1 ? f64[e + 1] : 0;
    let side = f64[x];
    for (let i = 0, row = upper; i < n; i++, row += 3) {
      const below = i + 1 < n ? f64[e + i + 1] : 0;
      const diagonal = i + 1 < n ? f64[d + i + 1] - shift : 0;
      const beyond = i + 2 < n ? f64[e + i + 2] : 0;
      const nextSide = i + 1 < n ? f64[x + i + 1] : 0;
      if (Math.abs(lead) < floor) lead = lead < 0 ? -floor : floor;
      const swaps = Math.abs(below) > Math.abs(lead);
      const multiplier = swaps ? lead / below : below / lead;
      f64[row] = swaps ? below : lead;
      f64[row + 1] = swaps ? diagonal : second;
      f64[row + 2] = swaps ? beyond : 0;
      f64[x + i] = swaps ? nextSide : side;
      lead = (swaps ? second : diagonal) - multiplier * f64[row + 1];
      second = swaps ? -multiplier * beyond : beyond;
      side = (swaps ? side : nextSide) - multiplier * f64[x + i];
    }
    for (let i = n - 1, row = upper + 3 * i, next = 0, afterNext = 0; i >= 0; i--, row -= 3) {
      f64[x + i] = (f64[x + i] - f64[row + 1] * next - f64[row + 2] * afterNext) / f64[row];
      afterNext = next;
      if (Math.abs(f64[x + i]) > LARGEST_ENTRY) {
        const shrink = 1 / Math.abs(f64[x + i]);
        kernels.combine1(n, 8 * x, shrink, 8 * x);
        afterNext *= shrink;
      }
      next = f64[x + i];
    }
  }
}
