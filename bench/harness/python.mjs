// Runs a function of peers/*.py in a process of its own, on the very arrays that ritzkit gets.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { fileURLToPath } from 'node:url';
import { decode, encode } from './wire.mjs';

const RUNNER = fileURLToPath(new URL('../peers/runner.py', import.meta.url));
const HOW_TO_GET =
  'Run `pip install scipy pyamg`, or `conda install -c conda-forge scipy pyamg slepc4py`, ' +
  'and set RITZKIT_PYTHON if that Python is not python3.';

function runPython(args) {
  // These two variables pin OpenBLAS to kernels that may be slower than the ones it would choose.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...env } = process.env;
  return spawnSync(env.RITZKIT_PYTHON || 'python3', [RUNNER, ...args], { env, encoding: 'utf8' });
}

/** The versions of the peers, or how to get them. */
export function describePython() {
  const versions = runPython([]).stdout?.trim() ?? '';
  return versions.includes('scipy') ? versions : `SciPy is missing. ${HOW_TO_GET}`;
}

/** Gives `{ seconds, result }`, or `{ skipped }` with the reason, and `timedOut` if a run passed `limit` seconds. */
export function callPython(request) {
  const folder = mkdtempSync(join(tmpdir(), 'ritzkit-bench-'));
  try {
    writeFileSync(join(folder, 'request.json'), encode(request, folder));
    const { error, status, stderr } = runPython([folder]);
    if (error) return { skipped: 'Python is not installed' };
    if (status === 0) return decode(readFileSync(join(folder, 'reply.json'), 'utf8'), folder);
    if (/^Timeout \(/m.test(stderr)) return { skipped: `stopped after ${request.limit.toFixed(1)} s`, timedOut: true };
    return { skipped: `failed: ${stderr.trim().split('\n').at(-1)}` };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
