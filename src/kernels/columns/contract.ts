import type { Block, Table } from '../../runtime/block.ts';

/** Column j of y ← column `table[start + j]` of x. */
export interface GatherColumnsArgs {
  y: Block;
  x: Block;
  table: Table;
  /** Where in the table the list starts. */
  start: number;
}

/** (x_i, x_j) ← (c·x_i − s·x_j, s·x_i + c·x_j), for one rotation after another. Real back ends only. */
export interface RotateColumnsArgs {
  x: Block;
  /** A small block with a row (c, s) for each rotation. */
  angles: Block;
  /** From `start`, the pair of columns (i, j) of each rotation. */
  table: Table;
  start: number;
}
