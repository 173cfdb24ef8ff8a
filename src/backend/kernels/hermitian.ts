// Products with a Hermitian matrix that is being reduced. It must start with both triangles. After an update only
// the lower one is defined for other kernels: the CPU halves its work that way, and the GPU keeps its reads regular.
import type { Block } from '../block.ts';
import { gemmOnCpu, hermitianProductOnCpu } from '../cpu/gemm.ts';
import { gemmOnGpu } from '../gpu/gemm.ts';
import type { Kernel } from '../operations.ts';
import type { GemmArgs } from './gemm.ts';

export interface HermitianProductArgs {
  y: Block;
  A: Block;
  x: Block;
}

/** y ← A·x for one column. */
export const hermitianProductKernel: Kernel<HermitianProductArgs> = {
  cpu: hermitianProductOnCpu,
  // As Aᴴx, each entry has a team of threads, which fills a hardware GPU. Its barriers are dear in software.
  gpu: (context, { y, A, x }) =>
    gemmOnGpu(context, { C: y, A, B: x, alpha: 1, beta: 0, adjointA: !context.software, adjointB: false }),
};

export interface HermitianUpdateArgs {
  A: Block;
  left: Block;
  right: Block;
}

const asGemm = ({ A, left, right }: HermitianUpdateArgs): GemmArgs => ({
  C: A,
  A: left,
  B: right,
  alpha: -1,
  beta: 1,
  adjointA: false,
  adjointB: true,
});

/** A ← A − left·rightᴴ, where that product is Hermitian. With left = [V W] and right = [W V] it has rank 2k. */
export const hermitianUpdateKernel: Kernel<HermitianUpdateArgs> = {
  cpu: (context, args) => gemmOnCpu(context, asGemm(args), true),
  gpu: (context, args) => gemmOnGpu(context, asGemm(args)),
};
