// The system's Chromium, on pages served from this process.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { chromium } from 'playwright-core';
import { findChromium } from '../../scripts/adapter.mjs';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };
const QUIET = ['background-networking', 'component-update', 'sync', 'quic'].map((name) => `--disable-${name}`);

/** Without the last three, headless Chromium loses its device when a page draws on a WebGPU canvas. */
const WEBGPU_FLAGS = [
  '--enable-unsafe-webgpu',
  '--use-angle=swiftshader',
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
];

export type Site = Awaited<ReturnType<typeof serve>>;

/** Serves a folder as any static host would, and gives its address and the first JSON that a page posts to it. */
export async function serve(folder, headers = {}) {
  let receive: (message: unknown) => void;
  const posted = new Promise((resolve) => {
    receive = resolve;
  });
  const server = createServer(async (request, response) => {
    const { url, method } = request;
    if (method === 'POST') return response.end(receive(await json(request)));
    const path = join(folder, new URL(url, 'http://localhost').pathname);
    if (!existsSync(path) || !statSync(path).isFile()) return response.writeHead(404).end();
    response
      .writeHead(200, { 'Content-Type': TYPES[extname(path)] ?? 'text/plain', ...headers })
      .end(readFileSync(path));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return { url: `http://127.0.0.1:${server.address().port}`, posted, close: () => server.close() };
}

export function launch({ webgpu }) {
  // Chromium brings its own software adapter, whichever the other tests use.
  const { VK_ICD_FILENAMES: _, ...env } = process.env;
  const gpu = webgpu ? WEBGPU_FLAGS : ['--disable-gpu'];
  return chromium.launch({ executablePath: findChromium(), env, args: [...QUIET, '--no-first-run', ...gpu] });
}

/** Opens a page, and runs `body` on it. An uncaught error in the page fails the test. */
export async function withPage(browser, url, body, settings = {}) {
  const context = await browser.newContext({ reducedMotion: 'reduce', ...settings });
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  page.setDefaultTimeout(90_000);
  try {
    await page.goto(url);
    await body(page);
    if (errors.length) throw errors[0];
  } finally {
    await context.close();
  }
}
