// The WebGPU back end: turns stages into dispatches, and dispatches into a few submissions.

import type { ScalarType } from '../../../shaders/shader.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { Block } from '../block.ts';
import type {
  Captured,
  Checkpoint,
  Counters,
  Download,
  Executor,
  Resource,
  SparseUse,
  Stage,
  Traits,
} from '../operations.ts';
import { SweepMemo } from '../sweep-memo.ts';
import { CommandStream } from './command-stream.ts';
import { type Commands, type Dispatch, GpuContext } from './context.ts';
import type { Gpu } from './device.ts';
import { Faults } from './faults.ts';
import { GpuMemory, type GpuStorage, type GpuTable, shardsOf } from './memory.ts';
import { type GpuSparse, storeSparse } from './sparse-storage.ts';
import { launchSweep } from './sweep.ts';
import { download, upload } from './transfers.ts';

/** What one submission may do: tens of milliseconds on a slow GPU, far under a display driver's watchdog. */
const SUBMISSION = {
  hardware: { operations: 2 ** 32, bytes: 2 ** 30 },
  software: { operations: 2 ** 27, bytes: 2 ** 27 },
};
/** The fixed cost of a dispatch, as a fraction of a submission. */
const DISPATCH_SHARE = 1 / 2048;

/** A guess from the bandwidths of common cards and hosts. */
const DEVICE_ADVANTAGE = 8;

export class GpuExecutor implements Executor {
  readonly traits: Traits;
  private readonly gpu: Gpu;
  private readonly counters: Counters;
  private readonly checkpoint: Checkpoint;
  private readonly faults: Faults;
  private readonly memory: GpuMemory;
  private readonly context: GpuContext;
  private readonly stream: CommandStream;
  /** A recorded stage is described once, however often it is replayed. */
  private readonly described = new WeakMap<Stage, (Dispatch | Commands)[]>();
  /** Of sweeps that run once and of recorded ones, whose kernels may differ. */
  private readonly memos = [0, 1].map(() => new SweepMemo<(Dispatch | Commands)[]>());
  private inFlight: Promise<unknown> = Promise.resolve();
  /** The share of a submission that has been encoded since the last wait. */
  private load = 0;
  /** The serial number and the bytes of each dispatch since the last readback, which a stop may have skipped. */
  private unconfirmed: number[] = [];
  private isStopped = false;

  constructor(gpu: Gpu, type: ScalarType, counters: Counters, checkpoint: Checkpoint, shardBytes?: number) {
    const single = type.format === 'f32';
    this.traits = {
      name: 'gpu',
      adapter: gpu.name,
      precision: single ? 'single' : 'double',
      complex: type.complex,
      unitRoundoff: single ? 2 ** -23 : 2 ** -46,
      stripEntries: 2 ** 20,
      isExact: false,
      advantage: DEVICE_ADVANTAGE,
      capacity: Infinity,
    };
    this.gpu = gpu;
    this.counters = counters;
    this.checkpoint = checkpoint;
    this.faults = new Faults(gpu);
    this.memory = new GpuMemory(gpu, this.faults, type, shardBytes);
    this.context = new GpuContext(gpu.device, type, this.memory, gpu.software);
    this.stream = new CommandStream(gpu, this.memory, counters);
    this.faults.watch(() => this.clear(this.memory.flag));
  }

  allocate(rows: number, cols: number, small: boolean): GpuStorage {
    return this.memory.allocate(rows, cols, small);
  }

  storeSparse(matrix: AnySparse, scale: number, use: SparseUse): GpuSparse {
    const stored = storeSparse(this.context, matrix, scale, use === 'refill');
    return use === 'both-sides'
      ? { ...stored, transpose: this.storeSparse(matrix.transpose(), scale, 'product') }
      : stored;
  }

  storeTable(integers: Int32Array | Uint32Array): GpuTable {
    const slot = this.memory.tableSlot(integers.byteLength);
    this.memory.write(slot, 0, integers);
    return { length: integers.length, slot };
  }

  async run(stages: readonly Stage[], firstSerial: number): Promise<void> {
    await this.prepare(stages);
    const outgrown = this.memory.growHeap();
    if (outgrown) {
      this.stream.forgetBindGroups();
      this.faults.watch(() =>
        this.stream.commands().copyBufferToBuffer(outgrown, 0, this.memory.heap.buffer, 0, outgrown.size),
      );
    }
    for (let at = 0; at < stages.length; ) {
      await this.checkpoint();
      const { work } = stages[at];
      if (work.kind === 'host') {
        const { values, stop } = await this.download([work.x]);
        const result = stop.code ? null : work.map(values[0]);
        if (result) this.faults.watch(() => upload(this.context, this.stream, work.y, result, 1));
        at++;
        continue;
      }
      this.faults.watch(() => {
        for (; at < stages.length && stages[at].work.kind !== 'host' && this.load < 1; at++)
          this.encode(stages[at], firstSerial + at);
        if (this.load >= 1) this.stream.submit();
      });
      if (this.load >= 1) await this.keepPace();
    }
  }

