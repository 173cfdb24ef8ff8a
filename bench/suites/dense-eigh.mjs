// The direct Hermitian solvers against LAPACK, through SciPy, and against ml-matrix.
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { DenseMatrix, eigh, eighBanded, eighBatched, eighTridiagonal, SparseMatrix } from 'ritzkit';
import { randomSymmetric, sampledResidual, symmetricEntries, uniformStream } from '../harness/dense-problems.mjs';

export const title = 'eigh: dense, banded, tridiagonal and batched';

function mlMatrixEigh(A) {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(new Matrix(A.toRows()), {
    assumeSymmetric: true,
  });
  return { values: realEigenvalues, vectors: DenseMatrix.fromRows(eigenvectorMatrix.to2DArray()) };
}

/** Uniform entries on (0, 1) within the band, and `diagonal` on the diagonal if it is given. */
function randomBanded(order, halfWidth, diagonal) {
  const [random, i, j, values] = [uniformStream(diagonal ?? 1), [], [], []];
  for (let col = 0; col < order; col++) {
    for (let row = col; row <= Math.min(order - 1, col + halfWidth); row++) {
      const value = row === col ? (diagonal ?? random() + 0.5) / 2 : random() + 0.5;
      i.push(row, col);
      j.push(col, row);
      values.push(value, value);
    }
  }
  return SparseMatrix.fromTriplets({ rows: order, cols: order, i, j, values });
}

/** Runs in a process of its own. Small solves come first, so that compiled code and workers are not counted. */
export async function solveRandom({ order, options }) {
  const small = randomSymmetric(300);
  for (let run = 0; run < 6; run++) await eigh(small, options);
  const A = randomSymmetric(order);
  return async () => (await eigh(A, options)).converged;
}

export async function run(bench) {
  const { options } = bench;
  const A = randomSymmetric(1000);
  const ours = () => eigh(A, options);
  const residual = (result) => sampledResidual(A, result);
  await bench.compare('order 1000, with vectors', {
    ours,
    peers: { SciPy: bench.python('dense.eigh', { A }) },
    residual,
    target: 1 / 2.5,
  });
  await bench.compare('order 1000, with vectors, against JavaScript', {
    ours,
    peers: { 'ml-matrix': () => mlMatrixEigh(A) },
    residual,
    target: 15,
  });
  await bench.compare('order 1000, values alone', {
    ours: () => eigh(A, { ...options, vectors: false }),
    peers: { SciPy: bench.python('dense.eigvalsh', { A }) },
  });
  for (const order of [1000, 2000]) {
    const name = `order ${order}, with vectors: memory beyond the input`;
    if (!bench.wants(name)) continue;
    const { added } = bench.inChild(import.meta.url, 'solveRandom', { order, options });
    bench.figure(name, added / (8 * order ** 2), 'n² numbers', { atMost: 5 });
  }
  for (const halfWidth of [1, 2]) {
    const [K, B] = [randomBanded(1500, halfWidth), randomBanded(1500, halfWidth, 2 * halfWidth)];
    await bench.compare(`banded pencil of order 1500 and half-width ${halfWidth}`, {
      ours: () => eighBanded(K, { ...options, B }),
      peers: { SciPy: bench.python('dense.eigh_sparse_pencil', { A: K, B }) },
      residual: (result) => sampledResidual(K, result, B),
    });
  }
  const [d, e] = [10_000, 9999].map((length) => Float64Array.from({ length }, uniformStream(length)));
  await bench.compare('tridiagonal of order 10,000, lowest 100 pairs', {
    ours: () => eighTridiagonal(d, e, { ...options, range: [0, 99] }),
    peers: { SciPy: bench.python('dense.eigh_tridiagonal', { d, e, first: 0, last: 99 }) },
  });
  for (const [order, count] of [
    [3, 100_000],
    [32, 1000],
  ]) {
    const data = symmetricEntries(order, count);
    await bench.compare(`${count} matrices of order ${order}`, {
      ours: () => eighBatched(data, order, options),
      peers: { NumPy: bench.python('dense.eigh_batched', { data, order }) },
    });
  }
}
