// Starts real ranks on this machine, over shared memory and the loopback interface only.
import { execFile } from 'node:child_process';
import { findLaunchers } from '../../scripts/launchers.mjs';
import { root } from '../../scripts/project.mjs';

const LOCAL = {
  mpich: ['-launcher', 'fork', '-localhost', '127.0.0.1'],
  openmpi:
    '--allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca pml ob1 --mca oob_tcp_if_include lo --mca btl_vader_single_copy_mechanism none'.split(
      ' ',
    ),
};
export const LAUNCHERS = Object.keys(LOCAL);

/** Runs Node with these arguments on each rank. A job that hangs is killed, and has no code. */
export function launch(launcher, ranks, args, cwd = root) {
  const line = [...LOCAL[launcher], '-n', String(ranks), process.execPath, ...args];
  const env = { ...process.env, UCX_TLS: 'self,posix', RITZKIT_THREADS: '1' };
  return new Promise((resolve) =>
    execFile(findLaunchers()[launcher], line, { cwd, env, timeout: 110_000 }, (error, stdout, stderr) =>
      resolve({ code: error?.killed ? null : (error?.code ?? 0), stdout, stderr }),
    ),
  );
}
