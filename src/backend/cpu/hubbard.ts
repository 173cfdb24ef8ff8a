import type { HubbardArgs } from '../kernels/hubbard.ts';
import type { CpuContext } from './context.ts';

export function hubbardOnCpu(context: CpuContext, { y, x, structure, values, layout }: HubbardArgs): void {
  const { sites, electrons, upStates, downStates } = layout;
  const { complex, entryBytes, width } = context;
  const { kernels } = context.workspace;
  const starts = context.tableAddress(structure);
  const [targets, occupied] = [starts + 4 * layout.targets, starts + 4 * layout.occupied];
  const entries = context.address(values);
  const [columnBytes, fieldBytes] = [upStates * entryBytes, sites * entryBytes];
  for (let j = 0; j < x.cols; j++) {
    const [source, target] = [context.address(x, 0, j), context.address(y, 0, j)];
    // The two SIMD lanes hold two down states, or the two parts of one.
    for (let down = 0; down < downStates; down += 2 / width) {
      const others = complex ? 0 : Math.min(1, downStates - 1 - down);
      kernels.hubbardUpProduct(
        upStates,
        electrons,
        entryBytes,
        starts,
        targets,
        entries,
        occupied,
        context.address(values, layout.fields + down * sites),
        others * fieldBytes,
        source + down * columnBytes,
        target + down * columnBytes,
        complex ? 8 : others * columnBytes,
      );
      for (let own = down; own <= down + others; own++) {
        const row = starts + 4 * (upStates + own);
        kernels.addHubbardDownHops(
          upStates * width,
          entryBytes,
          row,
          targets,
          entries,
          source,
          target + own * columnBytes,
        );
      }
    }
  }
}
