// Copies between blocks and the caller's own buffers, which hold the entries column by column in the device's format.
import { RitzkitError } from '../../core/errors.ts';
import type { Block } from '../../runtime/block.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { STORAGE_USAGE } from '../../runtime/gpu/memory.ts';
import { USAGE } from '../../runtime/gpu/platform.ts';
import { spansOf } from '../../runtime/gpu/transfers.ts';

export const isGpuBuffer = (value: unknown): value is GPUBuffer =>
  typeof (value as GPUBuffer | null)?.mapAsync === 'function';

/** Refuses a buffer that cannot be read, or written, for `bytes` bytes. */
export function checkBuffer(buffer: GPUBuffer, name: string, bytes: number, access: 'read' | 'write'): void {
  const [flag, flagName] = access === 'read' ? [USAGE.copySource, 'COPY_SRC'] : [USAGE.copyTarget, 'COPY_DST'];
  if (!(buffer.usage & flag)) {
    throw new RitzkitError('invalid-argument', `The buffer ${name} must be created with GPUBufferUsage.${flagName}.`);
  }
  if (buffer.mapState && buffer.mapState !== 'unmapped') {
    throw new RitzkitError('invalid-argument', `The buffer ${name} is mapped. Unmap it first.`);
  }
  if (buffer.size < bytes) {
    const message = `The buffer ${name} has ${buffer.size} bytes, but needs ${bytes}. A real number takes 4 bytes with precision 'single', and 8 with 'double'.`;
    throw new RitzkitError('size-mismatch', message);
  }
}

/** A place in one of the caller's buffers. The offset is in bytes, and a multiple of 4. */
export interface BufferRange {
  readonly buffer: GPUBuffer;
  readonly offset?: number;
}

/** `locate` is asked each time that the copy is encoded. Of each run of entries, at most `mostBytes` are copied. */
export function copyWithBuffer(
  context: GpuContext,
  block: Block,
  locate: () => BufferRange | undefined,
  toBlock: boolean,
  mostBytes = Infinity,
): void {
  const { entryBytes } = context.memory;
  context.encode((encoder) => {
    const { buffer: other, offset = 0 } = locate() ?? {};
    if (!other) return;
    for (const { buffer, byteOffset, entries, hostIndex } of spansOf(context, block)) {
      const [position, bytes] = [offset + hostIndex * entryBytes, Math.min(mostBytes, entries * entryBytes)];
      if (toBlock) encoder.copyBufferToBuffer(other, position, buffer, byteOffset, bytes);
      else encoder.copyBufferToBuffer(buffer, byteOffset, other, position, bytes);
    }
  });
}

/** A buffer for the caller to keep, of the size of the block. */
export function createUserBuffer({ device, memory }: GpuContext, { rows, cols }: Block): GPUBuffer {
  const size = rows * cols * memory.entryBytes;
  if (size <= device.limits.maxBufferSize) return device.createBuffer({ size, usage: STORAGE_USAGE });
  const message = `The result has ${size} bytes, and this device's largest buffer ${device.limits.maxBufferSize}. Ask for fewer vectors, or for arrays.`;
  throw new RitzkitError('too-large', message);
}
