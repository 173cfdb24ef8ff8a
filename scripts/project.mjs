// What the scripts share: running programs from the project root, and installing and building only when needed.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Arguments that make Node start Deno, from its npm package, on the file that follows. */
export const denoRun = [join(root, 'node_modules/deno/bin.cjs'), 'run', '--allow-all', '--no-lock', '--quiet'];

/** Runs a set-up step with its output on standard error, and ends this process if it fails. */
export function runStep(command, args, options = {}) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

/** Runs a Node program in the foreground and ends this process with its exit code. */
export function handOver(args, options = {}) {
  process.exit(spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit', ...options }).status ?? 1);
}

function lastChange(path) {
  const full = join(root, path);
  if (!existsSync(full)) return 0;
  if (!statSync(full).isDirectory()) return statSync(full).mtimeMs;
  return Math.max(statSync(full).mtimeMs, ...readdirSync(full).map((name) => lastChange(join(path, name))));
}

export const isStale = (output, inputs) => lastChange(output) < Math.max(...inputs.map(lastChange));

export function ensureInstalled() {
  if (existsSync(join(root, 'node_modules/.package-lock.json'))) return;
  console.error('Installing dependencies…');
  runStep('npm', ['ci', '--no-audit', '--no-fund', '--ignore-scripts'], { shell: process.platform === 'win32' });
}

export function ensureBuilt() {
  ensureInstalled();
  if (!isStale('dist/cli.js', ['src', 'shaders', 'vite.config.ts', 'package.json'])) return;
  console.error('Building…');
  runStep(process.execPath, ['scripts/build.mjs', '--no-types']);
}
