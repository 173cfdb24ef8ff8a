// Blocks to and from `GPUBuffer`s, with no trip through the host. The copies are submitted by the next `read`.

import { RitzkitError } from '../../core/errors.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { Kernel } from '../../runtime/operations.ts';
import type { BufferRange } from './gpu.ts';
import { checkBuffer, copyWithBuffer, createUserBuffer } from './gpu.ts';

export { type BufferRange, checkBuffer, isGpuBuffer } from './gpu.ts';

const onGpu: Kernel<(context: GpuContext) => void> = {
  cpu: () => undefined,
  gpu: (context, describe) => describe(context),
};

function requireGpuBackend({ traits }: Backend): void {
  if (traits.name === 'gpu') return;
  throw new RitzkitError(
    'invalid-argument',
    "A GPUBuffer needs backend 'gpu', and the buffer's own device as `device`.",
  );
}

/** Refuses a buffer that does not suit `entries` entries of this back end. */
export function checkUserBuffer(
  backend: Backend,
  buffer: GPUBuffer,
  name: string,
  entries: number,
  access: 'read' | 'write',
  offset = 0,
): void {
  requireGpuBackend(backend);
  const entryBytes = (backend.traits.precision === 'single' ? 4 : 8) * (backend.complex ? 2 : 1);
  checkBuffer(buffer, name, offset + entries * entryBytes, access);
}

/** A copy to or from a buffer that may be another, or none, each time that a recording is encoded. */
export function transfer(
  backend: Backend,
  block: Block,
  locate: () => BufferRange | undefined,
  toBlock: boolean,
  mostBytes?: number,
): void {
  backend.run(onGpu, (context) => copyWithBuffer(context, block, locate, toBlock, mostBytes));
}

/** block ← buffer, which has passed `checkUserBuffer`. */
export function importBuffer(backend: Backend, block: Block, buffer: GPUBuffer, offset = 0): void {
  transfer(backend, block, () => ({ buffer, offset }), true);
}

/** buffer ← block, where the buffer has passed `checkUserBuffer`. */
export function exportBlock(backend: Backend, buffer: GPUBuffer, block: Block, offset = 0): void {
  transfer(backend, block, () => ({ buffer, offset }), false);
}

/** A new storage buffer that holds the block and outlives the session. */
export async function toNewBuffer(backend: Backend, block: Block): Promise<GPUBuffer> {
  requireGpuBackend(backend);
  const made: GPUBuffer[] = [];
  backend.run(onGpu, (context) => {
    made.push(createUserBuffer(context, block));
    copyWithBuffer(context, block, () => ({ buffer: made[0] }), false);
  });
  try {
    await backend.read();
    return made[0];
  } catch (error) {
    made[0]?.destroy();
    throw error;
  }
}
