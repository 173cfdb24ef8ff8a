// New values for a stored sparse matrix, tile by tile.

import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { GpuSparse } from '../../runtime/gpu/sparse-storage.ts';
import { copyOnGpu } from '../../runtime/gpu/sweep.ts';
import type { RefillArgs } from './contract.ts';

export function refillOnGpu(context: GpuContext, { stored, pattern, values }: RefillArgs): void {
  const { indptr, indices } = pattern;
  const { panels } = stored as GpuSparse;
  for (const { firstCol, cols, tiles } of panels) {
    for (const tile of tiles) {
      const [first, end] = [indptr[tile.firstRow], indptr[tile.firstRow + tile.rows]];
      const isInside = (at: number): boolean => indices[at] >= firstCol && indices[at] < firstCol + cols;
      // With one panel, a tile is a single run of the values.
      for (let from = first, filled = 0; from < end; ) {
        let to = panels.length === 1 ? end : from;
        while (to < end && isInside(to)) to++;
        if (to > from) copyOnGpu(context, tile.values.rowRange(filled, filled + to - from), values.rowRange(from, to));
        filled += to - from;
        from = to + 1;
      }
    }
  }
}
