import { invariant } from '../../core/errors.ts';
import type { Block, SparseStorage } from '../../runtime/block.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { GpuSparse } from '../../runtime/gpu/sparse-storage.ts';
import { launchSweep } from '../../runtime/gpu/sweep.ts';
import type { TransposeProductArgs } from './contract.ts';

/** With a stored transpose, since scattering would need atomics. */
export function transposeProductOnGpu(context: GpuContext, args: TransposeProductArgs): void {
  const multiply = (y: Block, matrix: SparseStorage, x: Block): void =>
    launchSweep(context, { kind: 'sweep', product: { kind: 'product', matrix, x, y }, steps: [], statements: [] });
  const { transpose } = args.matrix as GpuSparse;
  invariant(transpose, 'a matrix was not stored for both sides');
  if (args.image) multiply(args.image, args.matrix, args.x);
  multiply(args.y, transpose, args.image ?? args.x);
}
