import { fillRandomShader } from '../../../shaders/vector/fill-random.wgsl.ts';
import type { GpuContext } from '../gpu/context.ts';
import type { FillRandomArgs } from './contract.ts';

export function fillRandomOnGpu(context: GpuContext, { x, key }: FillRandomArgs): void {
  for (const [from, to] of context.pieces(x)) {
    context.launch({
      shader: fillRandomShader,
      groups: Math.ceil((to - from) / 64) * x.cols,
      writes: { x: x.rowRange(from, to) },
      numbers: { rows: to - from, cols: x.cols, first_row: from, key },
    });
  }
}
