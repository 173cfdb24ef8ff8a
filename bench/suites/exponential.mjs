// exp(t·A)·v against SciPy's expm_multiply. That always works to rounding, so ours is asked for twelve digits, not its
// default eight.
import { expmMultiply, gallery } from 'ritzkit';

export const title = "expmMultiply, against SciPy's expm_multiply";

const PROBLEMS = [
  ['diffusion on a 200×200 grid, t = −30', () => gallery.laplace2d(200), -30],
  ['a wave on a 30×30×30 grid, t = −20i', () => gallery.laplace3d(30), { re: 0, im: -20 }],
  ['convection and diffusion on a 200×200 grid, t = −30', () => gallery.convectionDiffusion2d(200), -30],
  ['the same for a short time, t = −1', () => gallery.convectionDiffusion2d(200), -1],
];

const partsOf = (x) => (x.re ? [x.re, x.im] : [x]);

function difference(x, ours) {
  let [gaps, squares] = [0, 0];
  partsOf(ours).forEach((part, p) => {
    gaps += partsOf(x)[p].reduce((sum, value, i) => sum + (value - part[i]) ** 2, 0);
    squares += part.reduce((sum, value) => sum + value * value, 0);
  });
  return Math.sqrt(gaps / squares);
}

export async function run(bench) {
  for (const [name, build, t] of PROBLEMS.filter(([name]) => bench.wants(name))) {
    const A = build();
    const v = new Float64Array(A.rows).map((_, i) => 1 + Math.sin(i * i));
    const tol = bench.options.precision === 'single' ? undefined : 1e-12;
    await bench.compare(name, {
      ours: () => expmMultiply(A, v, { t, tol, ...bench.options }),
      peers: { SciPy: bench.python('algebra.exponential', { A, v, t }) },
      remark: ({ x }, ours) => (x === ours.x ? undefined : `differs by ${difference(x, ours.x).toExponential(0)}`),
      repeats: { runs: 3 },
      target: 1.5,
    });
  }
}
