import { batchedJacobiShader } from '../../../shaders/dense/batched-jacobi.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { BatchedJacobiArgs } from './contract.ts';

export function batchedJacobiOnGpu(context: GpuContext, { batch, order, sweeps }: BatchedJacobiArgs): void {
  const team = Math.floor(order / 2);
  for (const [from, to] of context.pieces(batch)) {
    context.launch({
      shader: batchedJacobiShader,
      groups: Math.ceil((to - from) / Math.floor(64 / team)),
      writes: { batch: batch.rowRange(from, to) },
      numbers: { count: to - from, order, team, sweeps },
      work: 32 * (to - from) * order ** 3,
    });
  }
}
