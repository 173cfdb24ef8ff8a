// The default call against the fastest method that a user could have named. A named method is stopped as soon as it has
// taken as long as the default.
import { eigsh, gallery, SparseMatrix, solve } from 'ritzkit';
import { timeBest } from '../harness/timing.mjs';
import { JOBS } from './jobs.mjs';

export const title = 'The default against our own best named method';

const REPEATS = { runs: 2, budget: 60 };
const withEach = (methods, preconditioners) =>
  methods.flatMap((method) => preconditioners.map((preconditioner) => ({ method, preconditioner })));
const OF_EIGSH = [
  ...['lanczos', 'chebyshev', 'shift-invert'].map((method) => ({ method })),
  ...withEach(['lobpcg'], ['jacobi', 'amg']),
];
const DEFINITE = [{ method: 'direct' }, ...withEach(['cg'], ['jacobi', 'ic0', 'amg'])];
const GENERAL = [{ method: 'direct' }, ...withEach(['bicgstab', 'gmres'], ['none', 'ilu0', 'amg'])];

const wiggle = (length) => new Float64Array(length).map((_, i) => Math.sin(i * i));
const system = (matrix) => ({
  build() {
    const A = matrix();
    return { A, b: wiggle(A.rows) };
  },
  call: ({ A, b }, options) => solve(A, b, options),
});
const modes = (matrix) => ({
  build: () => ({ A: matrix() }),
  call: ({ A }, options) => eigsh(A, { k: 10, which: 'smallest', ...options }),
});
const shifted = (A, shift) => A.plus(SparseMatrix.identity(A.rows), shift);

const PROBLEMS = [
  ...[
    '20 modes of a solid',
    'a nearest-neighbour embedding',
    "a social graph's Fiedler values",
    'the ground state of 18 spins',
  ].map((name) => [name, JOBS[name], OF_EIGSH]),
  ['10 modes of a membrane', modes(() => gallery.laplace2d(200, 201)), OF_EIGSH],
  ['static elasticity', JOBS['static elasticity'], DEFINITE],
  ['Poisson in two dimensions', system(() => gallery.laplace2d(400, 401)), DEFINITE],
  ['Poisson in three dimensions', system(() => gallery.laplace3d(50, 51, 52)), DEFINITE],
  ['convection and diffusion', system(() => gallery.convectionDiffusion2d(300, 301)), GENERAL],
  ['Helmholtz', system(() => shifted(gallery.laplace2d(200, 201), -0.05)), [...GENERAL, { method: 'minres' }]],
  ['PageRank', JOBS.PageRank, GENERAL],
  ["a Green's function", JOBS["a Green's function"], [...GENERAL, { method: 'qmr', structure: 'symmetric' }]],
];

export async function run(bench) {
  for (const [name, { build, call }, named] of PROBLEMS.filter(([name]) => bench.wants(name))) {
    const inputs = build();
    const usual = await timeBest(() => call(inputs, bench.options), REPEATS);
    if (!usual.result.converged) throw new Error(`The default call did not converge on ${name}.`);
    let best = usual;
    for (const options of named) {
      const attempt = () =>
        call(inputs, { ...options, ...bench.options, signal: AbortSignal.timeout(Math.ceil(1000 * usual.seconds)) });
      // A method that refuses the problem, or is stopped, is out.
      const timed = await timeBest(attempt, REPEATS).catch((error) => (error.code ? null : Promise.reject(error)));
      if (timed?.result.converged && timed.seconds < best.seconds) best = timed;
    }
    const [ours, other] = [usual, best].map(({ result, seconds }) => `${result.stats.method}, ${seconds.toFixed(2)} s`);
    bench.figure(name, usual.seconds / best.seconds, 'times the best', { atMost: 2, remark: `${ours}; ${other}` });
  }
}
