// Launches a sweep on the kernel that interprets its steps, so that it costs no compilation.

import { LIST_LENGTH } from '../../../shaders/module.wgsl.ts';
import { GENERAL_BUFFERS, generalSweepShader, ROW_OPCODES } from '../../../shaders/vector/general-sweep.wgsl.ts';
import type { Table } from '../block.ts';
import { Block } from '../block.ts';
import type { Combine, Dot } from '../operations.ts';
import type { Launch } from './context.ts';
import { type GpuContext, pushConstant } from './context.ts';
import { LOOP_LIMIT } from './loop-limit.ts';
import type { BufferSlot, GpuTable } from './memory.ts';

/** The rows `from` to `to − 1` of a sweep, which lie in one shard of each vector. */
export interface RowRun {
  readonly steps: readonly (Combine | Dot)[];
  readonly product?: { readonly x: Block; readonly y: Block };
  readonly from: number;
  readonly to: number;
}

/** What a sweep's own kernel is launched with, which the general one shares. */
export interface SweepOperands extends Pick<Launch, 'work'> {
  readonly numbers: { rows: number; cols: number; chunk: number };
  readonly tile?: { readonly values: Block; readonly structure: Table; readonly numbers: Record<string, number> };
  readonly partials?: Block;
  /** The entries of vectors that are moved. */
  readonly traffic: number;
}

const BUFFER_NAMES = ['b0', 'b1', 'b2', 'b3', 'b4', 'b5'];

/** An empty block at the start of a buffer, from which the kernel reaches all of it. */
const startOf = ({ memory }: GpuContext, slot: BufferSlot): Block => new Block(memory.storageIn(slot, 0, 0, 1));

/** Gives false, and launches nothing, if the sweep has more buffers or steps than the kernel has room for. */
export function launchGeneralSweep(
  context: GpuContext,
  { steps, product, from, to }: RowRun,
  operands: SweepOperands,
): boolean {
  const { memory } = context;
  const { numbers, tile, partials, traffic, work } = operands;
  const x = product && context.place(product.x);
  const slots = x ? [memory.heap, x.slot] : [memory.heap];
  const list: number[] = [];
  const emit = (opcode: number, block?: Block): void => {
    if (!block) {
      list.push(opcode, 0, 0, 0);
      return;
    }
    const { slot, offset, stride } = context.place(
      opcode === ROW_OPCODES.timesScalar ? block : block.rowRange(from, to),
    );
    if (!slots.includes(slot)) slots.push(slot);
    list.push(opcode, slots.indexOf(slot), offset, stride);
  };
  let dots = 0;
  if (product) emit(ROW_OPCODES.storeProduct, product.y);
  for (const step of steps) {
    if (step.kind === 'dot') {
      emit(ROW_OPCODES.load, step.x);
      if (step.conjugate && context.type.complex) emit(ROW_OPCODES.conjugate);
      emit(ROW_OPCODES.times, step.y);
      emit(ROW_OPCODES.dot);
      dots++;
      continue;
    }
    for (const { factor, scalar, diagonal, x: vector } of step.terms) {
      if (factor === 0) continue;
      emit(ROW_OPCODES.load, vector);
      if (diagonal) emit(ROW_OPCODES.times, diagonal);
      if (scalar) emit(ROW_OPCODES.timesScalar, scalar);
      if (factor === -1) emit(ROW_OPCODES.negate);
      else if (factor !== 1) {
        list.push(ROW_OPCODES.timesConstant, 0);
        pushConstant(list, factor);
      }
      emit(ROW_OPCODES.add);
    }
    emit(ROW_OPCODES.store, step.y);
  }
  const instructions = list.length / 4;
  const turns = (numbers.chunk / 64) * (instructions + (tile?.numbers.longest_short_row ?? 0));
  if (slots.length > GENERAL_BUFFERS + 1 || instructions > LIST_LENGTH || turns > LOOP_LIMIT || x?.slot === memory.heap)
    return false;
  const writes: Record<string, Block> = { partials: partials ?? memory.flag };
  for (let b = 0; b <= GENERAL_BUFFERS; b++)
    writes[BUFFER_NAMES[b]] = startOf(context, slots[b] ?? context.spareSlot(b));
  const { rows, cols, chunk } = numbers;
  const { first_row = 0, first_index = 0, first_mask = 0, slice_bits = 0, longest_short_row = 0 } = tile?.numbers ?? {};
  const structure = tile?.structure ?? ({ length: 0, slot: context.spareSlot(GENERAL_BUFFERS + 1) } as GpuTable);
  context.launch({
    shader: generalSweepShader,
    groups: Math.ceil(rows / chunk) * cols,
    reads: { values: tile?.values ?? startOf(context, context.spareSlot(0)) },
    writes,
    tables: { structure },
    numbers: {
      rows,
      cols,
      chunk,
      first_row,
      first_index,
      first_mask,
      slice_bits,
      longest_short_row,
      multiplies: Number(Boolean(tile)),
      x_offset: x?.offset ?? 0,
      x_stride: x?.stride ?? 0,
      dots,
      instructions,
    },
    list,
    work,
    revisits: traffic,
  });
  return true;
}