  async download(blocks: readonly Block[], meanwhile?: () => Promise<void>): Promise<Download> {
    this.counters.readbacks++;
    const began = performance.now();
    const fetching = download(this.context, this.stream, this.faults, [this.memory.flag, ...blocks]);
    const { unconfirmed, isStopped } = this;
    [this.load, this.unconfirmed] = [0, []];
    // Both end before either's failure is thrown, so that no buffer is freed while it is being mapped.
    const ahead = meanwhile?.().then(() => this.faults.watch(() => this.stream.submit()));
    await Promise.allSettled([fetching, ahead]);
    const [flag, ...values] = await fetching;
    await ahead;
    this.gpu.latency = Math.min(this.gpu.latency, (performance.now() - began) / 1000);
    if (this.memory.recycle()) this.stream.forgetBindGroups();
    const [code, serial] = flag.re;
    this.isStopped = code !== 0;
    if (this.isStopped) {
      this.discount(unconfirmed, isStopped ? -1 : serial);
      this.discount(this.unconfirmed, -1);
    }
    return { values, stop: { code, serial } };
  }

  async submit(): Promise<void> {
    this.faults.watch(() => this.stream.submit());
    [this.load, this.unconfirmed] = [0, []];
    await this.faults.after(Promise.resolve());
    if (this.memory.recycle()) this.stream.forgetBindGroups();
  }

  async capture(stages: readonly Stage[]): Promise<Captured> {
    await this.prepare(stages);
    const items = stages.map((stage) => this.described.get(stage) ?? []);
    const dispatches = items.flat().filter((item) => typeof item !== 'function');
    const stream = new CommandStream(this.gpu, this.memory, this.counters, dispatches);
    // Describing may have outgrown the heap.
    await this.run([], 0);
    await this.submit();
    const encodeAll = (): void => {
      for (const [serial, ofStage] of items.entries()) {
        for (const item of ofStage) {
          if (typeof item === 'function') item(stream.commands());
          else stream.dispatch(item, serial, stages[serial].ignoresStop);
        }
      }
      this.clear(this.memory.flag, stream);
    };
    let heap = this.memory.heap.id;
    const encode = (encoder: GPUCommandEncoder): void => {
      if (heap !== this.memory.heap.id) stream.forgetBindGroups();
      heap = this.memory.heap.id;
      stream.into(encoder, encodeAll);
    };
    return { encode, close: () => this.memory.retire(stream.uniforms) };
  }

  close(): void {
    this.memory.close();
  }

  /** Describes the stages, and compiles the pipelines that they need in parallel. */
  private async prepare(stages: readonly Stage[]): Promise<void> {
    const { context, gpu } = this;
    const compiling = new Set<Promise<void>>();
    for (const stage of stages) {
      const { work } = stage;
      if (this.described.has(stage) || (work.kind !== 'sweep' && work.kind !== 'kernel')) continue;
      const isRecorded = stage.isRecorded ?? false;
      const describe = (): (Dispatch | Commands)[] =>
        context.collect(isRecorded, () =>
          work.kind === 'sweep' ? launchSweep(context, work) : work.kernel.gpu(context, work.args),
        );
      const items = work.kind === 'sweep' ? this.memos[Number(isRecorded)].get(work, describe) : describe();
      this.described.set(stage, items);
      for (const item of items) {
        if (typeof item !== 'function' && !gpu.pipelines.ready.has(item.key))
          compiling.add(gpu.pipelines.prepare(item));
      }
    }
    await Promise.all(compiling);
  }

  private encode(stage: Stage, serial: number): void {
    const { work } = stage;
    if (work.kind === 'write') upload(this.context, this.stream, work.block, work.values, work.scale);
    else if (work.kind === 'clear') this.clear(new Block(work.storage));
    else if (work.kind === 'resume') this.resume();
    else if (work.kind === 'release') this.release(work.resource);
    for (const item of this.described.get(stage) ?? []) {
      if (typeof item === 'function') {
        item(this.stream.commands());
        continue;
      }
      this.stream.dispatch(item, serial, stage.ignoresStop);
      if (!stage.ignoresStop) this.unconfirmed.push(serial, item.bytes);
      const { operations, bytes } = SUBMISSION[this.gpu.software ? 'software' : 'hardware'];
      this.load += DISPATCH_SHARE + Math.max(item.work / operations, item.bytes / bytes);
    }
  }

  private resume(): void {
    if (this.isStopped) this.discount(this.unconfirmed, -1);
    this.isStopped = false;
    this.clear(this.memory.flag);
  }

  /** Takes the dispatches after stage `serial` out of `stats.bytes`, and empties their list. */
  private discount(dispatches: number[], serial: number): void {
    for (let at = 0; at < dispatches.length; at += 2)
      if (dispatches[at] > serial) this.counters.bytes -= dispatches[at + 1];
    dispatches.length = 0;
  }

  /** Stays one submission ahead of the device, so that it never idles and an abort takes effect soon. */
  private async keepPace(): Promise<void> {
    const earlier = this.inFlight;
    this.inFlight = this.gpu.device.queue.onSubmittedWorkDone().catch(() => undefined);
    this.load = 0;
    await this.faults.after(earlier);
  }

  /** Zeroes whole columns from the start of a storage. */
  private clear(block: Block, stream = this.stream): void {
    const { entryBytes } = this.memory;
    for (const { slot, offset, rows } of block.isEmpty ? [] : shardsOf(block)) {
      stream
        .commands()
        .clearBuffer(slot.buffer, offset * entryBytes, Math.min(rows, block.rows) * block.cols * entryBytes);
    }
  }

  private release(resource: Resource): void {
    const held = resource as GpuStorage | GpuSparse | GpuTable;
    if ('shards' in held) this.memory.free(held);
    else if ('slot' in held) this.memory.retire(held.slot);
    else {
      for (const tile of held.panels.flatMap(({ tiles }) => tiles))
        [tile.structure, tile.values.storage].forEach(this.release, this);
      if (held.transpose) this.release(held.transpose);
    }
  }
}
