// What a kernel's GPU half is given: the means to cut blocks at their shards and to describe dispatches.

import { LIST_LENGTH, type ModuleLayout, moduleSource } from '../../../shaders/module.wgsl.ts';
import type { ScalarType, Shader } from '../../../shaders/shader.ts';
import { invariant } from '../../core/errors.ts';
import type { Table } from '../block.ts';
import { Block } from '../block.ts';
import { splitDouble } from './encoding.ts';
import { type BufferSlot, type GpuMemory, type GpuTable, shardsOf } from './memory.ts';
import type { PipelineRequest } from './pipelines.ts';

/** One dispatch. Each block must lie in one shard: cut with `pieces` first. */
export interface Launch {
  readonly shader: Shader;
  /** Workgroups, in any number. */
  readonly groups: number;
  /** Each gives the kernel `get_name(i, j)`. Past its only column, a block of one column repeats it. */
  readonly reads?: Record<string, Block>;
  /** Each gives `get_name(i, j)` and `set_name(i, j, value)`. */
  readonly writes?: Record<string, Block>;
  /** Each gives `get_name(i) -> u32`. */
  readonly tables?: Record<string, Table>;
  /** Each gives the u32 `p.name`. */
  readonly numbers?: Record<string, number>;
  /** Each gives `get_name() -> R`. */
  readonly constants?: Record<string, number>;
  /** Gives `p.list`, an array of vec4u. */
  readonly list?: Uint32Array;
  /** Roughly the multiply-adds, by which submissions are kept short. The default is 16 a thread. */
  readonly work?: number;
  /** Entries that are moved more than the once that each operand counts for, such as those both read and written. */
  readonly revisits?: number;
}

export interface Dispatch extends PipelineRequest {
  readonly slots: readonly BufferSlot[];
  readonly parameters: Uint32Array;
  readonly groups: number;
  readonly work: number;
  readonly bytes: number;
}

/** Commands that a kernel encodes itself. They run even after a stop. */
export type Commands = (encoder: GPUCommandEncoder) => void;

/** Entry (i, j) of a block is entry `offset + i + j·stride` of the buffer. */
export interface Place {
  readonly slot: BufferSlot;
  readonly offset: number;
  readonly stride: number;
}

/** Rows `from` to `to − 1`. */
export type RowPiece = readonly [from: number, to: number];

const floatBits = (values: number[]): Uint32Array => new Uint32Array(Float32Array.from(values).buffer);
export const constantWords = (value: number): Uint32Array => floatBits(splitDouble(value));

/** Small blocks are left out, since every thread reads the same few entries of them. */
function bytesMoved({ reads, writes, tables, revisits = 0 }: Launch, entryBytes: number): number {
  const blocks = Object.values({ ...reads, ...writes }).filter(({ storage }) => !storage.small);
  const entries = blocks.reduce((sum, { rows, cols }) => sum + rows * cols, revisits);
  return Object.values(tables ?? {}).reduce((sum, { length }) => sum + 4 * length, entries * entryBytes);
}

export class GpuContext {
  readonly device: GPUDevice;
  readonly type: ScalarType;
  readonly memory: GpuMemory;
  /** Software adapters pay dearly for barriers and gain nothing from many threads. */
  readonly software: boolean;
  private described: (Dispatch | Commands)[] = [];
  private readonly scratches = new Map<string, { slot: BufferSlot; offset: number; entries: number }>();

  constructor(device: GPUDevice, type: ScalarType, memory: GpuMemory, software: boolean) {
    this.device = device;
    this.type = type;
    this.memory = memory;
    this.software = software;
  }

  /** Cuts the rows of equally tall blocks wherever one of them changes shard. */
  pieces(...blocks: Block[]): RowPiece[] {
    const { rows } = blocks[0];
    const cuts = new Set([0, rows]);
    for (const block of blocks) {
      for (const { firstRow } of shardsOf(block)) {
        if (firstRow > block.firstRow && firstRow < block.firstRow + rows) cuts.add(firstRow - block.firstRow);
      }
    }
    const sorted = [...cuts].sort((a, b) => a - b);
    return sorted.slice(1).map((to, at) => [sorted[at], to]);
  }

