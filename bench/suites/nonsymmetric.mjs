// eigs and polyEigs against ARPACK, eig against ml-matrix, and the memory of polyRoots at high degree.
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { DenseMatrix, eig, eigs, gallery, polyEigs, polyRoots, SparseMatrix } from 'ritzkit';
import { distance, eigenResidual, norm } from '../harness/residuals.mjs';

export const title = 'Nonsymmetric eigenproblems and polynomial roots';

const wiggle = (length) => Float64Array.from({ length }, (_, i) => Math.sin((i + 1) ** 2));

function compareEigs(bench, name, A) {
  const [k, tol] = [6, 1e-8];
  return bench.compare(name, {
    ours: () => eigs(A, { k, tol, ...bench.options }),
    peers: { SciPy: bench.python('general.scipy_eigs', { A, k, tol }) },
    residual: (result) => eigenResidual(A, result),
    target: 1 / 1.5,
  });
}

/** The lowest modes of a vibrating grid with Rayleigh damping and a few dashpots. SciPy gets the companion pencil. */
function comparePolyEigs(bench, name, K) {
  const [k, tol, lumped] = [10, 1e-8, (entry) => SparseMatrix.fromDiagonal(wiggle(K.rows).map(entry))];
  const M = lumped((value) => 1 + value / 2);
  const C = lumped((value) => (value > 0.999 ? 0.1 : 0))
    .plus(M, 1e-3)
    .plus(K, 0.01);
  // ‖(K + λC + λ²M)·x‖ over ‖K·x‖
  const residualOf = (x, re, im) => {
    const [stiffness, damping, mass] = [K, C, M].map((A) => A.multiply(x));
    const inner = {
      re: damping.re.map((entry, i) => entry + re * mass.re[i] - im * mass.im[i]),
      im: damping.im.map((entry, i) => entry + re * mass.im[i] + im * mass.re[i]),
    };
    return distance(stiffness, inner, -re, -im) / norm(stiffness);
  };
  return bench.compare(name, {
    ours: () => polyEigs([K, C, M], { k, tol, ...bench.options }),
    peers: { SciPy: bench.python('general.scipy_companion_eigs', { K, C, M, k, tol }) },
    residual: ({ values, vectors }) =>
      Math.max(...values.re.map((re, j) => residualOf(vectors.column(j), re, values.im[j]))),
    target: 1,
  });
}

function compareEig(bench, name, order) {
  const A = new DenseMatrix(
    order,
    order,
    wiggle(order * order).map((entry, at) => Math.sin(1e4 * entry + at)),
  );
  const copy = new Matrix(A.toRows());
  return bench.compare(name, {
    ours: () => eig(A, bench.options),
    peers: { 'ml-matrix': () => new EigenvalueDecomposition(copy) },
    target: 3,
  });
}

/** The disc shrinks with the degree, so that it holds about twenty roots. */
export async function rootsNearOne({ degree }) {
  const { roots, converged } = await polyRoots(wiggle(degree + 1), { near: 1, radius: 64 / degree, backend: 'cpu' });
  if (!converged) throw new Error(`polyRoots did not converge at degree ${degree}`);
  return roots.re.length;
}

async function measureRoots(bench, name) {
  const runs = [];
  for (const degree of [50_000, 100_000]) runs.push(await bench.inChild(import.meta.url, 'rootsNearOne', { degree }));
  bench.figure(`${name}: roots found at degree 100,000`, runs[1].result, '', { atLeast: 1 });
  bench.figure(`${name}: memory at degree 100,000`, runs[1].added / 2 ** 20, 'MiB');
  bench.figure(`${name}: memory over that at degree 50,000`, runs[1].added / runs[0].added, '×', { atMost: 2.5 });
}

export async function run(bench) {
  const rows = {
    'eigs, orsirr_1': async (name) => {
      const A = await bench.matrix('orsirr_1');
      if (A) await compareEigs(bench, name, A);
    },
    'eigs, convection-diffusion 300×300': (name) => compareEigs(bench, name, gallery.convectionDiffusion2d(300)),
    'polyEigs, damped membrane 150×140': (name) => comparePolyEigs(bench, name, gallery.laplace2d(150, 140)),
    'polyEigs, damped block 24×22×20': (name) => comparePolyEigs(bench, name, gallery.laplace3d(24, 22, 20)),
    'eig, order 500': (name) => compareEig(bench, name, 500),
    polyRoots: (name) => measureRoots(bench, name),
  };
  for (const [name, measure] of Object.entries(rows)) if (bench.wants(name)) await measure(name);
}
