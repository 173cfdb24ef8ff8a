import type { Block } from '../../runtime/block.ts';

/**
 * What y becomes: x, xᴴ, a triangle of x with zeros elsewhere, or the identity. 'diagonal' puts the column x on
 * the diagonal of y and leaves the rest, and 'from-diagonal' puts the diagonal of x in the column y.
 */
export type MatrixPart =
  'all' | 'adjoint' | 'lower' | 'upper' | 'unit-lower' | 'identity' | 'diagonal' | 'from-diagonal';

export interface CopyPartArgs {
  y: Block;
  x: Block;
  part: MatrixPart;
}
