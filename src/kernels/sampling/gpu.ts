import { sampleProductsShader } from '../../../shaders/sampling/products.wgsl.ts';
import { invariant } from '../../core/errors.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { SampleProductsArgs } from './contract.ts';

/** A guess at the operations in one sample. */
const SAMPLE_WORK = 100;

export function sampleProductsOnGpu(context: GpuContext, args: SampleProductsArgs): void {
  const { source, scales, streams, intervals, chunks, length, strata, first, moments } = args;
  const { matrix, vector, transposed, cols, weights, basis } = source;
  invariant(matrix.wgsl && vector.wgsl, 'sampling on the GPU without WGSL');
  for (const [from, to] of context.pieces(moments)) {
    context.launch({
      shader: sampleProductsShader(
        { matrix: matrix.wgsl, vector: vector.wgsl, weights: weights?.wgsl, basis: basis?.wgsl },
        transposed,
      ),
      groups: Math.ceil((to - from) / 64),
      writes: { moments: moments.rowRange(from, to) },
      tables: { streams },
      numbers: { cols, intervals, chunks, length, strata, first: first + from, count: to - from },
      constants: { matrix_scale: scales[0], vector_scale: scales[1] },
      work: (to - from) * length * SAMPLE_WORK,
    });
  }
}
