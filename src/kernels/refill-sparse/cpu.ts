import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { CpuSparse } from '../../runtime/cpu/sparse-storage.ts';
import { sliceRows } from '../../runtime/cpu/sparse-storage.ts';
import type { RefillArgs } from './contract.ts';

export function refillOnCpu(context: CpuContext, { stored, pattern, values }: RefillArgs): void {
  const held = stored as CpuSparse;
  const load = (address: number, first: number, count: number): void =>
    context.workspace.kernels.combine1(count * context.width, address, 1, context.address(values, first));
  let batch = 0;
  if ('bands' in held) sliceRows(context, pattern, held.bands, load, () => held.allocations[++batch]);
  else load(held.values, 0, held.entries);
}
