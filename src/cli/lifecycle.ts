// How the process ends: exit codes, Ctrl-C, and a reader that closes the pipe.
import process from 'node:process';

export const EXIT = { notConverged: 1, badInput: 2, fault: 3 } as const;
/** What shells report for these signals. */
const SIGNAL_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;
const GRACE_MILLISECONDS = 2000;

/** A signal that aborts on Ctrl-C or a hang-up, so that work stops at its next checkpoint and cleans up after itself. */
export function watchProcess(): AbortSignal {
  const controller = new AbortController();
  for (const [name, code] of Object.entries(SIGNAL_CODES)) {
    // Only once: a second Ctrl-C ends the process on the spot.
    process.once(name, () => {
      process.exitCode = code;
      controller.abort();
      setTimeout(() => process.kill(process.pid, name), GRACE_MILLISECONDS).unref();
    });
  }
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has seen all that it wants.
    if (error.code === 'EPIPE') return;
    console.error(`ritzkit: standard output could not be written: ${error.message}`);
    process.exitCode = EXIT.fault;
  });
  return controller.signal;
}
