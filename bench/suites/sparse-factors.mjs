// Ordering, factorisation and one solve, against SuperLU in its faster mode.
import { gallery, solve } from 'ritzkit';
import { linearResidual } from '../harness/residuals.mjs';

export const title = "solve with method 'direct', against SciPy's splu";

const PROBLEMS = [
  { name: '300×301 Laplacian', definite: true, load: () => gallery.laplace2d(300, 301) },
  { name: '24×25×26 Laplacian', definite: true, load: () => gallery.laplace3d(24, 25, 26) },
  { name: 'bcsstk16', definite: true, load: (bench) => bench.matrix('bcsstk16') },
  { name: '300×301 convection-diffusion', load: () => gallery.convectionDiffusion2d(300, 301) },
  { name: 'bayer10', load: (bench) => bench.matrix('bayer10') },
];

function measure(bench, name, A, definite) {
  const b = A.multiply(Float64Array.from({ length: A.rows }, (_, i) => Math.sin(i * i)));
  const [symmetric, general] = ['symmetric', 'general'].map((mode) => bench.python(`factors.${mode}`, { A, b }));
  return bench.compare(name, {
    ours: () => solve(A, b, { method: 'direct', ...bench.options }),
    peers: { SciPy: definite ? bench.fastest({ symmetric, general }) : general },
    residual: ({ x }) => linearResidual(A, x, b),
  });
}

export async function run(bench) {
  for (const { name, definite, load } of PROBLEMS) {
    const A = bench.wants(name) && (await load(bench));
    if (A) await measure(bench, name, A, definite);
  }
}
