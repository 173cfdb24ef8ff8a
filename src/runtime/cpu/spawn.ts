// Starts workers from text in each runtime, so that no bundler has to know about them.

export interface Helper {
  postMessage(message: unknown): void;
  terminate(): void;
}

/** Node's and Deno's own modules, without an import that a bundler would follow. */
const nodeRuntime = (): NodeJS.Process | undefined =>
  typeof globalThis.process?.getBuiltinModule === 'function' ? process : undefined;

function nodeThreads(runtime: NodeJS.Process, most: number): number {
  // Deno would stop to ask its user before showing a variable.
  const { Deno } = globalThis as { Deno?: { permissions: { querySync(wish: object): { state: string } } } };
  const mayLook = !Deno || Deno.permissions.querySync({ name: 'env', variable: 'RITZKIT_THREADS' }).state === 'granted';
  const given = mayLook ? Number(runtime.env.RITZKIT_THREADS) : 0;
  if (Number.isInteger(given) && given >= 1) return given;
  return Math.min(
    most,
    globalThis.navigator?.hardwareConcurrency ?? runtime.getBuiltinModule('node:os').availableParallelism(),
  );
}

/** `wished`, or one thread for each core up to `most`; but 1 where memory cannot be shared. */
export function availableThreads(most: number, wished?: number): number {
  const runtime = nodeRuntime();
  if (typeof SharedArrayBuffer !== 'function') return 1;
  if (runtime) return wished ?? nodeThreads(runtime, most);
  return globalThis.crossOriginIsolated && typeof Worker === 'function'
    ? (wished ?? Math.min(most, navigator.hardwareConcurrency || 1))
    : 1;
}

/**
 * A worker that passes each message to the function that `handler` evaluates to, and never keeps a process alive.
 * Gives null where workers are forbidden, as by a content security policy.
 */
export function spawnHelper(handler: string): Helper | null {
  // Bundlers that keep function names wrap them in a helper of this name.
  const preamble = 'const __name = (f) => f;';
  try {
    const runtime = nodeRuntime();
    if (runtime) {
      const source = `${preamble} process.getBuiltinModule('node:worker_threads').parentPort.on('message', ${handler});`;
      const worker = new (runtime.getBuiltinModule('node:worker_threads').Worker)(source, { eval: true, execArgv: [] });
      worker.on('error', () => undefined).unref();
      return worker;
    }
    const source = `${preamble} const handle = ${handler}; onmessage = (event) => handle(event.data);`;
    const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
    const worker = new Worker(url);
    URL.revokeObjectURL(url);
    return worker;
  } catch {
    return null;
  }
}
