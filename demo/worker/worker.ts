// The worker's side: runs one task at a time.
import { messageOf } from '../ui/state.ts';
import { type Control, type Reply, type Request, tasks } from './tasks.ts';

let running = new AbortController();
const reply = (message: Reply): void => postMessage(message);

addEventListener('message', async ({ data }: MessageEvent<Request>) => {
  running.abort();
  if (!data) return;
  running = new AbortController();
  const { id, name, input } = data;
  const task = tasks[name] as (input: unknown, control: Control) => unknown;
  try {
    const output = await task(input, { signal: running.signal, onProgress: (progress) => reply({ id, progress }) });
    reply({ id, output });
  } catch (error) {
    reply({ id, error: messageOf(error) });
  }
});
