import type { CpuContext } from '../../runtime/cpu/context.ts';
import { jacobiModule } from '../../runtime/cpu/kernels.generated.ts';
import type { BatchedJacobiArgs } from './contract.ts';

export function batchedJacobiOnCpu(context: CpuContext, { batch, order, sweeps }: BatchedJacobiArgs): void {
  const { workspace, width } = context;
  workspace.extend(jacobiModule);
  const bytes = 64 * Math.ceil(((order * width + 1) * order) / 8);
  const matrices = workspace.taskScratch('Jacobi matrix', bytes);
  const { stride } = context.panel(batch);
  workspace.parallel(batch.rows, 30 * batch.rows * order ** 3 * width, (kernels, from, to, slot) => {
    const row = context.address(batch, from);
    kernels.orthogonalizeByRotations(to - from, order, width, sweeps, row, stride, matrices + slot * bytes);
  });
}
