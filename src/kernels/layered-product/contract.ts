import type { Block, Table } from '../../runtime/block.ts';

/**
 * A chain of small sparse products. A column of `pool` starts with that of x. Each layer of its later rows is a real
 * combination of rows of earlier layers, and the last layer is y.
 */
export interface LayeredProductArgs {
  readonly y: Block;
  readonly x: Block;
  readonly pool: Block;
  readonly layers: number;
  /** The row at which each layer ends; the start of each row of the pool, and one more; and the rows that are read. */
  readonly structure: Table;
  readonly values: Block;
}
