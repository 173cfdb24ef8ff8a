// Moves blocks between host arrays and their shards.
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Block } from '../block.ts';
import type { CommandStream } from './command-stream.ts';
import type { GpuContext } from './context.ts';
import { decode, encode } from './encoding.ts';
import type { Faults } from './faults.ts';
import { MAP_READ, USAGE } from './platform.ts';

/** Entries that are consecutive both in a buffer and, from `hostIndex`, in the block's column-major order. */
interface Span {
  readonly buffer: GPUBuffer;
  readonly byteOffset: number;
  readonly entries: number;
  readonly hostIndex: number;
}

export function spansOf(context: GpuContext, block: Block): Span[] {
  if (block.isEmpty) return [];
  const { entryBytes } = context.memory;
  return context.pieces(block).flatMap(([from, to]) => {
    const { slot, offset, stride } = context.place(block.rowRange(from, to));
    const whole = to - from === block.rows && stride === block.rows;
    return Array.from({ length: whole ? 1 : block.cols }, (_, j) => ({
      buffer: slot.buffer,
      byteOffset: (offset + j * stride) * entryBytes,
      entries: whole ? block.rows * block.cols : to - from,
      hostIndex: from + j * block.rows,
    }));
  });
}

/** Queue writes overtake commands that are not yet submitted, so those go first. */
export function upload(
  context: GpuContext,
  stream: CommandStream,
  block: Block,
  values: AnyDense,
  scale: number,
): void {
  stream.submit();
  for (const { buffer, byteOffset, entries, hostIndex } of spansOf(context, block)) {
    context.device.queue.writeBuffer(buffer, byteOffset, encode(context.type, values, hostIndex, entries, scale));
  }
}

/** Copies the blocks into as few staging buffers as the device allows, usually one, and maps them together. */
export async function download(
  context: GpuContext,
  stream: CommandStream,
  faults: Faults,
  blocks: readonly Block[],
): Promise<AnyDense[]> {
  const { memory, type, device } = context;
  const values = blocks.map(({ rows, cols }) => DenseMatrix.zeros(rows, cols, type.complex));
  const loads = [{ bytes: 0, copies: [] as { span: Span; target: AnyDense; at: number }[] }];
  blocks.forEach((block, index) => {
    for (const span of spansOf(context, block)) {
      const bytes = span.entries * memory.entryBytes;
      if (loads[0].bytes + bytes > device.limits.maxBufferSize - 16) loads.unshift({ bytes: 0, copies: [] });
      loads[0].copies.push({ span, target: values[index], at: loads[0].bytes });
      loads[0].bytes += bytes;
    }
  });
  // Small sizes are rounded up to a power of two, so that the pool has one to offer.
  const stagings = loads.map(({ bytes }) =>
    memory.slot(bytes < 2 ** 20 ? 2 ** Math.ceil(Math.log2(bytes + 1)) : bytes, USAGE.mapRead | USAGE.copyTarget),
  );
  const mapped = faults.watch(() => {
    loads.forEach(({ copies }, index) => {
      for (const { span, at } of copies) {
        stream
          .commands()
          .copyBufferToBuffer(
            span.buffer,
            span.byteOffset,
            stagings[index].buffer,
            at,
            span.entries * memory.entryBytes,
          );
      }
    });
    stream.submit();
    return Promise.all(stagings.map(({ buffer }) => buffer.mapAsync(MAP_READ)));
  });
  await faults.after(mapped);
  stagings.forEach((staging, index) => {
    const range = staging.buffer.getMappedRange();
    for (const { span, target, at } of loads[index].copies) {
      decode(type, new Float32Array(range, at, (span.entries * memory.entryBytes) / 4), target, span.hostIndex);
    }
    staging.buffer.unmap();
    memory.retire(staging);
  });
  return values;
}
