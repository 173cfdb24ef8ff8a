// Runs the built command in a folder of its own, as a user would.
import { spawn } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import { readMatrix } from '../../src/index.ts';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export function workFolder(files = {}) {
  const cwd = mkdtempSync(join(tmpdir(), 'ritzkit-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const path = (name) => join(cwd, name);
  for (const [name, content] of Object.entries(files)) writeFileSync(path(name), content);

  /** Starts the command, after the shell commands in `setUp`. `done` gives its exit code and its output. */
  function start(line, setUp = '') {
    const words = [process.execPath, CLI, ...line.split(' ').filter(Boolean)];
    const [command, ...args] = setUp ? ['sh', '-c', `${setUp} && exec "$@"`, 'sh', ...words] : words;
    const child = spawn(command, args, { cwd });
    onTestFinished(() => void child.kill('SIGKILL'));
    const output = { stdout: '', stderr: '' };
    for (const name of Object.keys(output))
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    const done = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
    return { child, done };
  }

  function run(line, input = '') {
    const { child, done } = start(line);
    child.stdin.on('error', () => undefined).end(input);
    return done;
  }

  async function json(line, input = '') {
    const { code, stdout, stderr } = await run(`${line} --json`, input);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  const list = () => readdirSync(cwd).sort();
  const text = (name) => readFileSync(path(name), 'utf8');
  const matrix = (name) => readMatrix(readFileSync(path(name)), { layout: 'dense' });
  return { start, run, json, path, list, text, matrix };
}
