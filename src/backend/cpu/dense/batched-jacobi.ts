import type { BatchedJacobiArgs } from '../../kernels/batched-jacobi.ts';
import type { CpuContext } from '../context.ts';

export function batchedJacobiOnCpu(context: CpuContext, { batch, order, sweeps }: BatchedJacobiArgs): void {
  const { width, complex } = context;
  const length = 2 * Math.ceil((order * width) / 2);
  const matrix = context.workspace.scratch('Jacobi matrix', 8 * length * order);
  const { f64, kernels } = context.workspace;
  const step = context.panel(batch).stride / 8;
  const transfer = (row: number, inwards: boolean): void => {
    for (let j = 0, outer = context.address(batch, row) / 8; j < order; j++) {
      for (let i = 0, inner = matrix / 8 + j * length; i < order; i++, inner += width, outer += step) {
        const to = inwards ? inner : outer;
        const from = inwards ? outer : inner;
        f64[to] = f64[from];
        if (complex) f64[to + 1] = f64[from + 1];
      }
    }
  };
  f64.fill(0, matrix / 8, matrix / 8 + length * order);
  for (let row = 0; row < batch.rows; row++) {
    transfer(row, true);
    kernels.orthogonalizeByRotations(order, matrix, 8 * length, complex, sweeps);
    transfer(row, false);
  }
}
