// What a visitor of the demo waits for after choosing a shape: the matrix, then its lowest modes.
import { fileURLToPath } from 'node:url';
import { eigsh, SparseMatrix } from 'ritzkit';
import { eigenResidual } from '../harness/residuals.mjs';

export const title = "The demo's drum: 12 lowest modes on about 40,000 unknowns";

/** The demo is TypeScript, which Deno runs by itself, and Node through Vite. */
async function importFromDemo(file) {
  const url = new URL(`../../demo/drum/${file}`, import.meta.url);
  if (globalThis.Deno) return import(url.href);
  const { runnerImport } = await import('vite');
  return (await runnerImport(fileURLToPath(url))).module;
}

export async function run(bench) {
  const { buildMembrane } = await importFromDemo('membrane.ts');
  const { fitted, SHAPES } = await importFromDemo('outline.ts');
  for (const shape of ['Disc', 'Heart'].filter((name) => bench.wants(name))) {
    const work = async () => {
      const A = SparseMatrix.fromCSR(buildMembrane(fitted(SHAPES[shape]), 40_000).matrix);
      return { A, ...(await eigsh(A, { k: 12, which: 'smallest', ...bench.options })) };
    };
    // One run only, because a visitor gets the first.
    const { seconds, result } = await bench.time(work, { runs: 1 });
    if (!result.converged) throw new Error(`${shape}: ${result.status}`);
    const remark = `${result.stats.method}, residual ${eigenResidual(result.A, result).toExponential(1)}`;
    bench.figure(shape, seconds, 's', { atMost: bench.options.backend === 'cpu' ? 2 : undefined, remark });
  }
}
