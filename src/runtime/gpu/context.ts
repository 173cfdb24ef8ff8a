// What a kernel's GPU half is given: the means to cut blocks at their shards and to describe dispatches.

import { LIST_LENGTH, type ModuleLayout, moduleSource } from '../../../shaders/module.wgsl.ts';
import type { ScalarType, Shader } from '../../../shaders/shader.ts';
import { invariant } from '../../core/errors.ts';
import { firstIndices } from '../../matrix/values.ts';
import type { Table } from '../block.ts';
import { Block } from '../block.ts';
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
  readonly list?: Iterable<number>;
  /** Roughly the multiply-adds, by which submissions are kept short. The default is 16 a thread. */
  readonly work?: number;
  /** Entries that are moved more than the once that each operand counts for, such as those both read and written. */
  readonly revisits?: number;
}

export interface Dispatch extends PipelineRequest {
  readonly slots: readonly BufferSlot[];
  readonly parameters: readonly number[];
  readonly groups: number;
  /** Roughly the operations on f32. */
  readonly work: number;
  readonly bytes: number;
  /** What the command stream found for it last time. */
  bound: Binding | null;
}

export interface Binding {
  readonly pipeline: GPUComputePipeline;
  readonly group: GPUBindGroup;
  /** Stands for the stream and the buffers that the group was made for. */
  readonly epoch: object;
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

const pair = /* @__PURE__ */ new Float32Array(2);
const pairBits = /* @__PURE__ */ new Int32Array(pair.buffer);

/** Appends the bits of the two f32 words whose sum is nearest to the value. */
export function pushConstant(words: number[], value: number): void {
  pair[0] = value;
  pair[1] = value - pair[0];
  words.push(pairBits[0], pairBits[1]);
}

/** The operations on f32 in a multiply-add of real numbers. */
const OPERATIONS = { f32: 1, 'double-float': 16, 'double-float-integer': 64 };

/** `bindings` has the binding of each block that is read, of each that is written, and of each table, in turn. */
function layoutOf(launch: Launch, bindings: readonly number[]): ModuleLayout {
  const [reads, writes, tables] = [launch.reads, launch.writes, launch.tables].map((named) => Object.keys(named ?? {}));
  const blocks = [...reads, ...writes].map((name, at) => ({
    name,
    binding: bindings[at],
    written: at >= reads.length,
  }));
  return {
    bindings: firstIndices(Math.max(0, ...bindings) + 1).map((binding) => ({
      integers: bindings.includes(binding, blocks.length),
      written: blocks.some((block) => block.written && block.binding === binding),
    })),
    blocks,
    tables: tables.map((name, at) => ({ name, binding: bindings[blocks.length + at] })),
    numbers: Object.keys(launch.numbers ?? {}),
    constants: Object.keys(launch.constants ?? {}),
    hasList: Boolean(launch.list),
  };
}

export class GpuContext {
  readonly device: GPUDevice;
  readonly type: ScalarType;
  readonly memory: GpuMemory;
  /** Software adapters pay dearly for barriers and gain nothing from many threads. */
  readonly software: boolean;
  /** Roughly the operations on f32 in a multiply-add of entries. */
  readonly operations: number;
  /** Whether what is being described will be replayed. */
  isRecorded = false;
  private readonly typeKey: string;
  private readonly spares: BufferSlot[] = [];
  private described: (Dispatch | Commands)[] = [];
  private readonly scratches = new Map<string, { slot: BufferSlot; offset: number; entries: number }>();

  constructor(device: GPUDevice, type: ScalarType, memory: GpuMemory, software: boolean) {
    this.device = device;
    this.type = type;
    this.memory = memory;
    this.software = software;
    this.operations = OPERATIONS[type.format] * (type.complex ? 4 : 1);
    this.typeKey = [type.format, type.complex, type.subgroups ?? false, type.fused ?? false].join();
  }

  /** Cuts the rows of equally tall blocks wherever one of them changes shard. */
  pieces(...blocks: Block[]): RowPiece[] {
    const { rows } = blocks[0];
    if (rows > 0 && blocks.every((block) => shardsOf(block).length === 1)) return [[0, rows]];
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
    const shards = shardsOf(block);
    const shard = shards.length === 1 ? shards[0] : shards.findLast(({ firstRow }) => firstRow <= block.firstRow);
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

  /** A tiny buffer for a binding that a dispatch has no use for. No buffer may be bound twice, so there are several. */
  spareSlot(index: number): BufferSlot {
    this.spares[index] ??= this.memory.slot(16);
    return this.spares[index];
  }

  /** Rows for each workgroup of 64 threads in a reduction, so that there are at most `maxChunks` partial sums. */
  reductionChunk(rows: number, maxChunks: number): number {
    return 64 * Math.max(this.software ? 32 : 4, Math.ceil(rows / (64 * maxChunks)));
  }

  /** How far to unroll a loop. Integer double-float is long already, and compile time grows faster than length. */
  unrolling(wanted: number): number {
    return this.type.format === 'double-float-integer' ? 1 : wanted;
  }

  /** This runs for every dispatch that is not replayed, so it builds no more than it must. */
  launch(launch: Launch): void {
    const { shader, groups, reads, writes, tables, numbers, constants, list } = launch;
    if (groups === 0) return;
    const slots = [this.memory.heap];
    const bindings: number[] = [];
    // The order of the words is that of `Parameters` in shaders/module.wgsl.ts.
    const words = [0, 0, 0, groups];
    let key = this.typeKey + shader.name;
    let [entries, integers] = [launch.revisits ?? 0, 0];
    const bind = (name: string, slot: BufferSlot): void => {
      const known = slots.indexOf(slot);
      const binding = known < 0 ? slots.push(slot) - 1 : known;
      bindings.push(binding);
      key += `${name}:${binding}`;
    };
    for (const operands of [reads, writes]) {
      key += ' ';
      for (const name in operands) {
        const block = operands[name];
        const { slot, offset, stride } = this.place(block);
        words.push(offset, stride);
        bind(name, slot);
        // Small blocks are left out, since every thread reads the same few entries of them.
        if (!block.storage.small) entries += block.rows * block.cols;
      }
    }
    key += ' ';
    for (const name in tables) {
      bind(name, (tables[name] as GpuTable).slot);
      integers += tables[name].length;
    }
    for (const name in numbers) {
      words.push(numbers[name]);
      key += ` ${name}`;
    }
    for (const name in constants) {
      pushConstant(words, constants[name]);
      key += `,${name}`;
    }
    if (list) {
      while (words.length % 4) words.push(0);
      const most = words.length + 4 * LIST_LENGTH;
      for (const word of list) words.push(word);
      invariant(words.length <= most, 'a parameter list is too long');
    }
    this.described.push({
      key,
      module: () => {
        const layout = layoutOf(launch, bindings);
        return { code: moduleSource(shader, this.type, layout), bindings: layout.bindings };
      },
      slots,
      parameters: words,
      groups,
      bytes: entries * this.memory.entryBytes + 4 * integers,
      work: (launch.work ?? 16 * groups * shader.threads) * this.operations,
      bound: null,
    });
  }

  encode(commands: Commands): void {
    this.described.push(commands);
  }

  /** What `describe` launches and encodes. */
  collect(isRecorded: boolean, describe: () => void): (Dispatch | Commands)[] {
    this.isRecorded = isRecorded;
    this.described = [];
    describe();
    return this.described;
  }
}
