// Ranks of one thread each, under MPICH's launcher, beside SLEPc under the launcher that came with its Python.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';
import { findLaunchers } from '../../scripts/launchers.mjs';

export const title = 'eigsh across MPI ranks';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(0)} MB`;

/** What rank 0 printed last, or null. */
function launch(launcher, ranks, ...line) {
  const env = {
    ...process.env,
    RITZKIT_THREADS: '1',
    OMP_NUM_THREADS: '1',
    OPENBLAS_NUM_THREADS: '1',
    OMPI_ALLOW_RUN_AS_ROOT: '1',
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
    PRTE_MCA_rmaps_default_mapping_policy: ':oversubscribe',
  };
  const { status, stdout } = spawnSync(launcher, ['-n', String(ranks), ...line], { env, encoding: 'utf8' });
  return status === 0 ? JSON.parse(stdout.trim().split('\n').at(-1)) : null;
}

function modes(ranks, sizes, options) {
  const result = launch(
    findLaunchers().mpich,
    ranks,
    process.execPath,
    pathOf('../shared/mpi-modes.mjs'),
    JSON.stringify({ sizes, options: { which: 'smallest', ...options } }),
  );
  const exact = sizes.reduce((sum, size) => sum + 2 - 2 * Math.cos(Math.PI / (size + 1)), 0);
  if (result && !(result.converged && Math.abs(result.lowest / exact - 1) < 1e-8))
    throw new Error('The lowest mode is wrong');
  return result;
}

export async function run(bench) {
  const sizes = [69, 71, 72];
  const name = `${sizes.join('×')} Laplacian, smallest 10`;
  if (bench.wants(name)) {
    const [one, two] = [1, 2].map((ranks) => modes(ranks, sizes, { k: 10, ...bench.options }));
    if (!one || !two) return bench.note(name, 'not measured: it needs MPICH and the koffi package');
    const traffic = `${two.matvecs} products, ${two.sums} sums, ${two.messages} messages of ${megabytes(two.messageBytes)}`;
    bench.figure(`${name}: two ranks over one`, one.seconds / two.seconds, '×', {
      atLeast: 1.6,
      remark: `${one.seconds.toFixed(1)} s to ${two.seconds.toFixed(1)} s; ${traffic}`,
    });
    const [alone, each] = [one, two].map(({ peaks }) => Math.max(...peaks));
    bench.figure(`${name}: a rank's memory`, each / alone, "× one's", {
      atMost: 0.65,
      remark: `${megabytes(alone)} to ${megabytes(each)}, of which Node and MPI take ${megabytes(two.before)}`,
    });
    const python = process.env.RITZKIT_PYTHON;
    const peer = launch(
      python ? join(dirname(python), 'mpiexec') : 'mpiexec',
      2,
      python || 'python3',
      pathOf('../peers/mpi_modes.py'),
      JSON.stringify([sizes, 10, 1e-8]),
    );
    if (peer)
      bench.figure(`${name}: over SLEPc on two ranks`, peer.seconds / two.seconds, '×', {
        atLeast: 1,
        remark: `SLEPc takes ${peer.seconds.toFixed(1)} s`,
      });
    else bench.note(`${name}: over SLEPc`, 'not measured: it needs slepc4py with its mpiexec');
  }
  const large = 'Past 4 GiB: 199×200×201 Laplacian, smallest 4';
  const result = bench.wants(large) && modes(2, [199, 200, 201], { k: 4, ...bench.options });
  if (result)
    bench.figure(large, result.peaks.reduce((a, b) => a + b) / 2 ** 30, 'GiB on two ranks', {
      atLeast: 4,
      remark: `${result.seconds.toFixed(0)} s by ${result.method}`,
    });
}
