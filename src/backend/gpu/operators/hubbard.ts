import { hubbardShader } from '../../../../shaders/operators/hubbard.wgsl.ts';
import type { HubbardArgs } from '../../kernels/hubbard.ts';
import type { GpuContext } from '../context.ts';
import { launchRows } from './rows.ts';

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
