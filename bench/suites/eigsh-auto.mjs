// ritzkit chooses its own method. Each peer is tried in all its modes, and is told a good shift.
import { basename } from 'node:path';
import { eigsh, SparseMatrix } from 'ritzkit';
import { eigenJudges, PROBLEMS, toleranceOf } from '../harness/eigen-problems.mjs';

export const title = 'eigsh with no options, against the best mode of each peer';

function measure(bench, { name, wanted, sigma, factorFirst }, { A, B }) {
  const tol = toleranceOf(bench);
  const plain = { A, B, ...wanted, tol };
  const shifted = { A, B, k: wanted.k, sigma, tol };
  const best = (direct, factored) => {
    if (sigma === undefined) return bench.fastest(direct);
    return bench.fastest(factorFirst ? { ...factored, ...direct } : { ...direct, ...factored });
  };
  const slepc = (solver) => bench.python('eigsh.slepc', { ...plain, sigma, solver });
  return bench.compare(name, {
    ours: () => eigsh(A, { ...wanted, B, tol, ...bench.options }),
    peers: {
      SciPy: best(
        { plain: bench.python('eigsh.scipy_plain', plain) },
        {
          'shift-invert': bench.python('eigsh.scipy_shift_invert', shifted),
          'symmetric LU': bench.python('eigsh.scipy_symmetric_lu', shifted),
        },
      ),
      SLEPc: best(
        { plain: bench.python('eigsh.slepc', plain) },
        { Cholesky: slepc('petsc'), CHOLMOD: slepc('cholmod'), MUMPS: slepc('mumps') },
      ),
    },
    ...eigenJudges({ A, B }, tol),
    target: 1,
  });
}

export async function run(bench) {
  for (const problem of Object.values(PROBLEMS)) {
    const matrices = bench.wants(problem.name) && (await problem.load(bench));
    if (matrices) await measure(bench, problem, matrices);
  }
}

function isHermitian(A) {
  const [own, flipped] = [A, A.adjoint()].map((M) => [M.indptr, M.indices, M.re, M.im].filter(Boolean));
  return A.rows === A.cols && own.every((array, p) => array.every((value, at) => value === flipped[p][at]));
}

export async function runFile(bench, matrix, path) {
  const A = matrix instanceof SparseMatrix ? matrix : SparseMatrix.fromDense(matrix);
  const file = basename(path);
  if (A.rows < 3 || !isHermitian(A))
    return bench.note(file, 'not measured: eigsh needs a Hermitian matrix of order 3 up');
  const k = Math.min(6, A.rows - 2);
  await measure(bench, { name: `${file}, largest ${k}`, wanted: { k, which: 'largest' } }, { A });
  // The peers get a shift a little below the lowest eigenvalue, which a user would have to guess.
  const wanted = { k, which: 'smallest' };
  const { values } = await eigsh(A, { ...wanted, backend: 'cpu' });
  const sigma = values[0] - (0.1 * (values[k - 1] - values[0]) || 1e-3 * Math.abs(values[0]) || 1e-8);
  return measure(bench, { name: `${file}, smallest ${k}`, wanted, sigma, factorFirst: true }, { A });
}
