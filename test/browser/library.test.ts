// The built package in Chromium with no bundler: in a page and in a worker, with WebGPU and without.

import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { root } from '../../scripts/project.mjs';
import { gridSpectrum } from '../support/closed-forms.ts';
import { launch, type Site, serve, withPage } from './support.ts';

/** Isolation allows threads, and the policy is the one that docs/browser.md asks for, with inline scripts and workers. */
const ISOLATED = {
  'Content-Security-Policy': "script-src 'self' 'wasm-unsafe-eval' 'unsafe-inline' blob:",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

/** Source text, since Vitest would rewrite the import in a function. */
const solving = (origin, side, options) => `import('${origin}/dist/index.js')
  .then(({ eigsh, gallery }) => eigsh(gallery.laplace2d(${side}), ${JSON.stringify({ k: 3, ...options })}))
  .then(({ values, converged, stats }) => ({ values: [...values], converged, stats }))
  .catch(({ code, message }) => ({ code, message }))`;

function inWorker(page, expression) {
  return page.evaluate((source) => {
    const worker = new Worker(URL.createObjectURL(new Blob([source], { type: 'text/javascript' })), { type: 'module' });
    return new Promise((resolve) => worker.addEventListener('message', ({ data }) => resolve(data)));
  }, `${expression}.then(postMessage)`);
}

function expectValues(result, exact, tolerance) {
  expect(result).toMatchObject({ converged: true, values: { length: 3 } });
  for (const [at, value] of result.values.entries()) expect(Math.abs(value / exact[at] - 1)).toBeLessThan(tolerance);
}

describe.each([
  ['with WebGPU', true],
  ['without WebGPU', false],
])('%s', (_, webgpu) => {
  let browser: Browser;
  let server: Site;
  beforeAll(async () => {
    [browser, server] = await Promise.all([launch({ webgpu }), serve(root, webgpu ? {} : ISOLATED)]);
  });
  afterAll(() => Promise.all([browser?.close(), server?.close()]));
  const onPage = (body) => withPage(browser, `${server.url}/examples/browser.html`, body);
  const largest = gridSpectrum(10).reverse();

  test('the plain example page shows the lowest modes', () =>
    onPage(async (page) => {
      const text = await page.getByText('On the cpu').textContent();
      const exact = gridSpectrum(30).slice(0, 3);
      expect(text.split('\n').slice(1)).toEqual(exact.map((value) => value.toFixed(8)));
    }));

  if (webgpu) {
    test("the toolkit multiplies and reduces on the page's own buffers", () =>
      withPage(browser, `${server.url}/examples/own-buffers.html`, async (page) => {
        // A level string is stretched only at its two ends.
        const lines = [1, 2, 3].map((height) => `Height ${height}: energy ${2 * height ** 2}`);
        expect(await page.getByText('Height 1').textContent()).toBe(lines.join('\n'));
      }));

    test('single precision runs in the page, and double precision in a worker', () =>
      onPage(async (page) => {
        const options = { backend: 'gpu', method: 'lanczos' };
        const single = await page.evaluate(solving(server.url, 10, { ...options, precision: 'single' }));
        const double = await inWorker(page, solving(server.url, 10, options));
        expectValues(single, largest, 1e-5);
        expectValues(double, largest, 1e-12);
        for (const { stats } of [single, double]) expect(stats).toMatchObject({ backend: 'gpu', host: [] });
      }));
  } else {
    test("backend 'gpu' is refused, and a large problem runs on the CPU's threads, in the page and in a worker", () =>
      onPage(async (page) => {
        expect(await page.evaluate(solving(server.url, 10, { backend: 'gpu' }))).toMatchObject({ code: 'no-adapter' });
        const large = solving(server.url, 200, { which: 'smallest', method: 'chebyshev' });
        const result = await page.evaluate(large);
        expectValues(result, gridSpectrum(200), 1e-9);
        expect(result.stats.backend).toBe('cpu');
        expect(page.workers().length > 0).toBe(await page.evaluate('navigator.hardwareConcurrency > 1'));
        expect((await inWorker(page, large)).values).toEqual(result.values);
      }));
  }
});
