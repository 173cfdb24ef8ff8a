import type { Block, Table } from '../../runtime/block.ts';

/** M = [matrix, vector], or [matrixᵀ, vector], from functions. Each `wgsl` is the body of the same function. */
export interface ExtendedMatrix {
  readonly matrix: { entry(i: number, j: number): number; readonly wgsl?: string };
  readonly vector: { entry(i: number): number; readonly wgsl?: string };
  readonly transposed: boolean;
  /** The column of M that the vector is. */
  readonly cols: number;
  /** Row i of M is multiplied by the root of this. */
  readonly weights?: ExtendedMatrix['vector'];
  /** Φ. In a range that names its function l, column j of the matrix is multiplied by Φ(j, l). */
  readonly basis?: ExtendedMatrix['matrix'];
}

/** The words of a stream before its marks. */
export const STREAM_HEAD = 9;

/** Draws samples whose expectation is the average of M(i, j)·M(i, k) over the indices of a stream. */
export interface SampleProductsArgs {
  readonly source: ExtendedMatrix;
  /** What the entries of the matrix and of the vector are multiplied by. */
  readonly scales: readonly [matrix: number, vector: number];
  /**
   * For each stream: its key; the start and the count of i; the same and the function of Φ for j and for k; and 2·intervals + 1 marks that rise from 0
   * to 2³⁰. The i are cut into near-equal intervals, and the marks share the probability out between a falling and a
   * rising ramp on each. Together the ramps make any piecewise linear density.
   */
  readonly streams: Table;
  readonly intervals: number;
  /** A stream has `chunks` chunks of `length` samples. */
  readonly chunks: number;
  readonly length: number;
  /**
   * A chunk's samples fall into this many equal shares of the probability, in order: `length`, or 1 for independent
   * ones. Strata remove the variance that comes from slow changes of the terms over their density, as of their sign.
   */
  readonly strata: number;
  /** The first chunk to draw, counting through the table. */
  readonly first: number;
  /** Receives a row for each chunk: the mean, and half the sum of the squared differences of neighbouring samples. */
  readonly moments: Block;
}
