// Copies across shards, and through them a way for small kernels to ignore shards.

import { copyPartShader } from '../../../shaders/dense/copy-part.wgsl.ts';
import type { Block } from '../../runtime/block.ts';
import type { GpuContext, Launch } from '../../runtime/gpu/context.ts';
import type { CopyPartArgs } from './contract.ts';

export function copyPartOnGpu(context: GpuContext, { y, x, part }: CopyPartArgs): void {
  const launch = (target: Block, source: Block, firstRow: number): void =>
    context.launch({
      shader: copyPartShader(part),
      groups: Math.ceil((target.rows * target.cols) / 64),
      reads: { x: source },
      writes: { y: target },
      numbers: { rows: target.rows, cols: target.cols, first_row: firstRow },
      work: target.rows * target.cols,
    });
  if (part !== 'adjoint') {
    for (const [from, to] of context.pieces(y, x)) launch(y.rowRange(from, to), x.rowRange(from, to), from);
    return;
  }
  for (const [top, bottom] of context.pieces(y)) {
    for (const [left, right] of context.pieces(x)) {
      launch(y.view(top, left, bottom - top, right - left), x.view(left, top, right - left, bottom - top), 0);
    }
  }
}

/** Launches a kernel whose operands may span shards. Those that do pass through work blocks. */
export function launchGathered(context: GpuContext, launch: Launch): void {
  const gathered = (operands: Record<string, Block> = {}): Record<string, Block> => {
    const whole = { ...operands };
    for (const [name, x] of Object.entries(operands)) {
      if (context.pieces(x).length <= 1) continue;
      whole[name] = context.scratch(`gathered ${name}`, x.rows, x.cols);
      copyPartOnGpu(context, { y: whole[name], x, part: 'all' });
    }
    return whole;
  };
  const writes = gathered(launch.writes);
  context.launch({ ...launch, reads: gathered(launch.reads), writes });
  for (const [name, y] of Object.entries(launch.writes ?? {})) {
    if (writes[name] !== y) copyPartOnGpu(context, { y, x: writes[name], part: 'all' });
  }
}
