// What a step costs on the GPU, counted and not timed, so the figures hold on any adapter.
import { eigsh, gallery, solve } from 'ritzkit';

export const title = 'GPU traffic of one step, on the 30×31×32 Laplacian in f32';

const options = { backend: 'gpu', precision: 'single', tol: 0 };

/** The difference of two runs, which leaves out what is done only at the start and the end. */
async function perStep(run, from, to) {
  const [before, after] = [(await run(from)).stats, (await run(to)).stats];
  return Object.fromEntries(['bytes', 'dispatches'].map((name) => [name, (after[name] - before[name]) / (to - from)]));
}

export async function run(bench) {
  const A = gallery.laplace3d(30, 31, 32);
  const vector = 4 * A.rows;
  const matrix = 8 * A.nnz + 4 * A.rows;

  if (bench.wants('CG')) {
    const b = Array.from({ length: A.rows }, (_, i) => Math.sin(i * i));
    const step = await perStep((maxIterations) => solve(A, b, { ...options, method: 'cg', maxIterations }), 8, 24);
    // Textbook CG with all that can be fused: p and Ap; then x, r, p and Ap in and x and r out; then r and p in and p out.
    bench.figure('CG: bytes', step.bytes / (matrix + 11 * vector), '× the least', { atMost: 1.25 });
    bench.figure('CG: dispatches', step.dispatches, 'a step', { atMost: 4 });
  }

  if (bench.wants('Lanczos')) {
    const [from, to] = [10, 30];
    const step = await perStep(
      (maxIterations) => eigsh(A, { ...options, method: 'lanczos', k: 1, basisSize: 40, maxIterations }),
      from,
      to,
    );
    // The basis twice, for the inner products and the update; and v, v₋ and w through the step's three reductions.
    const least = matrix + (from + to + 1 + 9) * vector;
    bench.figure('Lanczos with 11 to 30 vectors: bytes', step.bytes / least, '× the least', { atMost: 1.25 });
    bench.figure('Lanczos: dispatches', step.dispatches, 'a step');
  }

  if (bench.wants('Mixed precision')) {
    const b = Array.from({ length: A.rows }, (_, i) => Math.sin(i * i));
    const cost = async (more) =>
      (await solve(A, b, { backend: 'gpu', method: 'cg', preconditioner: 'amg', tuning: { batchLength: 1 }, ...more }))
        .stats;
    const [single, mixed, plain] = [
      await cost({ precision: 'single' }),
      await cost({ mixedPrecision: true }),
      await cost({ mixedPrecision: false }),
    ];
    const remark = `CG with multigrid, ${mixed.iterations} steps against ${single.iterations}`;
    bench.figure('Mixed precision to 1e-8: bytes', mixed.bytes / single.bytes, '× single to 1e-4', { remark });
    bench.figure('Mixed precision to 1e-8: bytes', mixed.bytes / plain.bytes, '× double-float to 1e-8');
  }
}
