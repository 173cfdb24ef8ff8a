// The time of an iteration: both sides run the same number of them, with their set-up included.
import { gallery, solve } from 'ritzkit';

export const title = 'Iterations of the Lanczos-type solvers, against SciPy';

/** Enough that the set-up, which is worth about 25 of them, does not decide the ratio. */
const STEPS = 400;

export async function run(bench) {
  const A = gallery.convectionDiffusion2d(500);
  const b = Float64Array.from({ length: A.rows }, (_, i) => Math.sin(i * i));
  for (const method of ['bicg', 'cgs', 'qmr', 'tfqmr']) {
    await bench.compare(`${STEPS} iterations of '${method}', n = 250,000`, {
      // The limit is the point, so there is no status to report.
      ours: async () => ({
        stats: (await solve(A, b, { method, maxIterations: STEPS, tol: 0, ...bench.options })).stats,
      }),
      peers: { SciPy: bench.python('lanczos_type.scipy_steps', { A, b, method, steps: STEPS }) },
      remark: ({ stats, iterations = stats.iterations }) => `${iterations} iterations`,
      repeats: 2,
      target: 1,
    });
  }
}
