import { checkBoolean, checkOptionNames } from '../core/validate.ts';
import { checkSquare, type MatrixInput, toMatrix, toSparse } from './input.ts';
import { SparseMatrix } from './sparse.ts';

export interface LaplacianOptions {
  /** Gives I − D^(−1/2)·W·D^(−1/2), with a zero row for a vertex that has no edges. */
  normalized?: boolean;
}

/** The graph Laplacian D − W, where W is |A| less its diagonal and D holds the row sums of W. */
export function laplacian(A: MatrixInput, options: LaplacianOptions = {}): SparseMatrix {
  checkOptionNames('laplacian', options, ['normalized']);
  const normalized = checkBoolean('normalized', options.normalized ?? false);
  const graph = toSparse(toMatrix(A, 'A'));
  checkSquare(graph, 'A');
  const { rows: order, re, im } = graph;
  const indptr = new Int32Array(order + 1);
  const indices = new Int32Array(graph.nnz + order);
  const values = new Float64Array(graph.nnz + order);
  const degrees = new Float64Array(order);
  let count = 0;
  const append = (j: number, value: number): void => {
    indices[count] = j;
    values[count++] = value;
  };
  for (let i = 0; i < order; i++) {
    let diagonal = -1;
    for (let at = graph.indptr[i]; at <= graph.indptr[i + 1]; at++) {
      const j = at < graph.indptr[i + 1] ? graph.indices[at] : order;
      if (diagonal < 0 && j >= i) {
        diagonal = count;
        append(i, 0);
      }
      if (j === i || j === order) continue;
      const weight = im ? Math.hypot(re[at], im[at]) : Math.abs(re[at]);
      degrees[i] += weight;
      append(j, -weight);
    }
    values[diagonal] = degrees[i];
    indptr[i + 1] = count;
  }
  if (normalized) {
    const weights = degrees.map((degree) => (degree > 0 ? 1 / Math.sqrt(degree) : 0));
    for (let i = 0; i < order; i++) {
      for (let at = indptr[i]; at < indptr[i + 1]; at++) {
        values[at] = indices[at] === i ? Math.sign(degrees[i]) : values[at] * (weights[i] * weights[indices[at]]);
      }
    }
  }
  return new SparseMatrix(order, order, indptr, indices.slice(0, count), values.slice(0, count));
}
