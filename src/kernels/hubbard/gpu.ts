import { hubbardShader } from '../../../shaders/operators/hubbard.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { launchRows } from '../user-operators/gpu-rows.ts';
import type { HubbardArgs } from './contract.ts';

export function hubbardOnGpu(context: GpuContext, { y, x, structure, values, layout }: HubbardArgs): void {
  const { sites, electrons, upStates, downStates, targets, occupied, fields } = layout;
  launchRows(context, y, x, {
    shader: hubbardShader,
    reads: { values },
    tables: { structure },
    numbers: { sites, electrons, up_states: upStates, targets, occupied, fields },
    factor: 1,
    workPerRow: electrons + (2 * fields) / (upStates + downStates),
  });
}
