// lstsq against SciPy. SciPy's test takes a Frobenius norm for ‖A‖, so at the same tolerance it stops a little sooner.
import { lstsq, SparseMatrix } from 'ritzkit';
import { toleranceOf } from '../harness/eigen-problems.mjs';
import { norm } from '../harness/residuals.mjs';

export const title = 'lstsq, against SciPy';

/** The differences along the edges of an n×n grid. Constants are its null space. */
function gridGradient(n) {
  const [i, j, values] = [[], [], []];
  for (let node = 0; node < n * n; node++) {
    for (const next of [(node + 1) % n ? node + 1 : n * n, node + n].filter((other) => other < n * n)) {
      i.push(i.length / 2, i.length / 2);
      j.push(node, next);
      values.push(-1, 1);
    }
  }
  return SparseMatrix.fromTriplets({ rows: i.length / 2, cols: n * n, i, j, values });
}

function measure(bench, name, A, { method, damp = 0 } = {}) {
  const [b, adjoint] = [Float64Array.from({ length: A.rows }, (_, i) => 1 + Math.sin(i * i)), A.adjoint()];
  const peer = { A, b, damp, method: method ?? 'lsqr', tol: toleranceOf(bench) };
  return bench.compare(name, {
    ours: () => lstsq(A, b, { method, damp, ...bench.options }),
    peers: { [`SciPy ${peer.method}`]: bench.python('lanczos_type.scipy_least_squares', peer) },
    residual({ x }) {
      const r = A.multiply(x).map((entry, i) => b[i] - entry);
      return norm(adjoint.multiply(r).map((entry, j) => entry - damp ** 2 * x[j])) / norm(adjoint.multiply(b));
    },
  });
}

export const runFile = (bench, A, path) => A.rows !== A.cols && !A.complex && measure(bench, path, A);

export async function run(bench) {
  const A = gridGradient(300);
  await measure(bench, 'gradient on a 300×300 grid, no options', A);
  for (const method of ['lsqr', 'lsmr'])
    await measure(bench, `the same, '${method}' with damp 0.1`, A, { method, damp: 0.1 });
  const survey = bench.wants('illc1850') && (await bench.matrix('illc1850'));
  if (survey) await measure(bench, 'illc1850, no options', survey);
}
