import { gatherColumnsShader, rotateColumnsShader } from '../../../shaders/dense/columns.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { GatherColumnsArgs, RotateColumnsArgs } from './contract.ts';

export function gatherColumnsOnGpu(context: GpuContext, { y, x, table, start }: GatherColumnsArgs): void {
  for (const [from, to] of context.pieces(y, x)) {
    context.launch({
      shader: gatherColumnsShader,
      groups: Math.ceil((to - from) / 64) * y.cols,
      reads: { x: x.rowRange(from, to) },
      writes: { y: y.rowRange(from, to) },
      tables: { table },
      numbers: { rows: to - from, cols: y.cols, start },
      work: (to - from) * y.cols,
    });
  }
}

export function rotateColumnsOnGpu(context: GpuContext, { x, angles, table, start }: RotateColumnsArgs): void {
  for (const [from, to] of context.pieces(x)) {
    context.launch({
      shader: rotateColumnsShader,
      groups: Math.ceil((to - from) / 64),
      reads: { angles },
      writes: { x: x.rowRange(from, to) },
      tables: { table },
      numbers: { rows: to - from, count: angles.rows, start },
      work: 4 * (to - from) * angles.rows,
    });
  }
}
