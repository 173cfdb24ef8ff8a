import type { NormalProductArgs } from '../kernels/normal-product.ts';
import type { CpuContext, CpuSparse } from './context.ts';

/** Each slab of rows sums into a vector of its own, which must stay cheap beside the slab's entries. */
const ENTRIES_PER_SUM = 12;
const MOST_SLABS = 16;

/** The slabs depend on the matrix alone, so the bits do not depend on the threads. */
export function normalProductOnCpu(context: CpuContext, { y, matrix, x }: NormalProductArgs): void {
  const { workspace } = context;
  const { rows, cols, entries, starts, offsets, address } = matrix as CpuSparse;
  const slabs = Math.max(1, Math.min(MOST_SLABS, 2 * Math.round(entries / (2 * ENTRIES_PER_SUM * cols))));
  const spare = workspace.scratch('normal product', 8 * cols * slabs);
  const [input, output] = [context.address(x), context.address(y)];
  const sumOf = (slab: number): number => (slab === 0 ? output : spare + 8 * cols * slab);
  workspace.parallel(slabs, 2 * entries, (kernels, from, to) => {
    for (let slab = from; slab < to; slab++) {
      const [top, bottom] = [slab, slab + 1].map((edge) => Math.floor((rows * edge) / slabs));
      kernels.sparseNormalProduct(bottom - top, cols, starts + 4 * top, offsets, address, input, sumOf(slab));
    }
  });
  for (let slab = 1; slab < slabs; slab++) workspace.kernels.combine2(cols, output, 1, output, 1, sumOf(slab));
}
