import type { Block } from '../block.ts';
import { gatherColumnsOnCpu, rotateColumnsOnCpu } from '../cpu/dense/columns.ts';
import { gatherColumnsOnGpu, rotateColumnsOnGpu } from '../gpu/dense/columns.ts';
import type { Kernel, Table } from '../operations.ts';

export interface GatherColumnsArgs {
  y: Block;
  x: Block;
  table: Table;
  /** Where in the table the list starts. */
  start: number;
}

/** Column j of y ← column `table[start + j]` of x. */
export const gatherColumnsKernel: Kernel<GatherColumnsArgs> = { cpu: gatherColumnsOnCpu, gpu: gatherColumnsOnGpu };

export interface RotateColumnsArgs {
  x: Block;
  /** A small block with a row (c, s) for each rotation. */
  angles: Block;
  /** From `start`, the pair of columns (i, j) of each rotation. */
  table: Table;
  start: number;
}

/** (x_i, x_j) ← (c·x_i − s·x_j, s·x_i + c·x_j), for one rotation after another. Real back ends only. */
export const rotateColumnsKernel: Kernel<RotateColumnsArgs> = { cpu: rotateColumnsOnCpu, gpu: rotateColumnsOnGpu };
