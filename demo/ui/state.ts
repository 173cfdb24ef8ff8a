// The one model of state that every tab uses. A result is kept with the key of the inputs that it was computed from,
// and so is a running task and a message. Each is compared with the controls whenever they change.

export interface Report {
  tone: 'plain' | 'warning' | 'error';
  text: string;
}

export interface Headway {
  phase: string;
  fraction: number;
}

export interface Recipe<I, O, P extends Headway> {
  /** Reads the controls. It throws if they make no sense, with a message for the visitor. */
  inputs(): I;
  compute(input: I, control: { signal: AbortSignal; onProgress: (progress: P) => void }): Promise<O>;
  /** Takes the last result off the page when work starts. Without it, that result stays, marked as old. */
  clear?(input: I): void;
  progress?(progress: P): void;
  show(output: O, input: I): Report;
  failed?(message: string): void;
  /** Marks what `show` has put on the page as old, or as current. */
  mark?(old: boolean): void;
}

export interface Computation {
  /** Computes the result afresh, and tells whether that gave a result. */
  run(): Promise<boolean>;
  /** The same, unless it is current or already under way. */
  update(): Promise<boolean>;
  /** Withdraws a result that has stopped working, and says why. */
  revoke(reason: string): void;
}

/** What a tab's status line is to show. */
export interface Standing {
  /** Work under way; its progress is null until the first report. */
  work: { progress: Headway | null } | null;
  report: Report | null;
  complaint: string;
  hasOldResult: boolean;
  /** Starts cancelled or broken work again. */
  retry: (() => void) | null;
}

const serials = new WeakMap<object, number>();
let lastSerial = 0;

/** Equal for equal inputs. Plain data is compared by value, and files and pictures by identity. */
export function keyOf(input: unknown): string {
  return JSON.stringify(input, (_, item) => {
    if (typeof item !== 'object' || item === null || Array.isArray(item) || item.constructor === Object) return item;
    if (!serials.has(item)) serials.set(item, ++lastSerial);
    return { serial: serials.get(item) };
  });
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

interface Entry {
  recipe: Recipe<unknown, unknown, Headway>;
  shown?: { key: string; report: Report };
}

function presentKey({ recipe }: Entry): string {
  try {
    return keyOf(recipe.inputs());
  } catch (error) {
    return `refused: ${messageOf(error)}`;
  }
}

export class TabState {
  private readonly render: (standing: Standing) => void;
  private readonly entries: Entry[] = [];
  private running?: { entry: Entry; key: string; abort: AbortController; progress: Headway | null };
  private settled: Promise<boolean> = Promise.resolve(false);
  /** How the last task ended, if it gave no result. */
  private ending?: { entry: Entry; key: string; report: Report; mayRetry?: boolean };
  private complaint = '';

  constructor(render: (standing: Standing) => void) {
    this.render = render;
  }

  /** Adds a result to the tab. One added later builds on those before, so its report takes precedence. */
  add<I, O, P extends Headway>(recipe: Recipe<I, O, P>): Computation {
    const entry: Entry = { recipe };
    this.entries.push(entry);
    const isCurrent = (): boolean => entry.shown?.key === presentKey(entry);
    const run = (): Promise<boolean> => (this.settled = this.run(entry));
    return {
      run,
      update: async () => {
        this.refresh();
        return this.running?.entry === entry ? this.settled : isCurrent() || run();
      },
      revoke: (text) => {
        this.stop();
        entry.shown = undefined;
        this.ending = { entry, key: presentKey(entry), report: { tone: 'error', text }, mayRetry: true };
        this.refresh();
      },
    };
  }

  /** Call this when a control has changed. Work for other inputs stops. */
  changed(): void {
    this.complaint = '';
    this.refresh();
  }

  cancel(): void {
    if (!this.running) return;
    this.ending = { ...this.running, report: { tone: 'plain', text: 'Cancelled.' }, mayRetry: true };
    this.stop();
    this.refresh();
  }

  /** Shows a fault that leaves the inputs as they were, so any work goes on. */
  complain(text: string): void {
    this.complaint = text;
    this.refresh();
  }

  private stop(): void {
    this.running?.abort.abort();
    this.running = undefined;
  }

  private async run(entry: Entry): Promise<boolean> {
    this.stop();
    const { recipe } = entry;
    const task = { entry, key: presentKey(entry), abort: new AbortController(), progress: null as Headway | null };
    const { key } = task;
    const { signal } = task.abort;
    [this.running, this.ending, this.complaint] = [task, undefined, ''];
    const onProgress = (progress: Headway): void => {
      if (signal.aborted) return;
      task.progress = progress;
      recipe.progress?.(progress);
      this.render({ work: task, report: null, complaint: this.complaint, hasOldResult: false, retry: null });
    };
    try {
      const input = recipe.inputs();
      if (recipe.clear) entry.shown = undefined;
      recipe.clear?.(input);
      this.refresh();
      const output = await recipe.compute(input, { signal, onProgress });
      if (signal.aborted) return false;
      entry.shown = { key, report: recipe.show(output, input) };
    } catch (error) {
      if (signal.aborted) return false;
      this.ending = { entry, key, report: { tone: 'error', text: messageOf(error) } };
      recipe.failed?.(messageOf(error));
    }
    this.running = undefined;
    const succeeded = !this.ending;
    this.refresh();
    return succeeded;
  }

  private refresh(): void {
    const keys = new Map(this.entries.map((entry) => [entry, presentKey(entry)]));
    if (this.running && this.running.key !== keys.get(this.running.entry)) this.stop();
    if (this.ending && this.ending.key !== keys.get(this.ending.entry)) this.ending = undefined;
    const old = this.entries.filter((entry) => entry.shown && entry.shown.key !== keys.get(entry));
    for (const entry of this.entries) entry.recipe.mark?.(old.includes(entry));
    const { running, ending } = this;
    const latest = this.entries.findLast((entry) => entry.shown && !old.includes(entry));
    const report = ending?.report ?? latest?.shown?.report ?? null;
    this.render({
      work: running ?? null,
      report: running ? null : report,
      complaint: this.complaint,
      hasOldResult: !running && old.length > 0,
      retry: ending?.mayRetry ? () => (this.settled = this.run(ending.entry)) : null,
    });
  }
}
