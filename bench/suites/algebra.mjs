// Sums, products and selections at a million entries, on a grid and on a matrix with no locality.
import { gallery, SparseMatrix } from 'ritzkit';

export const title = 'sparse algebra, against SciPy';

/** Five entries a row, in columns that a multiplicative generator scatters. */
function scattered(rows, seed) {
  let state = seed;
  const i = new Int32Array(5 * rows).map((_, at) => at / 5);
  const j = i.map(() => {
    state = (state * 48271) % 2147483647;
    return state % rows;
  });
  return SparseMatrix.fromTriplets({ rows, cols: rows, i, j, values: Float64Array.from(j, Math.cos) });
}

async function measure(bench, name, A, B) {
  const kept = new Int32Array(A.rows).map((_, i) => i).filter((i) => i % 10 !== 3);
  const x = new Float64Array(A.cols).map((_, i) => Math.sin(i));
  const rows = {
    plus: [() => A.plus(B, 0.5), { A, B, factor: 0.5 }, 0.5],
    times: [() => A.times(B), { A, B }, 0.5],
    select: [() => A.select(kept), { A, kept }, 0.5],
    multiply: [() => A.multiply(x), { A, x }],
  };
  for (const [call, [ours, args, target]] of Object.entries(rows)) {
    await bench.compare(`${call}, ${name}`, {
      ours,
      peers: { SciPy: bench.python(`algebra.${call}`, args) },
      remark: (result) => `${result.nnz ?? result.length} entries`,
      repeats: { runs: 10 },
      target,
    });
  }
}

export const runFile = (bench, A, path) => A.indptr && A.rows === A.cols && measure(bench, path, A, A.transpose());

export async function run(bench) {
  await measure(bench, '450×450 grid', gallery.laplace2d(450), gallery.convectionDiffusion2d(450));
  await measure(bench, 'scattered', scattered(200_000, 1), scattered(200_000, 2));
}
