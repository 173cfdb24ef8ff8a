// The memory of Lanczos against the least that it can use, and how time and memory grow with the problem.
import { eigsh, gallery, setThreads } from 'ritzkit';

export const title = 'eigsh: memory, and growth at ten times the size';

/** Runs in a process of its own. A small solve comes first, so that compiled code is not counted, and no worker runs. */
export async function solveGrid({ sizes, options }) {
  setThreads(1);
  const build = sizes.length === 2 ? gallery.laplace2d : gallery.laplace3d;
  await eigsh(build(...sizes.map((_, axis) => (sizes.length === 2 ? 40 : 12) + axis)), options);
  return async () => {
    const A = build(...sizes);
    const { stats, converged } = await eigsh(A, options);
    if (!converged) throw new Error('eigsh did not converge');
    return { order: A.rows, matrixBytes: A.indptr.byteLength + A.indices.byteLength + A.values.byteLength, stats };
  };
}

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(0)} MB`;

export async function run(bench) {
  const solve = (sizes, more) =>
    bench.inChild(import.meta.url, 'solveGrid', {
      sizes,
      options: { k: 10, which: 'smallest', ...bench.options, ...more },
    });

  for (const sizes of [
    [40, 41, 42],
    [59, 60, 62],
  ]) {
    const name = `Lanczos on the ${sizes.join('×')} Laplacian, smallest 10, basis of 40`;
    if (!bench.wants(name)) continue;
    const { added, result } = solve(sizes, { method: 'lanczos', basisSize: 40 });
    const least = result.matrixBytes + 8 * 40 * result.order;
    const bySolve = added - result.matrixBytes;
    const remark = `${megabytes(bySolve)} against ${megabytes(least)}; ${(added / least).toFixed(2)}× with the caller's own arrays`;
    bench.figure(name, bySolve / least, '× the matrix and the basis', { atMost: 1.5, remark });
  }

  for (const grids of [
    [
      [150, 151],
      [475, 477],
    ],
    [
      [27, 28, 29],
      [59, 60, 62],
    ],
  ]) {
    const label = `${grids.map((sizes) => sizes.join('×')).join(' to ')} Laplacian, smallest 10`;
    if (!bench.wants(label)) continue;
    const [small, large] = grids.map((sizes) => solve(sizes));
    const [before, after] = [small, large].map(({ result }) => result.stats);
    const describe = ({ seconds, method }) => `${seconds.toFixed(2)} s (${method})`;
    bench.figure(`${label}: time`, after.seconds / before.seconds, '×', {
      remark: `${describe(before)} to ${describe(after)}`,
    });
    bench.figure(`${label}: memory`, large.added / small.added, '×', {
      remark: `${megabytes(small.added)} to ${megabytes(large.added)}`,
    });
  }
}
