// How multigrid grows with the grid.
import { gallery, solve } from 'ritzkit';

export const title = 'solve: the growth of multigrid';

const rightHandSide = ({ rows }) => Float64Array.from({ length: rows }, (_, i) => Math.sin(i * i));

/** Runs in a process of its own. A small solve comes first, so that compiled code is not counted. */
export async function solveGrid({ side, options }) {
  const run = (A) => solve(A, rightHandSide(A), { method: 'cg', preconditioner: 'amg', ...options });
  await run(gallery.laplace2d(40));
  return async () => (await run(gallery.laplace2d(side))).stats;
}

export async function run(bench) {
  if (!bench.wants('Multigrid')) return;
  const [small, middle, large] = [100, 316, 1000].map((side) =>
    bench.inChild(import.meta.url, 'solveGrid', { side, options: bench.options }),
  );
  const growth = (name, from, to, value, show, atMost) =>
    bench.figure(`Multigrid, ${name}`, value(to) / value(from), '×', {
      atMost,
      remark: `${show(value(from))} to ${show(value(to))}`,
    });
  growth('iterations from 100² to 1000²', small, large, ({ result }) => result.iterations, String, 1.5);
  growth(
    'memory from 316² to 1000²',
    middle,
    large,
    ({ added }) => added,
    (bytes) => `${(bytes / 1e6).toFixed(0)} MB`,
    10,
  );
  growth(
    'time from 316² to 1000²',
    middle,
    large,
    ({ result }) => result.seconds,
    (seconds) => `${seconds.toFixed(2)} s`,
  );
}
