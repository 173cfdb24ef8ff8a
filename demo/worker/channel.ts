// The page's side of a worker, which runs one task at a time.
import type { Control, InputOf, OutputOf, ProgressOf, Reply, Request, TaskName } from './tasks.ts';

type RemoteTasks = { [N in TaskName]: (input: InputOf<N>, control: Control<ProgressOf<N>>) => Promise<OutputOf<N>> };

/** Each task as an async function. The worker starts at the first call, and again after it has failed. */
export function openWorker(): RemoteTasks {
  let started: Worker | undefined;
  let latest = 0;
  const call = (name: TaskName, input: unknown, { signal, onProgress }: Control): Promise<unknown> =>
    new Promise((resolve, reject) => {
      started ??= new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
      const [worker, id] = [started, ++latest];
      worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if (data.id !== id) return;
        if ('error' in data) reject(new Error(data.error));
        else if ('output' in data) resolve(data.output);
        else onProgress(data.progress);
      };
      worker.onerror = ({ message }) => {
        worker.terminate();
        started = undefined;
        reject(new Error(`The solver's worker stopped: ${message ?? 'it did not load'}.`));
      };
      signal.addEventListener('abort', () => {
        worker.postMessage(null satisfies Request);
        reject(signal.reason);
      });
      worker.postMessage({ id, name, input } satisfies Request);
    });
  // Importing the table of tasks for its names would bring every solver into the page.
  return new Proxy({} as RemoteTasks, { get: (_, name: TaskName) => call.bind(null, name) });
}
