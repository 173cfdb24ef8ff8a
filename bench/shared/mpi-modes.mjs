// One rank of the suite `mpi`: the lowest modes of a 3-D Laplacian, of which it builds only its own rows.
import { readFileSync } from 'node:fs';
import process from 'node:process';
import { SparseMatrix } from 'ritzkit';
import { DistributedMatrix, eigsh, runRanks } from 'ritzkit/mpi';

const { sizes, options } = JSON.parse(process.argv[2]);

function ownRows({ rank, size }, [nx, ny, nz]) {
  const order = nx * ny * nz;
  const [from, to] = [rank, rank + 1].map((at) => Math.floor((at * order) / size));
  const [indptr, indices, values] = [
    new Int32Array(to - from + 1),
    new Int32Array(7 * (to - from)),
    new Float64Array(7 * (to - from)),
  ];
  let used = 0;
  const put = (isThere, column, value) => {
    if (!isThere) return;
    indices[used] = column;
    values[used++] = value;
  };
  for (let i = from; i < to; indptr[++i - from] = used) {
    const [x, y] = [i % nx, Math.floor(i / nx) % ny];
    put(i >= nx * ny, i - nx * ny, -1);
    put(y > 0, i - nx, -1);
    put(x > 0, i - 1, -1);
    put(true, i, 6);
    put(x < nx - 1, i + 1, -1);
    put(y < ny - 1, i + nx, -1);
    put(i + nx * ny < order, i + nx * ny, -1);
  }
  return new SparseMatrix(to - from, order, indptr, indices.subarray(0, used), values.subarray(0, used));
}

await runRanks(async (world) => {
  const before = process.memoryUsage().rss;
  const A = await DistributedMatrix.fromRows(world, ownRows(world, sizes));
  const { values, converged, stats } = await eigsh(A, options);
  const peaks = new Float64Array(world.size);
  peaks[world.rank] = 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
  world.sum(peaks);
  if (world.rank === 0)
    console.log(JSON.stringify({ lowest: Math.min(...values), converged, ...stats, peaks: [...peaks], before }));
});
