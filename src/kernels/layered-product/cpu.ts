import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { LayeredProductArgs } from './contract.ts';

export function layeredProductOnCpu(
  context: CpuContext,
  { y, x, pool, layers, structure, values }: LayeredProductArgs,
): void {
  const {
    width,
    workspace: { f64, i32 },
  } = context;
  const starts = context.tableAddress(structure) / 4 + layers;
  const [indices, weights] = [starts + pool.rows + 1, context.address(values) / 8];
  for (let j = 0; j < x.cols; j++) {
    const [from, first, to] = [x, pool, y].map((block) => context.address(block, 0, j) / 8);
    f64.copyWithin(first, from, from + width * x.rows);
    for (let entry = width * x.rows; entry < width * pool.rows; entry++) {
      const row = Math.floor(entry / width);
      let sum = 0;
      for (let at = i32[starts + row]; at < i32[starts + row + 1]; at++)
        sum += f64[weights + width * at] * f64[first + width * i32[indices + at] + (entry % width)];
      f64[first + entry] = sum;
    }
    f64.copyWithin(to, first + width * (pool.rows - y.rows), first + width * pool.rows);
  }
}
