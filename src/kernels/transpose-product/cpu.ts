import type { CpuContext } from '../../runtime/cpu/context.ts';
import { transposedSlicesModule } from '../../runtime/cpu/kernels.generated.ts';
import type { SlicedRows } from '../../runtime/cpu/sparse-storage.ts';
import { BAND_ROWS } from '../../runtime/cpu/sparse-storage.ts';
import type { TransposeProductArgs } from './contract.ts';

/** In a product with the transpose, each slab of rows has a sum of its own, which must stay cheap beside its entries. */
const SLABS = { entriesPerSum: 12, most: 16 };

/** The slabs depend on the matrix alone, so the bits do not depend on the threads. */
export function transposeProductOnCpu(context: CpuContext, { y, matrix, x, image }: TransposeProductArgs): void {
  const { workspace } = context;
  const { rows, cols, entries, bands } = matrix as SlicedRows;
  workspace.extend(transposedSlicesModule);
  const slabs = Math.min(SLABS.most, 2 * Math.round(entries / (2 * SLABS.entriesPerSum * cols))) || 1;
  const spare = workspace.scratch('slab sums', 8 * cols * slabs);
  const images = image ? workspace.taskScratch('band of a product', 8 * BAND_ROWS) : 0;
  const edge = (slab: number): number => Math.min(rows, BAND_ROWS * Math.ceil((rows * slab) / (slabs * BAND_ROWS)));
  for (let j = 0; j < x.cols; j++) {
    const output = context.address(y, 0, j);
    const sumOf = (slab: number): number => (slab === 0 ? output : spare + 8 * cols * slab);
    workspace.parallel(slabs, 2 * entries, (kernels, from, to, slot) => {
      for (let slab = from; slab < to; slab++) {
        const [count, list] = [edge(slab + 1) - edge(slab), bands + 4 * Math.floor(edge(slab) / BAND_ROWS)];
        kernels.setToZero(cols, sumOf(slab));
        const [input, own] = image
          ? [context.address(x, 0, j), images + 8 * BAND_ROWS * slot]
          : [0, context.address(x, edge(slab), j)];
        kernels.addTransposeProduct(count, list, input, own, sumOf(slab));
      }
    });
    for (let slab = 1; slab < slabs; slab++) workspace.kernels.combine2(cols, output, 1, output, 1, sumOf(slab));
  }
}
