// The built package in Firefox, whose WebGPU has another shader compiler and no subgroups. The page posts its results
// back, so no driver is needed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { findFirefox, findLavapipe } from '../../scripts/adapter.mjs';
import { root } from '../../scripts/project.mjs';
import { expectClose } from '../support/algebra.ts';
import { gridSpectrum } from '../support/closed-forms.ts';
import { serve } from './support.ts';

const PREFERENCES = {
  'dom.webgpu.enabled': true,
  'gfx.webgpu.ignore-blocklist': true,
  // These keep it off the network.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'browser.newtabpage.enabled': false,
};

async function resultOf(page) {
  const profile = mkdtempSync(join(tmpdir(), 'ritzkit-firefox-'));
  const lines = Object.entries(PREFERENCES).map(([name, value]) => `user_pref("${name}", ${value});`);
  writeFileSync(join(profile, 'user.js'), lines.join('\n'));
  const server = await serve(root);
  const args = ['--headless', '--no-remote', '--profile', profile, `${server.url}/${page}`];
  const firefox = spawn(findFirefox(), args, {
    env: { ...process.env, ...findLavapipe() },
    stdio: 'ignore',
    timeout: 240_000,
  });
  const ended = once(firefox, 'exit');
  try {
    return await Promise.race([server.posted, ended.then(() => ({ error: 'Firefox ended before the page did.' }))]);
  } finally {
    firefox.kill();
    await ended;
    server.close();
    rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
  }
}

let results: Awaited<ReturnType<typeof resultOf>>;
beforeAll(async () => {
  results = await resultOf('test/browser/firefox.html');
  if (results.error) throw new Error(results.error);
}, 250_000);

test('eigsh keeps twelve digits in double-float', () => {
  expect(results.eigsh).toMatchObject({ converged: true, stats: { backend: 'gpu', precision: 'double', host: [] } });
  expectClose(results.eigsh.values, gridSpectrum(10).reverse().slice(0, 3), 1e-11);
});

test('the kernels that a hardware GPU gets solve with multigrid and diagonalise', () => {
  expect(results.solve).toMatchObject({ converged: true, stats: { backend: 'gpu', adapter: 'disguised' } });
  expect(results.solve.residual).toBeLessThan(1e-4);
  expect(results.eigh).toMatchObject({ converged: true, stats: { backend: 'gpu', adapter: 'disguised' } });
  expectClose(results.eigh.values, gridSpectrum(6, 7), 1e-4);
});
