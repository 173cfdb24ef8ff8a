import type { NormalProductArgs } from '../kernels/normal-product.ts';
import type { Product } from '../operations.ts';
import type { GpuContext } from './context.ts';
import { launchSweep } from './sweep.ts';

/** Two products, since scattering would need atomics. */
export function normalProductOnGpu(context: GpuContext, { y, matrix, adjoint, x, image }: NormalProductArgs): void {
  const products: Product[] = [
    { kind: 'product', matrix, x, y: image },
    { kind: 'product', matrix: adjoint, x: image, y },
  ];
  for (const product of products) launchSweep(context, { kind: 'sweep', product, steps: [], statements: [] });
}