  place(block: Block): Place {
    const shard = shardsOf(block).findLast(({ firstRow }) => firstRow <= block.firstRow);
    invariant(shard && block.firstRow + block.rows <= shard.firstRow + shard.rows, 'an operand spans shards');
    const offset = shard.offset + block.firstRow - shard.firstRow + block.firstCol * shard.rows;
    return { slot: shard.slot, offset, stride: block.cols === 1 ? 0 : shard.rows };
  }

  /** A named work block in one shard, with any contents. It is valid until the next kernel asks for that name. */
  scratch(name: string, rows: number, cols: number, small = false): Block {
    const { memory } = this;
    let area = this.scratches.get(name);
    if (!area || area.entries < rows * cols) {
      memory.checkFits(rows * cols * memory.entryBytes, 'A work block');
      // Recorded steps may still use the outgrown area, so it stays until the solve ends. Doubling bounds the waste.
      const entries = Math.max(
        rows * cols,
        Math.min(2 * (area?.entries ?? 0), Math.floor(memory.shardBytes / memory.entryBytes)),
      );
      const home = small
        ? memory.allocate(entries, 1, true).shards[0]
        : { slot: memory.slot(entries * memory.entryBytes), offset: 0 };
      area = { slot: home.slot, offset: home.offset, entries };
      this.scratches.set(name, area);
    }
    return new Block(memory.storageIn(area.slot, area.offset, rows, cols));
  }

  /** Rows for each workgroup of 64 threads in a reduction, so that there are at most `maxChunks` partial sums. */
  reductionChunk(rows: number, maxChunks: number): number {
    return 64 * Math.max(this.software ? 32 : 4, Math.ceil(rows / (64 * maxChunks)));
  }

  /** How far to unroll a loop. Integer double-float is long already, and compile time grows faster than length. */
  unrolling(wanted: number): number {
    return this.type.format === 'double-float-integer' ? 1 : wanted;
  }

  launch(launch: Launch): void {
    const { shader, groups, numbers = {}, constants = {}, list } = launch;
    if (groups === 0) return;
    invariant(!list || list.length <= 4 * LIST_LENGTH, 'a parameter list is too long');
    const slots = [this.memory.heap];
    const bindings = [{ integers: false, written: false }];
    const bind = (slot: BufferSlot, integers: boolean, written: boolean): number => {
      if (!slots.includes(slot)) {
        slots.push(slot);
        bindings.push({ integers, written });
      }
      bindings[slots.indexOf(slot)].written ||= written;
      return slots.indexOf(slot);
    };
    // The order of the words is that of `Parameters` in shaders/module.wgsl.ts.
    const words = [0, 0, 0, groups];
    const blocks = [launch.reads, launch.writes].flatMap((operands, isWritten) =>
      Object.entries(operands ?? {}).map(([name, block]) => {
        const { slot, offset, stride } = this.place(block);
        words.push(offset, stride);
        return { name, binding: bind(slot, false, isWritten === 1), written: isWritten === 1 };
      }),
    );
    const tables = Object.entries(launch.tables ?? {}).map(([name, table]) => ({
      name,
      binding: bind((table as GpuTable).slot, true, false),
    }));
    words.push(...Object.values(numbers));
    for (const value of Object.values(constants)) words.push(...constantWords(value));
    const listStart = Math.ceil(words.length / 4) * 4;
    const parameters = new Uint32Array(listStart + (list?.length ?? 0));
    parameters.set(words);
    if (list) parameters.set(list, listStart);
    const layout: ModuleLayout = {
      bindings,
      blocks,
      tables,
      numbers: Object.keys(numbers),
      constants: Object.keys(constants),
      hasList: Boolean(list),
    };
    const operandKey = [
      ...blocks.map(({ name, binding, written }) => `${name}${written ? '=' : ':'}${binding}`),
      ...tables.map(({ name, binding }) => `${name}#${binding}`),
    ];
    this.described.push({
      key: `${this.type.format} ${this.type.complex} ${Boolean(this.type.subgroups)} ${shader.name} ${operandKey} ${layout.numbers} ${layout.constants}`,
      source: () => moduleSource(shader, this.type, layout),
      bindings,
      slots,
      parameters,
      groups,
      bytes: bytesMoved(launch, this.memory.entryBytes),
      work: launch.work ?? 16 * groups * shader.threads,
    });
  }

  encode(commands: Commands): void {
    this.described.push(commands);
  }

  /** What `describe` launches and encodes. */
  collect(describe: () => void): (Dispatch | Commands)[] {
    this.described = [];
    describe();
    return this.described;
  }
}
