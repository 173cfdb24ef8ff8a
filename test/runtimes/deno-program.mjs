// Run under Deno by deno.test.ts.
import { describeGpu, eigsh, gallery, SparseMatrix } from 'ritzkit';

const { matrix, ...options } = JSON.parse(Deno.args[0]);
const grid = gallery.laplace2d(12);

/** D·A·Dᴴ with D = diag(exp(i·row)), which has the spectrum of A. */
function withPhases(A) {
  const angles = Float64Array.from(A.rowIndices(), (row, at) => row - A.indices[at]);
  const [re, im] = [Math.cos, Math.sin].map((part) => A.values.map((value, at) => value * part(angles[at])));
  return SparseMatrix.fromCSR({ ...A, values: { re, im } });
}

const A = {
  real: grid,
  complex: withPhases(grid),
  empty: SparseMatrix.fromTriplets({ rows: 5, cols: 5, i: [], j: [], values: [] }),
}[matrix];
const { values, converged, stats } = await eigsh(A, { k: 4, tol: 1e-11, maxIterations: 600, ...options });
const gpu = options.backend === 'gpu' ? await describeGpu() : null;
console.log(JSON.stringify({ values: [...values], converged, stats, gpu }));
