import type { Block } from '../../runtime/block.ts';

/** x ← v, where v₀ = 1 and (I − τvvᴴ)ᴴx = βe₁ for a real β. `scaled` ← τv. */
export interface ReflectorArgs {
  x: Block;
  tau: Block;
  beta: Block;
  scaled?: Block;
}

/** The upper triangular T of the compact WY form, from VᴴV and the τ. */
export interface WyFactorArgs {
  T: Block;
  gram: Block;
  taus: Block;
}

/** left ← [v w] and right ← [w v] with w = y − ½τ̄(vᴴy)v, so that HᴴAH = A − left·rightᴴ. */
export interface UpdatePairArgs {
  v: Block;
  /** τAv */
  y: Block;
  tau: Block;
  /** Two columns each. */
  left: Block;
  right: Block;
}
