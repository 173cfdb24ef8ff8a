// Eigenvalues of a symmetric tridiagonal matrix of norm near 1, by Sturm counts. The count below x is the number of
// negative pivots q_i = d_i − x − e_i·(e_i/q_{i−1}); a pivot nearer to zero than a minimum is replaced by minus that.
// A bracket is cut at zero if it spans zero, at its geometric mean while its ends differ by a factor over four, and
// otherwise at its middle. Tiny eigenvalues thus get all the relative accuracy that the matrix allows.
//
// With `newton`, a bracket that holds one eigenvalue is cut where Newton's method on det(T − x) points. A step that
// is not half the last one is doubled, so that it crosses the eigenvalue and the bracket closes from both sides.
import type { Block } from '../../runtime/block.ts';

export interface SturmArgs {
  /** A small block with the diagonal in column 0, and in column 1 a zero and then the off-diagonal. */
  matrix: Block;
  /** A small block of two columns. Row k becomes the ends of a bracket round eigenvalue `first + k`. */
  brackets: Block;
  first: number;
  /** Every eigenvalue is smaller than this in size. */
  bound: number;
  newton: boolean;
}

export interface SturmCountArgs extends Pick<SturmArgs, 'matrix'> {
  /** A small block of two columns. Column 1 becomes the number of eigenvalues up to each point of column 0. */
  points: Block;
}
