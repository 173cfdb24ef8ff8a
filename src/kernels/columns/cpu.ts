import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { GatherColumnsArgs, RotateColumnsArgs } from './contract.ts';

export function gatherColumnsOnCpu(context: CpuContext, { y, x, table, start }: GatherColumnsArgs): void {
  const { workspace, width } = context;
  const list = context.tableAddress(table) / 4 + start;
  context.share(y.cols, y.rows * y.cols * width, (kernels, from, to) => {
    for (let j = from; j < to; j++) {
      kernels.combine1(y.rows * width, context.address(y, 0, j), 1, context.address(x, 0, workspace.i32[list + j]));
    }
  });
}

export function rotateColumnsOnCpu(context: CpuContext, { x, angles, table, start }: RotateColumnsArgs): void {
  const { f64, i32, kernels } = context.workspace;
  for (let k = 0, pair = context.tableAddress(table) / 4 + start; k < angles.rows; k++, pair += 2) {
    const [c, s] = [f64[context.address(angles, k, 0) / 8], f64[context.address(angles, k, 1) / 8]];
    kernels.rotatePair(x.rows, context.address(x, 0, i32[pair]), context.address(x, 0, i32[pair + 1]), c, s);
  }
}
