// The same method on both sides: restarted Lanczos with no factorisation and no filter.
import { eigsh } from 'ritzkit';
import { eigenJudges, PROBLEMS, toleranceOf } from '../harness/eigen-problems.mjs';

export const title = "eigsh with method 'lanczos', against SciPy's plain mode";

function measure(bench, name, A, wanted) {
  const tol = toleranceOf(bench);
  return bench.compare(name, {
    ours: () => eigsh(A, { ...wanted, tol, method: 'lanczos', ...bench.options }),
    peers: { SciPy: bench.python('eigsh.scipy_plain', { A, ...wanted, tol }) },
    ...eigenJudges({ A }, tol),
    target: 0.5,
  });
}

export async function run(bench) {
  for (const { name, load, wanted } of [PROBLEMS.stiffness, PROBLEMS.cube]) {
    const matrices = bench.wants(name) && (await load(bench));
    if (matrices) await measure(bench, name, matrices.A, wanted);
  }
}
