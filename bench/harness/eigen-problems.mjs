// The Hermitian problems that several suites measure, and the way that their answers are judged.
import { gallery, laplacian } from 'ritzkit';
import { eigenResidual } from './residuals.mjs';

const EVSL = 'the MATRICES folder of EVSL (github.com/eigs/EVSL)';

/**
 * `load` gives the matrices, or null if their files are missing. `sigma` is a shift just outside the wanted end, which
 * only the peers are told. `factorFirst` says that their shift-invert modes are the likely winners.
 */
export const PROBLEMS = {
  cube: {
    name: '40×41×42 Laplacian, smallest 10',
    load: async () => ({ A: gallery.laplace3d(40, 41, 42) }),
    wanted: { k: 10, which: 'smallest' },
    sigma: 0,
  },
  square: {
    name: '300×301 Laplacian, smallest 10',
    load: async () => ({ A: gallery.laplace2d(300, 301) }),
    wanted: { k: 10, which: 'smallest' },
    sigma: 0,
    factorFirst: true,
  },
  pencil: {
    name: 'NM1 pencil, smallest 14',
    async load(bench) {
      const A = await bench.matrix('NM1A', EVSL);
      const B = A && (await bench.matrix('NM1B', EVSL));
      return B && { A, B };
    },
    wanted: { k: 14, which: 'smallest' },
    sigma: -1e-6,
    factorFirst: true,
  },
  stiffness: {
    name: 'bcsstk16, largest 30',
    load: (bench) => bench.matrix('bcsstk16').then((A) => A && { A }),
    wanted: { k: 30, which: 'largest' },
  },
  roads: {
    name: 'Laplacian of luxembourg_osm, smallest 6',
    load: (bench) => bench.matrix('luxembourg_osm').then((graph) => graph && { A: laplacian(graph) }),
    wanted: { k: 6, which: 'smallest' },
    sigma: -1e-8,
    factorFirst: true,
  },
};

export const toleranceOf = ({ options }) => (options.precision === 'single' ? 1e-4 : 1e-8);

/** A small residual does not show a skipped eigenvalue, so the two lists of values are compared too. */
export function eigenJudges({ A, B }, tol) {
  return {
    residual: (result) => eigenResidual(A, result, B),
    remark(result, ours) {
      const [theirs, own] = [result.values.toSorted(), ours.values.toSorted()];
      const scale = Math.max(...own.map(Math.abs));
      const differing = own.filter((value, j) => !(Math.abs(value - theirs[j]) <= 100 * tol * scale)).length;
      return differing ? `${differing} of its values differ from ritzkit's` : undefined;
    },
  };
}
