// A pool of workers on shared WebAssembly memory.
//
// The calling thread writes kernel calls into a shared list and publishes them task by task. Whichever thread is free
// claims the next task, the caller included, so a worker that is late or has died only costs time. One that dies
// in the middle of a task ends the call with an error, since half a task cannot be run again. Tasks write disjoint
// memory and no sum crosses two of them, so the bits do not depend on the number of threads.
import { invariant, RitzkitError } from '../../core/errors.ts';
import { checkInteger } from '../../core/validate.ts';
import type { WasmKernels } from './kernels.generated.ts';
import { availableThreads, type Helper, spawnHelper } from './spawn.ts';

/** Beyond this, the memory bus is full. */
const USUAL_MOST_THREADS = 8;
const MOST_THREADS = 32;
/** Tasks for each thread, so that uneven ones even out. */
const TASKS_PER_THREAD = 3;
/** Work is counted in entries of a sparse product, about half a nanosecond each. Less than this is not shared. */
const LEAST_SHARED_WORK = 60_000;
/** Workers start after about as much sharable work as starting them costs. */
const WORK_BEFORE_START = 5e7;
/** An idle worker never collects its garbage, so it is replaced once it pins this much memory that nobody needs. */
const MOST_PINNED_BYTES = 128 * 2 ** 20;
const CALL_WORDS = 2 ** 15;
/** A worker is taken for dead after this many milliseconds, and this many more for each unit of work: 40 times its due. */
const PATIENCE = { least: 5000, perWork: 2e-5 };
/** Waiting is counted in spells of at most this many milliseconds, so that a machine that slept counts as one. */
const SPELL = 100;

/** Places in the control array. Counters that different threads write are a cache line apart. */
const LAYOUT = {
  published: 0,
  signal: 1,
  letters: 2,
  failed: 3,
  /** Waking takes a lock, so it is done only if some worker, or the caller, has said that it sleeps. */
  sleepingWorkers: 4,
  sleepingCaller: 5,
  claimed: 16,
  done: 32,
  tasks: 48,
  ring: 128,
} as const;

type KernelList = ((...args: number[]) => void)[];

/** A workspace, as the pool sees it. */
export interface SharedInstance {
  readonly id: number;
  readonly memory: WebAssembly.Memory;
  /** Extras are added at the end, and their kernels with them. */
  readonly modules: WebAssembly.Module[];
  readonly kernels: WasmKernels;
}

/** Calls kernels for items `from` to `to − 1`. It may not use their results. No two tasks at once get the same `slot`. */
export type Task = (kernels: WasmKernels, from: number, to: number, slot: number) => void;

/** The half that every thread runs. Its text is sent to the workers, so it must use nothing from outside. */
function createRunner(control: Int32Array, calls: Float64Array, layout: typeof LAYOUT) {
  const instances = new Map<number, KernelList>();
  const perform = (id: number, start: number, end: number): void => {
    const kernels = instances.get(id) as KernelList;
    for (let at = start; at < end; at += 2 + calls[at + 1]) {
      const args = [];
      for (let i = 0; i < calls[at + 1]; i++) args.push(calls[at + 2 + i]);
      kernels[calls[at]](...args);
    }
  };
  /** Runs one task if there is one, and if this thread has read the `letters` that introduce its workspace. */
  const help = (letters: number): boolean => {
    const next = Atomics.load(control, layout.claimed);
    if (next === Atomics.load(control, layout.published) || letters !== Atomics.load(control, layout.letters))
      return false;
    if (Atomics.compareExchange(control, layout.claimed, next, next + 1) !== next) return true;
    const entry = layout.tasks + 3 * (next & (layout.ring - 1));
    try {
      perform(control[entry], control[entry + 1], control[entry + 2]);
    } catch {
      Atomics.store(control, layout.failed, 1);
    }
    Atomics.add(control, layout.done, 1);
    if (Atomics.load(control, layout.sleepingCaller)) Atomics.notify(control, layout.done);
    return true;
  };
  return { instances, perform, help };
}

interface Letter {
  readonly number: number;
  readonly control: Int32Array;
  readonly calls: Float64Array;
  readonly names: string[];
  readonly forget: number[];
  readonly instance: Omit<SharedInstance, 'kernels'>;
}

