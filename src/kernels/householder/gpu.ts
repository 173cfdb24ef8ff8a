import { reflectorShader, updatePairShader, wyFactorShader } from '../../../shaders/dense/householder.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { checkLoopLength, LOOP_LIMIT } from '../../runtime/gpu/loop-limit.ts';
import { launchGathered } from '../copy/gpu.ts';
import type { ReflectorArgs, UpdatePairArgs, WyFactorArgs } from './contract.ts';

/** The size of the one workgroup that passes over a column, up to three times. */
function teamFor({ software, device }: GpuContext, rows: number): number {
  const most = device.limits.maxComputeInvocationsPerWorkgroup < 256 ? 128 : 256;
  checkLoopLength('the number of rows in a Householder reduction', rows, (most * LOOP_LIMIT) / 3);
  if (software && rows <= 2 ** 16) return 8;
  return rows <= 2 ** 12 ? 64 : most;
}

export function reflectorOnGpu(context: GpuContext, { x, tau, beta, scaled }: ReflectorArgs): void {
  launchGathered(context, {
    shader: reflectorShader(teamFor(context, x.rows), Boolean(scaled)),
    groups: 1,
    writes: { x, tau, beta, ...(scaled && { scaled }) },
    numbers: { rows: x.rows },
    work: 16 * x.rows,
  });
}

export function updatePairOnGpu(context: GpuContext, { v, y, tau, left, right }: UpdatePairArgs): void {
  launchGathered(context, {
    shader: updatePairShader(teamFor(context, v.rows)),
    groups: 1,
    reads: { v, y, tau },
    writes: { left, right },
    numbers: { rows: v.rows },
    work: 16 * v.rows,
  });
}

export function wyFactorOnGpu(context: GpuContext, { T, gram, taus }: WyFactorArgs): void {
  launchGathered(context, {
    shader: wyFactorShader,
    groups: Math.ceil(T.rows / 64),
    reads: { gram, taus },
    writes: { t: T },
    numbers: { order: T.rows },
    work: T.rows ** 3,
  });
}
