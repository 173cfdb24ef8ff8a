// Σ over the bonds of swap·x[the state with the two spins swapped] ± energy·x.
import type { Block } from '../../runtime/block.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { HeisenbergArgs, SpinLayout } from './contract.ts';

/** The product on one real part. The entries of `values`, x and y are `step` apart. */
export function swapSpins(
  { bonds, lowBits, lows, highs, pairs }: SpinLayout,
  structure: Int32Array,
  [values, x, y]: readonly Float64Array[],
  step: number,
): void {
  const low = (1 << lowBits) - 1;
  for (let state = 0; state < lows; state++) {
    const mask = structure[state];
    let sum = 0;
    let energy = 0;
    for (let bond = 0; bond < bonds; bond++) {
      const pair = structure[pairs + bond];
      const ends = mask & pair;
      // 1 if the spins differ. No branch, since it would be mispredicted half of the time.
      const differ = ((ends | -ends) & ((ends ^ pair) | -(ends ^ pair))) >>> 31;
      const other = mask ^ (pair & -differ);
      const number = structure[lows + (other & low)] + structure[highs + (other >>> lowBits)];
      sum += differ * values[2 * bond * step] * x[number * step];
      energy += (1 - 2 * differ) * values[(2 * bond + 1) * step];
    }
    y[state * step] = sum + energy * x[state * step];
  }
}

export function heisenbergOnCpu(context: CpuContext, { y, x, structure, values, layout }: HeisenbergArgs): void {
  const { f64 } = context.workspace;
  const table = new Int32Array(f64.buffer, context.tableAddress(structure), structure.length);
  const from = (block: Block, j: number, part: number): Float64Array =>
    f64.subarray(context.address(block, 0, j) / 8 + part, context.address(block, block.rows, j) / 8);
  for (let j = 0; j < x.cols; j++) {
    for (let part = 0; part < context.width; part++)
      swapSpins(layout, table, [from(values, 0, 0), from(x, j, part), from(y, j, part)], context.width);
  }
}
