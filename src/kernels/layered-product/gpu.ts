import { layeredProductShader } from '../../../shaders/sparse/layered-product.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { LayeredProductArgs } from './contract.ts';

/** The operands are small enough for one shard. */
export function layeredProductOnGpu(
  context: GpuContext,
  { y, x, pool, layers, structure, values }: LayeredProductArgs,
): void {
  context.launch({
    shader: layeredProductShader,
    groups: x.cols,
    reads: { x, values },
    writes: { y, pool },
    tables: { structure },
    numbers: { layers, inputs: x.rows, outputs: y.rows, rows: pool.rows },
    work: values.rows * x.cols,
  });
}
