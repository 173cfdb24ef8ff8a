// The page's side: a tab's worker, with its progress bar, Cancel button, status line and error line.
import { element } from '../ui/dom.ts';
import type { InputOf, OutputOf, ProgressOf, Reply, Request, TaskName } from './tasks.ts';

export class Job {
  private readonly worker = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
  private readonly bar = element('progress', { ariaLabel: 'Progress' });
  private readonly cancel = element('button', { type: 'button' }, 'Cancel');
  private readonly phase = element('p');
  private readonly status = element('p', { role: 'status' });
  private readonly alert = element('p', { role: 'alert' });
  private latest = 0;
  private settle: ((output: unknown) => void) | null = null;

  constructor(box: HTMLElement) {
    box.className = 'job';
    box.append(this.bar, this.cancel, this.phase, this.status, this.alert);
    this.cancel.onclick = () => this.say('Cancelled.');
    this.worker.onerror = ({ message }) => this.fail(`The solver's worker stopped: ${message ?? 'it did not load'}.`);
    this.reset(false);
  }

  /** Gives null if the task fails, is cancelled or is replaced by a newer one. A failure is shown on the page. */
  run<N extends TaskName>(
    name: N,
    input: InputOf<N>,
    onProgress?: (progress: ProgressOf<N>) => void,
  ): Promise<OutputOf<N> | null> {
    this.reset(true);
    this.worker.postMessage({ id: this.latest, name, input } satisfies Request);
    return new Promise((resolve) => {
      this.settle = resolve as (output: unknown) => void;
      this.worker.onmessage = ({ data }: MessageEvent<Reply>) => {
        if (data.id !== this.latest) return;
        if ('error' in data) return this.fail(data.error);
        if ('output' in data) return this.reset(false, data.output);
        this.bar.value = data.progress.fraction;
        this.phase.textContent = data.progress.phase;
        onProgress?.(data.progress as ProgressOf<N>);
      };
    });
  }

  /** Ends any task, and shows a message. */
  say(message: string): void {
    this.reset(false);
    this.status.textContent = message;
  }

  fail(message: string): void {
    this.reset(false);
    this.alert.textContent = message;
  }

  private reset(busy: boolean, output: unknown = null): void {
    this.latest++;
    this.worker.postMessage(null satisfies Request);
    this.settle?.(output);
    this.settle = null;
    this.bar.removeAttribute('value');
    for (const part of [this.bar, this.cancel, this.phase]) part.hidden = !busy;
    for (const line of [this.phase, this.status, this.alert]) line.textContent = '';
  }
}
