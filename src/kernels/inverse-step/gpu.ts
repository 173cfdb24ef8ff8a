import { inverseStepShader } from '../../../shaders/tridiagonal/inverse-step.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { checkLoopLength, LOOP_LIMIT } from '../../runtime/gpu/loop-limit.ts';
import { launchGathered } from '../copy/gpu.ts';
import type { InverseStepArgs } from './contract.ts';

export function inverseStepOnGpu(context: GpuContext, { matrix, shifts, X, floor }: InverseStepArgs): void {
  const order = X.rows;
  checkLoopLength('the order for inverse iteration', order, LOOP_LIMIT / 3);
  const width = Math.max(1, Math.floor(context.memory.shardBytes / (4 * order * context.memory.entryBytes)));
  for (let first = 0; first < X.cols; first += width) {
    const count = Math.min(width, X.cols - first);
    launchGathered(context, {
      shader: inverseStepShader,
      groups: Math.ceil(count / 64),
      reads: { matrix, shifts: shifts.rowRange(first, first + count) },
      writes: { x: X.columns(first, first + count), upper: context.scratch('tridiagonal factors', count, 4 * order) },
      numbers: { order, count },
      constants: { floor },
      work: 16 * order * count,
    });
  }
}
