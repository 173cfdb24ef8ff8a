import type { Block } from '../block.ts';
import { reflectorOnCpu, updatePairOnCpu, wyFactorOnCpu } from '../cpu/dense/householder.ts';
import { reflectorOnGpu, updatePairOnGpu, wyFactorOnGpu } from '../gpu/dense/householder.ts';
import type { Kernel } from '../operations.ts';

export interface ReflectorArgs {
  x: Block;
  tau: Block;
  beta: Block;
  scaled?: Block;
}

/** x ← v, where v₀ = 1 and (I − τvvᴴ)ᴴx = βe₁ for a real β. `scaled` ← τv. */
export const reflectorKernel: Kernel<ReflectorArgs> = { cpu: reflectorOnCpu, gpu: reflectorOnGpu };

export interface WyFactorArgs {
  T: Block;
  gram: Block;
  taus: Block;
}

/** The upper triangular T of the compact WY form, from VᴴV and the τ. */
export const wyFactorKernel: Kernel<WyFactorArgs> = { cpu: wyFactorOnCpu, gpu: wyFactorOnGpu };

export interface UpdatePairArgs {
  v: Block;
  /** τAv */
  y: Block;
  tau: Block;
  /** Two columns each. */
  left: Block;
  right: Block;
}

/** left ← [v w] and right ← [w v] with w = y − ½τ̄(vᴴy)v, so that HᴴAH = A − left·rightᴴ. */
export const updatePairKernel: Kernel<UpdatePairArgs> = { cpu: updatePairOnCpu, gpu: updatePairOnGpu };
