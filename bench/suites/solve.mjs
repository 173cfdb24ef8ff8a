// solve with no options against SciPy and PyAMG, set-up included, and the same Krylov methods on both sides.
import { gallery, solve } from 'ritzkit';
import { toleranceOf } from '../harness/eigen-problems.mjs';
import { linearResidual } from '../harness/residuals.mjs';

export const title = 'solve, against SciPy and PyAMG';

const rightHandSide = ({ rows }) => Float64Array.from({ length: rows }, (_, i) => 1 + Math.sin(i * i));

function measure(bench, name, A, { options = {}, peers, target, b = rightHandSide(A) }) {
  const tol = toleranceOf(bench);
  const multigrid = (kind) => bench.python('solve.pyamg_cg', { A, b, tol, kind });
  const known = {
    'PyAMG aggregation': multigrid('aggregation'),
    'PyAMG classical': multigrid('classical'),
    'SciPy spsolve': bench.python('solve.scipy_direct', { A, b }),
  };
  const peerNamed = (label) =>
    known[label] ?? bench.python('solve.scipy_iterative', { A, b, tol, method: label.split(' ')[1] });
  return bench.compare(name, {
    ours: () => solve(A, b, { ...options, ...bench.options }),
    peers: Object.fromEntries(peers.map((label) => [label, peerNamed(label)])),
    residual: ({ x }) => linearResidual(A, x, b),
    target,
  });
}

export const runFile = (bench, A, path) =>
  A.rows === A.cols && measure(bench, path, A, { peers: ['SciPy spsolve'], b: A.multiply(rightHandSide(A)) });

export async function run(bench) {
  const poisson = gallery.laplace2d(700, 701);
  const multigrids = ['PyAMG aggregation', 'PyAMG classical'];
  await measure(bench, '700×701 Poisson, no options, against multigrid', poisson, { peers: multigrids, target: 1.5 });
  await measure(bench, '700×701 Poisson, no options, against CG', poisson, { peers: ['SciPy cg'], target: 3 });
  await measure(bench, '60×61×62 Poisson, no options', gallery.laplace3d(60, 61, 62), {
    peers: [...multigrids, 'SciPy cg'],
  });
  const [symmetric, general] = [gallery.laplace3d(40), gallery.convectionDiffusion2d(150, 151, 0.2)];
  for (const method of ['cg', 'gmres', 'bicgstab']) {
    const [name, A] = method === 'cg' ? ['40³ Poisson', symmetric] : ['150×151 convection-diffusion', general];
    await measure(bench, `${name}, '${method}'`, A, { options: { method }, peers: [`SciPy ${method}`] });
  }
  for (const name of ['bayer10', 'bcsstk16']) {
    const A = bench.wants(name) && (await bench.matrix(name));
    if (A) await runFile(bench, A, `${name}, no options`);
  }
}
