// An instance of the WebAssembly kernels with its own memory and allocator.

import { RitzkitError } from '../../core/errors.ts';
import { RangeAllocator } from '../range-allocator.ts';
import { enter, leave } from './admission.ts';
import { extendInstance, type Instance, instantiate, instantiateNow } from './instance.ts';
import type { KernelModule, WasmKernels } from './kernels.generated.ts';
import { forgetInstance, getThreads, isSpoilt, runOnThreads, type Task, taskSlots } from './threads.ts';

const PAGE = 65536;
const MAX_BYTES = 2 ** 32 - PAGE;
/** Allocations start on a cache line. */
const ALIGNMENT = 64;
/**
 * Fresh pages cost as much as several passes over them, so spare workspaces are kept. WebAssembly memory never shrinks,
 * so those past the lasting total are left to the garbage collector if no solve follows soon.
 */
const POOLED_BYTES = { briefly: 512 * 2 ** 20, lasting: 64 * 2 ** 20 };
const BRIEF_MILLISECONDS = 1000;
/** A solve and its factorisations have a workspace each, and a few solves run at once. */
const POOLED_WORKSPACES = 8;

const spares: Workspace[] = [];
let trimming: ReturnType<typeof setTimeout> | undefined;

const spareBytes = (): number => spares.reduce((sum, { bytes }) => sum + bytes, 0);

export class Workspace {
  readonly kernels: WasmKernels;
  /** Views of the whole memory. `allocate` and `scratch` replace them, so fetch them again after either. */
  f64: Float64Array;
  i32: Int32Array;

  private readonly instance: Instance;
  private readonly memory: WebAssembly.Memory;
  /** Whether threads were wanted when it was made, even if no shared memory could be had. */
  private readonly isForThreads = getThreads() > 1;
  private isAdmitted = false;
  /** The first page is the compiler's. */
  private ranges = new RangeAllocator(PAGE);
  private readonly scratches = new Map<string, { address: number; bytes: number }>();

  private constructor(instance: Instance) {
    this.instance = instance;
    this.memory = instance.memory;
    this.kernels = instance.kernels;
    this.f64 = new Float64Array(this.memory.buffer);
    this.i32 = new Int32Array(this.memory.buffer);
  }

  /** An empty workspace. Call `close` when done. It may wait its turn, unless it is for a call that has one already. */
  static async open({ isNested = false } = {}): Promise<Workspace> {
    const turn = isNested ? undefined : enter(Workspace.spareAt() >= 0);
    if (turn) await turn;
    try {
      const workspace = Workspace.takeSpare() ?? new Workspace(await instantiate());
      workspace.isAdmitted = !isNested;
      return workspace;
    } catch (error) {
      if (!isNested) leave();
      throw error;
    }
  }

  /** Runs host code that cannot wait on an empty workspace. Gives null if none can be had at once. */
  static lend<R>(body: (workspace: Workspace) => R): R | null {
    let workspace = Workspace.takeSpare();
    if (!workspace) {
      const instance = instantiateNow();
      if (!instance) return null;
      workspace = new Workspace(instance);
    }
    try {
      return body(workspace);
    } finally {
      workspace.recycle();
    }
  }

  private static spareAt(): number {
    return spares.findLastIndex((spare) => spare.isForThreads === getThreads() > 1);
  }

  private static takeSpare(): Workspace | undefined {
    const at = Workspace.spareAt();
    return at < 0 ? undefined : spares.splice(at, 1)[0];
  }

  /**
   * Runs a task over `items` independent items, on several threads if `work`, in entries of a sparse product, pays for
   * that. The task must call kernels only through its argument, and must not allocate.
   */
  parallel(items: number, work: number, task: Task): void {
    if (!(this.instance.shared && runOnThreads(this.instance, items, work, task))) task(this.kernels, 0, items, 0);
  }

  /** Adds a module of src/wasm/extras to `kernels`. An app that never names it does not carry it. */
  extend(extra: KernelModule): void {
    extendInstance(this.instance, extra);
  }

  /** A named work area of `bytes` for each slot of a task. Gives the address of the first. */
  taskScratch(name: string, bytes: number): number {
    return this.scratch(name, bytes * taskSlots());
  }

  /** The size of the memory, which is the most that has been in use. */
  get bytes(): number {
    return this.f64.byteLength;
  }

  /** The address of `bytes` bytes with any contents. Addresses can pass 2³¹: divide them, never shift them. */
  allocate(bytes: number): number {
    const address = this.ranges.take(Math.ceil(Math.max(1, bytes) / ALIGNMENT) * ALIGNMENT);
    // Kernels may read a few numbers past the end of a column.
    const needed = this.ranges.top + ALIGNMENT;
    if (needed <= this.bytes) return address;
    try {
      // Each growth detaches the buffer and may start a garbage collection; pages never touched cost nothing.
      const target = Math.max(needed, Math.min(MAX_BYTES, needed + Math.max(needed / 8, 2 ** 22)));
      if (target > MAX_BYTES) throw new RangeError('WebAssembly memory is limited to 4 GiB');
      this.memory.grow(Math.ceil((target - this.bytes) / PAGE));
    } catch (cause) {
      this.ranges.give(address);
      const message = `The CPU back end could not get ${Math.ceil(needed / 2 ** 20)} MiB of WebAssembly memory (the limit is 4096). Use a smaller problem or fewer vectors.`;
      throw new RitzkitError('out-of-memory', message, { cause });
    }
    this.f64 = new Float64Array(this.memory.buffer);
    this.i32 = new Int32Array(this.memory.buffer);
    return address;
  }

  free(address: number): void {
    this.ranges.give(address);
  }

  /** A named work area that is kept between calls, and loses its contents when it grows. */
  scratch(name: string, bytes: number): number {
    const known = this.scratches.get(name);
    if (known && known.bytes >= bytes) return known.address;
    const address = this.allocate(bytes);
    if (known) this.free(known.address);
    this.scratches.set(name, { address, bytes });
    return address;
  }

  /** Frees everything. The workspace must not be used afterwards. */
  close(): void {
    this.recycle();
    if (this.isAdmitted) leave();
    this.isAdmitted = false;
  }

  private recycle(): void {
    this.ranges = new RangeAllocator(PAGE);
    this.scratches.clear();
    if (spares.includes(this) || isSpoilt(this.instance)) return;
    spares.push(this);
    Workspace.trim(POOLED_BYTES.briefly);
    clearTimeout(trimming);
    if (spareBytes() <= POOLED_BYTES.lasting) return;
    trimming = setTimeout(() => Workspace.trim(POOLED_BYTES.lasting), BRIEF_MILLISECONDS);
    trimming.unref?.();
  }

  /** Drops the spares that are too large alone, and then the oldest. */
  private static trim(limit: number): void {
    while (spares.length > POOLED_WORKSPACES || spareBytes() > limit) {
      const oversized = spares.findIndex(({ bytes }) => bytes > limit);
      forgetInstance(spares.splice(Math.max(0, oversized), 1)[0].instance);
    }
  }
}
