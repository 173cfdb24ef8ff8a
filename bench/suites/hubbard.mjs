// The ground state of the 16-site d-p ring, whose Hamiltonian of order 3,312,400 is never stored.
import { dpModel, eigsh } from 'ritzkit';

export const title = 'The d-p model, matrix-free';

/** Runs in a process of its own. */
export async function groundState(options) {
  const H = dpModel({ sites: 16, up: 4, down: 4, t: 1, epsilonD: 0, epsilonP: 2, Ud: 8, Up: 4, V: 1 });
  const { values, residuals, converged, stats } = await eigsh(H, { k: 1, which: 'smallest', ...options });
  if (!converged) throw new Error('eigsh did not converge');
  return { energy: values[0], residual: residuals[0], stats };
}

export async function run(bench) {
  const name = '16-site d-p ring, ground state';
  if (!bench.wants(name)) return;
  const { peak, result } = bench.inChild(import.meta.url, 'groundState', bench.options);
  const { energy, residual, stats } = result;
  bench.figure(`${name}: time`, stats.seconds, 's', {
    remark: `E = ${energy.toFixed(10)}, residual ${residual.toExponential(1)}, ${stats.matvecs} products (${stats.method})`,
  });
  bench.figure(`${name}: peak memory`, peak / 1e6, 'MB', { atMost: 500 });
}
