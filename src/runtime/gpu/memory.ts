// The buffers of one solve: blocks split by rows under the binding limit, and one heap for all small blocks.

import type { ScalarType } from '../../../shaders/shader.ts';
import { RitzkitError } from '../../core/errors.ts';
import type { Table } from '../block.ts';
import { Block, type Storage } from '../block.ts';
import { RangeAllocator } from '../range-allocator.ts';
import type { Gpu } from './device.ts';
import { wordsPerEntry } from './encoding.ts';
import type { Faults } from './faults.ts';
import { USAGE } from './platform.ts';

/** A buffer under a stable name. Only the heap's is ever replaced, when it grows. */
export interface BufferSlot {
  id: number;
  buffer: GPUBuffer;
}

/** Consecutive rows of all columns, column-major with stride `rows`, from entry `offset` of a buffer. */
export interface Shard {
  readonly slot: BufferSlot;
  readonly offset: number;
  readonly firstRow: number;
  readonly rows: number;
}

export interface GpuStorage extends Storage {
  readonly shards: readonly Shard[];
}

export interface GpuTable extends Table {
  readonly slot: BufferSlot;
}

export const STORAGE_USAGE = USAGE.storage | USAGE.copySource | USAGE.copyTarget;
/** The heap opens with the stop code and the serial number of the stage that raised it. */
const FLAG_ENTRIES = 2;
const FIRST_HEAP_BYTES = 2 ** 16;

export const shardsOf = (block: Block): readonly Shard[] => (block.storage as GpuStorage).shards;

export class GpuMemory {
  readonly entryBytes: number;
  /** The most bytes of one shard. */
  readonly shardBytes: number;
  readonly heap: BufferSlot;
  /** The whole heap as one column, so that a kernel can follow addresses. */
  readonly wholeHeap: Block;
  readonly flag: Block;

  private readonly gpu: Gpu;
  private readonly faults: Faults;
  private readonly ranges = new RangeAllocator(FLAG_ENTRIES);
  private readonly held = new Set<GPUBuffer>();
  private retired: GPUBuffer[] = [];
  private nextId = 0;

  constructor(gpu: Gpu, faults: Faults, type: ScalarType, shardBytes = Infinity) {
    this.gpu = gpu;
    this.faults = faults;
    this.entryBytes = 4 * wordsPerEntry(type);
    this.shardBytes = Math.min(shardBytes, gpu.bindingLimit);
    this.heap = this.slot(FIRST_HEAP_BYTES);
    this.wholeHeap = new Block(this.storageIn(this.heap, 0, gpu.bindingLimit / this.entryBytes, 1));
    this.flag = this.wholeHeap.rowRange(0, FLAG_ENTRIES);
  }

  slot(bytes: number, usage = STORAGE_USAGE): BufferSlot {
    const [{ pool }, size] = [this.gpu, Math.ceil(Math.max(1, bytes) / 16) * 16];
    const buffer = pool.reuse(size, usage) ?? this.faults.watch(() => pool.create(size, usage));
    this.held.add(buffer);
    return { id: this.nextId++, buffer };
  }

  /** Storage of one shard that starts at entry `offset` of a buffer. */
  storageIn(slot: BufferSlot, offset: number, rows: number, cols: number): GpuStorage {
    return { rows, cols, small: slot === this.heap, shards: [{ slot, offset, firstRow: 0, rows }] };
  }

  allocate(rows: number, cols: number, small: boolean): GpuStorage {
    if (small) return this.storageIn(this.heap, this.takeFromHeap(rows * cols), rows, cols);
    const rowBytes = Math.max(1, cols) * this.entryBytes;
    const fitting = Math.max(1, Math.floor(this.shardBytes / rowBytes));
    // With powers of two, the cuts of a narrow block are among those of every wider one.
    const shardRows = rows <= fitting ? rows : 2 ** Math.floor(Math.log2(fitting));
    const shards: Shard[] = [];
    for (let firstRow = 0; firstRow < rows; firstRow += shardRows) {
      const count = Math.min(shardRows, rows - firstRow);
      shards.push({ slot: this.slot(count * rowBytes), offset: 0, firstRow, rows: count });
    }
    return { rows, cols, small, shards };
  }

  /** A new buffer that is to be bound whole. */
  tableSlot(bytes: number): BufferSlot {
    this.checkFits(bytes, 'A table');
    return this.slot(bytes);
  }

  /** It overtakes commands that are not yet submitted. */
  write({ buffer }: BufferSlot, offset: number, data: Float32Array | Int32Array | Uint32Array): void {
    // Deno aborts on an empty write.
    if (data.length > 0)
      this.faults.watch(() => this.gpu.device.queue.writeBuffer(buffer, offset, data as Uint32Array<ArrayBuffer>));
  }

  checkFits(bytes: number, what: string): void {
    if (bytes <= this.gpu.bindingLimit) return;
    const message = `${what} of ${bytes} bytes is past this device's binding limit of ${this.gpu.bindingLimit}. Use a smaller problem or backend 'cpu'.`;
    throw new RitzkitError('too-large', message);
  }

  /** Replaces the heap if it has been outgrown, and gives the old buffer, whose contents the caller must copy. */
  growHeap(): GPUBuffer | null {
    const old = this.heap.buffer;
    const needed = this.ranges.top * this.entryBytes;
    if (needed <= old.size) return null;
    Object.assign(this.heap, this.slot(Math.min(2 ** Math.ceil(Math.log2(needed)), this.gpu.bindingLimit)));
    this.retired.push(old);
    return old;
  }

  free(storage: GpuStorage): void {
    if (storage.small) this.ranges.give(storage.shards[0].offset);
    else for (const { slot } of storage.shards) this.retire(slot);
  }

  /** Marks a buffer for `recycle`. */
  retire({ buffer }: BufferSlot): void {
    this.retired.push(buffer);
  }

  /** Returns retired buffers to the pool, and tells whether there were any. Their commands must be submitted. */
  recycle(): boolean {
    const { retired } = this;
    this.retired = [];
    for (const buffer of retired) if (this.held.delete(buffer)) this.gpu.pool.give(buffer, this.faults.clean);
    return retired.some(({ usage }) => usage === STORAGE_USAGE);
  }

  close(): void {
    this.retired = [...this.held];
    this.recycle();
  }

  private takeFromHeap(entries: number): number {
    const offset = this.ranges.take(Math.max(1, entries));
    this.checkFits(this.ranges.top * this.entryBytes, 'A set of projected matrices');
    return offset;
  }
}
