import type { Block } from '../../runtime/block.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { SecularRootsArgs, SecularVectorsArgs } from './contract.ts';

const columnsOf = (context: CpuContext, block: Block): number[] =>
  Array.from({ length: block.cols }, (_, j) => context.address(block, 0, j));

export function secularRootsOnCpu(context: CpuContext, { equation, roots, reach }: SecularRootsArgs): void {
  const count = equation.rows;
  const [[poles, weights, w], [origins, offsets]] = [columnsOf(context, equation), columnsOf(context, roots)];
  context.share(count, 10 * count ** 2, (kernels, from, to) =>
    kernels.secularRoots(from, to, count, poles, weights, reach, origins, offsets),
  );
  context.share(count, 2 * count ** 2, (kernels, from, to) =>
    kernels.correctUpdate(from, to, count, poles, weights, w, origins, offsets),
  );
}

export function secularVectorsOnCpu(context: CpuContext, args: SecularVectorsArgs): void {
  const { S, equation, roots, table, start, metric } = args;
  const [count, padded] = [S.rows, S.rows + 1];
  const squares = context.workspace.scratch('secular sums', 16 * padded);
  const overlaps = squares + 8 * padded;
  const { f64, i32, kernels } = context.workspace;
  const [[poles, , w], [origins, offsets]] = [columnsOf(context, equation), columnsOf(context, roots)];
  const slots = context.tableAddress(table) / 4 + start;
  f64.fill(0, squares / 8, squares / 8 + 2 * padded);
  for (let i = 0; i < equation.rows; i++) {
    const column = context.address(S, 0, i32[slots + i]);
    kernels.secularColumn(count, f64[poles / 8 + i], f64[w / 8 + i], origins, offsets, column, squares, overlaps);
  }
  for (let k = squares / 8, end = k + count; k < end; k++) {
    f64[k] = 1 / Math.sqrt(Math.max(f64[k] - metric * f64[k + padded] ** 2, Number.EPSILON * f64[k]));
  }
  for (const column of columnsOf(context, S)) kernels.multiplyEntries(count, column, squares, column);
}
