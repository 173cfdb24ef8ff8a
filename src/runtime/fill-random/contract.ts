import type { Block } from '../block.ts';

/** Real number r of column j becomes `uniformAt(scramble(key + j), r)`. */
export interface FillRandomArgs {
  x: Block;
  key: number;
}
