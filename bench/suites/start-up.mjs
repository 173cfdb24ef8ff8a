// What a short script waits for. Nothing here imports the library until the clock runs.

export const title = 'Import to first answer, in a fresh process';

export async function firstAnswer(options) {
  const start = performance.now();
  const { eigsh, gallery } = await import('ritzkit');
  const imported = performance.now() - start;
  await eigsh(gallery.laplace2d(10), { k: 3, ...options });
  return { imported, total: performance.now() - start };
}

export async function run(bench) {
  const name = 'eigsh on the 10×10 Laplacian, largest 3';
  if (!bench.wants(name)) return;
  const onCpu = bench.options.backend === 'cpu';
  const measure = () => bench.inChild(import.meta.url, 'firstAnswer', bench.options).result;
  const runs = Array.from({ length: onCpu ? 7 : 1 }, measure).sort((a, b) => a.total - b.total);
  const { imported, total } = runs[runs.length >> 1];
  const remark = `the median of ${runs.length}; the import takes ${imported.toFixed(0)} ms`;
  bench.figure(name, total, 'ms', { atMost: onCpu ? 100 : undefined, remark });
}
