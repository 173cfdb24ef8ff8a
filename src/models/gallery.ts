// Built-in test matrices.
import { checkEntryCount, checkShape } from '../core/limits.ts';
import { checkInteger, checkNumber } from '../core/validate.ts';
import { SparseMatrix } from '../matrix/sparse.ts';

/** The sum over the axes of a grid of tridiag(below, 2, above), with x running fastest. */
function gridOperator(sizes: readonly number[], below = -1, above = -1): SparseMatrix {
  const order = sizes.reduce((product, size) => product * checkInteger('A grid size', size, 1), 1);
  checkShape(order, order);
  const strides = sizes.map((_, axis) => sizes.slice(0, axis).reduce((product, size) => product * size, 1));
  const count = sizes.reduce((sum, size) => sum + 2 * (order - order / size), order);
  checkEntryCount('The grid operator', count);
  const [indptr, indices, values] = [new Int32Array(order + 1), new Int32Array(count), new Float64Array(count)];
  let at = 0;
  const append = (column: number, value: number): void => {
    indices[at] = column;
    values[at++] = value;
  };
  for (let row = 0; row < order; row++) {
    for (let axis = sizes.length - 1; axis >= 0; axis--) {
      if (Math.floor(row / strides[axis]) % sizes[axis] > 0) append(row - strides[axis], below);
    }
    append(row, 2 * sizes.length);
    for (let axis = 0; axis < sizes.length; axis++) {
      if (Math.floor(row / strides[axis]) % sizes[axis] < sizes[axis] - 1) append(row + strides[axis], above);
    }
    indptr[row + 1] = at;
  }
  return new SparseMatrix(order, order, indptr, indices, values);
}

/**
 * Matrices with known spectra. The Laplacians are finite differences with Dirichlet boundaries and unit spacing:
 * their eigenvalues are the sums over the axes of 2 − 2cos(jπ/(n + 1)), j = 1…n.
 */
export const gallery = {
  laplace1d: (n: number): SparseMatrix => gridOperator([n]),
  laplace2d: (nx: number, ny: number = nx): SparseMatrix => gridOperator([nx, ny]),
  laplace3d: (nx: number, ny: number = nx, nz: number = ny): SparseMatrix => gridOperator([nx, ny, nz]),

  /**
   * −Δu + c·(uₓ + u_y) by central differences, where `peclet` is c·h/2. It is not symmetric. Its eigenvalues are the
   * sums over the axes of 2 − 2√(1 − peclet²)·cos(jπ/(n + 1)).
   */
  convectionDiffusion2d: (nx: number, ny: number = nx, peclet: number = 1 / (nx + 1)): SparseMatrix =>
    gridOperator([nx, ny], -1 - checkNumber('peclet', peclet), -1 + peclet),
};
