import { scramble, uniformAt } from '../../core/random.ts';
import type { CpuContext } from '../cpu/context.ts';
import type { FillRandomArgs } from './contract.ts';

export function fillRandomOnCpu(context: CpuContext, { x, key }: FillRandomArgs): void {
  const { f64 } = context.workspace;
  const count = x.rows * context.width;
  for (let j = 0; j < x.cols; j++) {
    const [first, columnKey] = [context.address(x, 0, j) / 8, scramble(key + j)];
    for (let at = 0; at < count; at++) f64[first + at] = uniformAt(columnKey, at);
  }
}
