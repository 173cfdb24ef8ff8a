import type { GemmArgs } from '../../runtime/gemm/contract.ts';
import { gemmOnCpu } from '../../runtime/gemm/cpu.ts';
import { gemmOnGpu } from '../../runtime/gemm/gpu.ts';
import type { Kernel } from '../../runtime/operations.ts';
import type { HermitianProductArgs, HermitianUpdateArgs } from './contract.ts';
import { hermitianProductOnCpu } from './cpu.ts';

export const hermitianProductKernel: Kernel<HermitianProductArgs> = {
  cpu: hermitianProductOnCpu,
  // As Aᴴx, each entry has a team of threads, which fills a hardware GPU. Its barriers are dear in software.
  gpu: (context, { y, A, x }) =>
    gemmOnGpu(context, { C: y, A, B: x, alpha: 1, beta: 0, adjointA: !context.software, adjointB: false }),
};

const asGemm = ({ A, left, right }: HermitianUpdateArgs): GemmArgs => ({
  C: A,
  A: left,
  B: right,
  alpha: -1,
  beta: 1,
  adjointA: false,
  adjointB: true,
});

export const hermitianUpdateKernel: Kernel<HermitianUpdateArgs> = {
  cpu: (context, args) => gemmOnCpu(context, asGemm(args), true),
  gpu: (context, args) => gemmOnGpu(context, asGemm(args)),
};
