import { heisenbergShader } from '../../../shaders/operators/heisenberg.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { launchRows } from '../user-operators/gpu-rows.ts';
import type { HeisenbergArgs } from './contract.ts';

export function heisenbergOnGpu(context: GpuContext, { y, x, structure, values, layout }: HeisenbergArgs): void {
  const { bonds, lowBits, lows, highs, pairs } = layout;
  launchRows(context, y, x, {
    shader: heisenbergShader,
    reads: { values },
    tables: { structure },
    numbers: { bonds, low_bits: lowBits, lows, highs, pairs },
    factor: 1,
    workPerRow: 2 * bonds + 1,
  });
}