/** A worker's handler of letters. It too is sent as text. It works until another letter is on its way. */
function createWorker(create: typeof createRunner, layout: typeof LAYOUT): (letter: Letter) => void {
  let runner: ReturnType<typeof create> | undefined;
  return ({ number, control, calls, names, forget, instance: { id, memory, modules } }) => {
    runner = runner || create(control, calls, layout);
    const exports = Object.assign(
      {},
      ...modules.map((module) => new WebAssembly.Instance(module, { env: { memory } }).exports),
    );
    for (const old of forget) runner.instances.delete(old);
    runner.instances.set(
      id,
      names.map((name) => exports[name]),
    );
    for (let idle = 0; ; ) {
      const signal = Atomics.load(control, layout.signal);
      if (Atomics.load(control, layout.letters) !== number) return;
      // The next task usually comes within microseconds, sooner than a sleeping thread could wake.
      if (runner.help(number)) idle = 0;
      else if (++idle > 10_000) {
        Atomics.add(control, layout.sleepingWorkers, 1);
        Atomics.wait(control, layout.signal, signal);
        Atomics.sub(control, layout.sleepingWorkers, 1);
      }
    }
  };
}

class Pool {
  readonly threads: number;
  private readonly control = new Int32Array(new SharedArrayBuffer(4 * (LAYOUT.tasks + 3 * LAYOUT.ring)));
  private readonly calls = new Float64Array(new SharedArrayBuffer(8 * CALL_WORDS));
  private readonly runner = createRunner(this.control, this.calls, LAYOUT);
  private readonly helpers: Helper[];
  private readonly names: string[] = [];
  /** How many modules of each workspace the workers have. */
  private readonly known = new Map<number, number>();
  /** Stands in for the kernels, and writes each call to the list. */
  private readonly recorder = {} as WasmKernels;
  private forgotten: number[] = [];
  private pinnedBytes = 0;
  private mayWait = true;
  private patience = 0;
  /** Set once a worker has failed to finish its task. */
  isBroken = false;
  private current = 0;
  private taskStart = 0;
  private written = 0;

  constructor(threads: number) {
    this.threads = threads;
    const handler = `(${createWorker})(${createRunner}, ${JSON.stringify(LAYOUT)})`;
    this.helpers = Array.from({ length: threads - 1 }, () => spawnHelper(handler)).filter((helper) => helper !== null);
  }

  run(instance: SharedInstance, items: number, work: number, task: Task): void {
    const { control } = this;
    this.patience = PATIENCE.least + PATIENCE.perWork * work;
    this.introduce(instance);
    this.current = instance.id;
    this.taskStart = this.written = 0;
    const tasks = Math.min(items, TASKS_PER_THREAD * this.threads);
    // Tasks get shorter, so that no thread is left alone with a long one at the end.
    const edge = (slot: number): number => slot + Math.round((items - tasks) * (1 - (1 - slot / tasks) ** 2));
    try {
      for (let slot = 0; slot < tasks; slot++) {
        task(this.recorder, edge(slot), edge(slot + 1), slot);
        const entry = LAYOUT.tasks + 3 * (control[LAYOUT.published] & (LAYOUT.ring - 1));
        control[entry] = instance.id;
        control[entry + 1] = this.taskStart;
        control[entry + 2] = this.written;
        this.taskStart = this.written;
        this.announce(LAYOUT.published);
      }
    } finally {
      if (!this.isBroken) this.join();
    }
    invariant(!Atomics.exchange(control, LAYOUT.failed, 0), 'a WebAssembly kernel trapped');
  }

  /** Tells whether the workers now pin too much memory. */
  forget({ id, memory }: SharedInstance): boolean {
    if (!this.runner.instances.delete(id)) return false;
    this.known.delete(id);
    this.forgotten.push(id);
    this.pinnedBytes += memory.buffer.byteLength;
    return this.pinnedBytes > MOST_PINNED_BYTES;
  }

  close(): void {
    this.announce(LAYOUT.letters);
    for (const helper of this.helpers) helper.terminate();
  }

  private announce(counter: number): void {
    Atomics.add(this.control, counter, 1);
    Atomics.add(this.control, LAYOUT.signal, 1);
    if (Atomics.load(this.control, LAYOUT.sleepingWorkers)) Atomics.notify(this.control, LAYOUT.signal);
  }

