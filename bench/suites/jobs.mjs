// Whole jobs as a user meets them: the default call, at most twice, against the fastest peer in its best mode.
import { DenseMatrix, eigs, eigsh, lstsq, SparseMatrix, solve, svds } from 'ritzkit';
import * as make from '../harness/job-problems.mjs';
import { distance, norm } from '../harness/residuals.mjs';

export const title = 'Whole jobs with default options, the better of two runs on fresh inputs';

const RUNS = 2;
const tol = 1e-8;
/** The two sides' answers must agree to this, relative to their length. */
const AGREEMENT = 1e-5;
const TARGETS = { mean: 1.1, worst: 0.3 };
const SOLID = { leg: 50, thickness: 8, width: 12 };

const lowest =
  (k) =>
  ({ A, B }, options) =>
    eigsh(A, { k, which: 'smallest', B, ...options });
const solving = ({ A, b }, options) => solve(A, b, options);
const byFactor = (k, sigma) => ({
  'SLEPc with CHOLMOD': ['eigsh.slepc', { k, sigma, which: 'smallest', solver: 'cholmod', tol }],
  'SciPy with SuperLU': ['eigsh.scipy_symmetric_lu', { k, sigma, tol }],
});

/** For each job its inputs, the call, and the peers: a Python function and what it gets beside the inputs. */
export const JOBS = {
  '100 harmonics of a mesh': {
    build: () => {
      const { L, M } = make.pebble(70);
      return { A: L, B: M };
    },
    call: lowest(100),
    peers: byFactor(100, -0.01),
  },
  '20 modes of a solid': {
    build: () => {
      const { K, M } = make.bracket(SOLID);
      return { A: K, B: M };
    },
    call: lowest(20),
    peers: byFactor(20, 0),
  },
  'static elasticity': {
    build: () => {
      const { K, weight, coordinates } = make.bracket(SOLID);
      return { A: K, b: weight, coordinates };
    },
    call: solving,
    peers: { CHOLMOD: ['jobs.cholmod', { coordinates: undefined }], PyAMG: ['jobs.elastic_multigrid', { tol }] },
  },
  '10 damped modes': {
    build: () => make.dampedBracket({ leg: 26, thickness: 4, width: 6 }),
    call: ({ A, B }, options) => eigs(A, { B, k: 10, sigma: 0, ...options }),
    peers: { SciPy: ['jobs.nearest_zero', { k: 10, tol }] },
  },
  'a nearest-neighbour embedding': {
    build: () => ({ A: make.neighbourGraph(15_000) }),
    call: lowest(10),
    peers: { SciPy: ['jobs.flipped', { k: 10, tol: tol / 100 }] },
  },
  "a social graph's Fiedler values": {
    build: () => ({ A: make.socialGraph(25_000) }),
    call: lowest(3),
    peers: { 'SciPy lobpcg': ['jobs.lobpcg', { k: 3, tol }] },
  },
  PageRank: {
    build: () => make.pageRank(120_000),
    call: solving,
    peers: { 'SciPy bicgstab': ['jobs.bicgstab', { tol }] },
  },
  'PCA of a tall table': {
    build: () => ({ X: make.table(25_000, 320).X }),
    call: ({ X }, options) => svds(X, { k: 40, center: true, ...options }),
    peers: { 'covariance and LAPACK': ['jobs.covariance', { k: 40 }] },
  },
  'ridge regression': {
    build: () => make.table(25_000, 320),
    call: ({ X, b }, options) => lstsq(X, b, { damp: 2, ...options }),
    peers: { 'normal equations and LAPACK': ['jobs.normal_equations', { damp: 2 }] },
  },
  'the ground state of 18 spins': {
    build: () => ({ A: make.frustratedRing(18) }),
    call: lowest(1),
    peers: {
      SLEPc: ['eigsh.slepc', { k: 1, which: 'smallest', tol }],
      SciPy: ['eigsh.scipy_plain', { k: 1, which: 'smallest', tol }],
    },
  },
  "a Green's function": {
    build: () => make.greenFunction(28),
    call: solving,
    peers: { 'SciPy bicgstab': ['jobs.bicgstab', { tol }] },
  },
};

/** Inputs that share no object and no array with those of another run. */
function freshCopy(inputs) {
  const copy = (input) => {
    const own = structuredClone(input);
    if (input instanceof SparseMatrix) return new SparseMatrix(own.rows, own.cols, own.indptr, own.indices, own.values);
    return input instanceof DenseMatrix ? new DenseMatrix(own.rows, own.cols, own.data) : own;
  };
  return Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, copy(input)]));
}

/** x, or the moduli of the values in ascending order. */
function answerOf({ x, s, values = s }) {
  if (x) return x;
  return (values.re?.map((re, j) => Math.hypot(re, values.im[j])) ?? values.map(Math.abs)).sort();
}

/** Gives the speed-up, or undefined if no peer is installed. A wrong or unconverged answer ends the suite. */
async function measure(bench, name, { build, call, peers }) {
  const inputs = build();
  const copies = Array.from({ length: RUNS }, () => freshCopy(inputs));
  const modes = Object.entries(peers).map(([mode, [peer, args]]) => [mode, bench.python(peer, { ...inputs, ...args })]);
  let gap = 0;
  const row = await bench.compare(name, {
    ours: () => call(copies.pop(), bench.options),
    peers: { 'the fastest peer': bench.fastest(Object.fromEntries(modes)) },
    remark: (result, ours) => {
      if (result === ours) return undefined;
      gap = distance(answerOf(result), answerOf(ours)) / norm(answerOf(ours));
      return `answers differ by ${gap.toExponential(0)}`;
    },
    repeats: { runs: RUNS, budget: 60 },
  });
  if (!row.ours?.converged || !(gap <= AGREEMENT))
    throw new Error(`${name} has no agreed answer, so there is no mean.`);
  return row.peers[0].speedUp;
}

export async function run(bench) {
  const measured = [];
  for (const [name, job] of Object.entries(JOBS)) {
    const speedUp = bench.wants(name) && (await measure(bench, name, job));
    if (speedUp) measured.push({ name, speedUp });
  }
  if (measured.length === 0) return;
  const mean = measured.reduce((product, { speedUp }) => product * speedUp ** (1 / measured.length), 1);
  const worst = measured.reduce((a, b) => (b.speedUp < a.speedUp ? b : a));
  const remark = `${measured.length} of ${Object.keys(JOBS).length} jobs`;
  bench.figure('geometric mean', mean, 'times the fastest peer', { atLeast: TARGETS.mean, remark });
  bench.figure('worst case', worst.speedUp, 'times the fastest peer', { atLeast: TARGETS.worst, remark: worst.name });
}
