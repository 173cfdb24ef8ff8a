// The longest time for which a call keeps the event loop waiting.
import { balancedTruncation, DenseMatrix, eigsh, gallery, readMatrix, solve, writeMatrix } from 'ritzkit';

export const title = 'The longest wait between two pauses';

const wiggle = (length) => new Float64Array(length).map((_, i) => Math.sin(i * i));

/** Each builds its input, and gives the call. */
const CALLS = {
  'eigsh, k = 500': () => {
    const A = gallery.laplace2d(60, 61);
    return (options) => eigsh(A, { k: 500, ...options });
  },
  'multigrid on a million unknowns': () => {
    const [A, b] = [gallery.laplace2d(1000), wiggle(1e6)];
    return (options) => solve(A, b, { method: 'cg', preconditioner: 'amg', ...options });
  },
  'the same in units that span eight orders': () => {
    const [units, b] = [wiggle(1e6).map((value) => 10 ** (4 * value)), wiggle(1e6)];
    const A = gallery.laplace2d(1000).scaledBy({ rows: units, cols: units });
    return (options) => solve(A, b, options);
  },
  'reading five million entries': async () => {
    const file = await new Response(writeMatrix(gallery.laplace2d(1000), { format: 'matrix-market' })).arrayBuffer();
    return () => readMatrix(file);
  },
  'balancedTruncation, order 400': () => {
    const [A, B] = [gallery.laplace2d(20).scaled(-1), new DenseMatrix(400, 2, wiggle(800))];
    return (options) => balancedTruncation({ A, B, C: B.transpose() }, { order: 10, ...options });
  },
  'Lanczos on ten million rows': () => {
    const A = gallery.laplace1d(1e7);
    return (options) => eigsh(A, { k: 1, method: 'lanczos', basisSize: 8, maxIterations: 20, ...options });
  },
};

export async function longestWait({ name, options }) {
  const call = await CALLS[name]();
  let [last, longest] = [performance.now(), 0];
  const look = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(look, 1);
  await call(options);
  look();
  clearInterval(timer);
  return longest;
}

export async function run(bench) {
  for (const name of Object.keys(CALLS).filter((name) => bench.wants(name))) {
    const { result } = await bench.inChild(import.meta.url, 'longestWait', { name, options: bench.options });
    bench.figure(name, result, 'ms', { atMost: 150 });
  }
}
