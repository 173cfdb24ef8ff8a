// The dense SVD against LAPACK and ml-matrix, and a few triplets of a sparse matrix against SciPy.
import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { DenseMatrix, SparseMatrix, svd, svds } from 'ritzkit';
import { singularResidual } from '../harness/residuals.mjs';

export const title = 'Singular values';

/** Uniform on (0, 1): the minimal standard generator of Park and Miller. */
function uniformStream(state = 1) {
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** A million entries on (0, 1). A `skew` above 1 crowds them into the first columns, as words crowd a text. */
function sparseProblem(skew) {
  const [rows, cols, random] = [100_000, 20_000, uniformStream()];
  const draw = (shape) => Float64Array.from({ length: 1e6 }, () => shape(random()));
  const [i, j] = [draw((x) => Math.floor(rows * x)), draw((x) => Math.floor(cols * x ** skew))];
  return SparseMatrix.fromTriplets({ rows, cols, i, j, values: draw((x) => x) });
}

function measureTriplets(bench, name, A, k) {
  const tol = bench.options.precision === 'single' ? 1e-4 : 1e-8;
  const mode = (solver) => bench.python('svd.scipy_svds', { A, k, tol, solver });
  return bench.compare(name, {
    ours: () => svds(A, { k, tol, ...bench.options }),
    peers: { SciPy: bench.fastest({ ARPACK: mode('arpack'), PROPACK: mode('propack') }) },
    residual: (result) => singularResidual(A, result),
    target: 1,
  });
}

function mlMatrixSvd(A) {
  const found = new SingularValueDecomposition(new Matrix(A.toRows()));
  const [u, v] = [found.leftSingularVectors, found.rightSingularVectors].map((M) =>
    DenseMatrix.fromRows(M.to2DArray()),
  );
  return { u, s: found.diagonal, v };
}

export async function run(bench) {
  for (const [pattern, skew] of Object.entries({ uniform: 1, skewed: 3 })) {
    const name = `svds, k = 20, 100,000×20,000 with a million entries, ${pattern}`;
    if (bench.wants(name)) await measureTriplets(bench, name, sparseProblem(skew), 20);
  }
  const random = uniformStream();
  const A = new DenseMatrix(
    1000,
    1000,
    Float64Array.from({ length: 1e6 }, () => random() - 0.5),
  );
  // Checking every triplet in plain JavaScript would take longer than all the runs.
  const sample = Array.from({ length: 28 }, (_, at) => 37 * at);
  const residual = ({ u, s, v }) =>
    singularResidual(A, { u: u.selectColumns(sample), s: sample.map((j) => s[j]), v: v.selectColumns(sample) });
  const dense = { ours: () => svd(A, bench.options), residual };
  await bench.compare('svd with vectors, order 1000, against LAPACK', {
    ...dense,
    peers: { SciPy: bench.python('svd.scipy_svd', { A }) },
    target: 0.25,
  });
  await bench.compare('svd without vectors, order 1000, against LAPACK', {
    ours: () => svd(A, { vectors: false, ...bench.options }),
    peers: { SciPy: bench.python('svd.scipy_values', { A }) },
  });
  await bench.compare('svd with vectors, order 1000, against ml-matrix', {
    ...dense,
    peers: { 'ml-matrix': () => mlMatrixSvd(A) },
    target: 10,
  });
}

export const runFile = (bench, A, path) =>
  measureTriplets(bench, `svds, ${path}`, A, Math.min(6, A.rows - 1, A.cols - 1));
