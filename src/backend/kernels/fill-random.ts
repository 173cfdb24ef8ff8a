import type { Block } from '../block.ts';
import { fillRandomOnCpu } from '../cpu/fill-random.ts';
import { fillRandomOnGpu } from '../gpu/fill-random.ts';
import type { Kernel } from '../operations.ts';

export interface FillRandomArgs {
  x: Block;
  key: number;
}

/** Real number r of column j becomes `uniformAt(scramble(key + j), r)`. */
export const fillRandomKernel: Kernel<FillRandomArgs> = { cpu: fillRandomOnCpu, gpu: fillRandomOnGpu };
