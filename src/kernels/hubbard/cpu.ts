import type { Block } from '../../runtime/block.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import { hubbardModule } from '../../runtime/cpu/kernels.generated.ts';
import type { HubbardArgs } from './contract.ts';

/** A↑ follows indices, so it takes this many real columns of X side by side, which fill a cache line. */
const LANES = 8;
const LINE = 8 * LANES;

export function hubbardOnCpu(context: CpuContext, { y, x, structure, values, layout }: HubbardArgs): void {
  const { sites, electrons, upStates, downStates } = layout;
  const { workspace, entryBytes, width } = context;
  workspace.extend(hubbardModule);
  const { kernels } = workspace;
  const starts = context.tableAddress(structure);
  const [targets, occupied] = [starts + 4 * layout.targets, starts + 4 * layout.occupied];
  const entries = context.address(values);
  const input = workspace.scratch('hubbard lanes', LINE * (2 * upStates + sites));
  const [output, field] = [input + LINE * upStates, input + 2 * LINE * upStates];
  for (let j = 0; j < x.cols; j++) {
    for (let first = 0; first < downStates; first += LANES / width) {
      const lanes = Math.min(LANES, width * (downStates - first));
      const downOf = (lane: number): number => first + Math.floor(lane / width);
      const partOf = (block: Block, lane: number): number =>
        context.address(block, downOf(lane) * upStates, j) + 8 * (lane % width);
      for (let lane = 0; lane < lanes; lane++) {
        const ownField = context.address(values, layout.fields + downOf(lane) * sites);
        kernels.copyLane(upStates, input + 8 * lane, LINE, partOf(x, lane), entryBytes);
        kernels.copyLane(sites, field + 8 * lane, LINE, ownField, entryBytes);
      }
      kernels.hubbardUpProduct(
        upStates,
        electrons,
        entryBytes,
        starts,
        targets,
        entries,
        occupied,
        field,
        input,
        output,
      );
      for (let lane = 0; lane < lanes; lane++)
        kernels.copyLane(upStates, partOf(y, lane), entryBytes, output + 8 * lane, LINE);
      for (let lane = 0; lane < lanes; lane += width) {
        const row = starts + 4 * (upStates + downOf(lane));
        kernels.addHubbardDownHops(
          upStates * width,
          entryBytes,
          row,
          targets,
          entries,
          context.address(x, 0, j),
          partOf(y, lane),
        );
      }
    }
  }
}