  private introduce({ id, memory, modules, kernels }: SharedInstance): void {
    const { control, calls, names, runner } = this;
    if (this.known.get(id) === modules.length) return;
    this.known.set(id, modules.length);
    for (const name in kernels) {
      if (name in this.recorder) continue;
      const code = names.push(name) - 1;
      Object.assign(this.recorder, { [name]: (...args: number[]) => this.record(code, args) });
    }
    runner.instances.set(id, names.map((name) => kernels[name as keyof WasmKernels]) as KernelList);
    this.announce(LAYOUT.letters);
    const letter: Letter = {
      number: control[LAYOUT.letters],
      control,
      calls,
      names,
      forget: this.forgotten,
      instance: { id, memory, modules },
    };
    for (const helper of this.helpers) helper.postMessage(letter);
    this.forgotten = [];
  }

  private record(code: number, args: number[]): void {
    const { calls } = this;
    if (this.written + args.length + 2 > CALL_WORDS) {
      // The list is full: finish what is published, and the start of this task, and begin again.
      this.join();
      this.runner.perform(this.current, this.taskStart, this.written);
      this.taskStart = this.written = 0;
    }
    calls[this.written++] = code;
    calls[this.written++] = args.length;
    for (const arg of args) calls[this.written++] = arg;
  }

  private join(): void {
    const { control } = this;
    while (this.runner.help(control[LAYOUT.letters]));
    for (let spins = 0, waited = 0, before = 0; waited < this.patience; spins++) {
      const done = Atomics.load(control, LAYOUT.done);
      if (done === control[LAYOUT.published]) return;
      if (spins < 50_000) continue;
      const now = performance.now();
      waited += before && Math.min(SPELL, now - before);
      before = now;
      if (!this.mayWait) continue;
      Atomics.store(control, LAYOUT.sleepingCaller, 1);
      try {
        Atomics.wait(control, LAYOUT.done, done, SPELL);
      } catch {
        // A page's main thread may not block.
        this.mayWait = false;
      }
      Atomics.store(control, LAYOUT.sleepingCaller, 0);
    }
    this.isBroken = true;
    const message = 'A worker thread died in the middle of its task. Call again; setThreads(1) uses no workers.';
    throw new RitzkitError('device-lost', message);
  }
}

let requested: number | undefined;
let pool: Pool | undefined;
let workSoFar = 0;
/** Memories to which a worker that was taken for dead might still write. */
const spoilt = new WeakSet<SharedInstance>();

export const isSpoilt = (instance: SharedInstance): boolean => spoilt.has(instance);

function closePool(): void {
  pool?.close();
  pool = undefined;
  workSoFar = 0;
}

/** The most threads that the CPU back end uses here, counting the caller's. */
export function getThreads(): number {
  requested ??= availableThreads(USUAL_MOST_THREADS);
  return Math.min(requested, MOST_THREADS);
}

/**
 * Sets the most threads for the CPU back end, counting the caller's. The default is one for each core, up to 8, or
 * the environment variable RITZKIT_THREADS. Results are the same bits at any count. A page that is not cross-origin
 * isolated has only one.
 */
export function setThreads(count: number): void {
  requested = availableThreads(USUAL_MOST_THREADS, checkInteger('The number of threads', count, 1, MOST_THREADS));
  closePool();
}

/** How many different slots tasks can get. */
export const taskSlots = (): number => (getThreads() > 1 ? TASKS_PER_THREAD * getThreads() : 1);

/** Runs the task over all items, on several threads if the work pays for that. Tells whether it did. */
export function runOnThreads(instance: SharedInstance, items: number, work: number, task: Task): boolean {
  if (work < LEAST_SHARED_WORK || items < 2 || getThreads() < 2) return false;
  workSoFar += work;
  if (workSoFar < WORK_BEFORE_START) return false;
  pool ??= new Pool(getThreads());
  try {
    pool.run(instance, items, work, task);
  } finally {
    if (pool.isBroken) {
      spoilt.add(instance);
      closePool();
    }
  }
  return true;
}

/** Lets the workers drop a workspace that will not be used again. */
export function forgetInstance(instance: SharedInstance): void {
  if (pool?.forget(instance)) closePool();
}
