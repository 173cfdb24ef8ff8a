// Householder reflectors H = I − τvvᴴ on the device, and their products in the compact WY form I − VTVᴴ.
// Schreiber and Van Loan, A storage-efficient WY representation for products of Householder transformations (1989).

import { invariant } from '../../core/errors.ts';
import { reflectorKernel, wyFactorKernel } from '../../kernels/householder/kernel.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { copyTriangle, setIdentity } from './copy.ts';

/** Reflectors applied at once. */
const WY_WIDTH = 48;

/**
 * Replaces the column x by v, with v₀ = 1, such that Hᴴx = βe₁ for a real β. `tau` and `beta` are 1×1 blocks.
 * `scaled` receives τv. If x is a real multiple of e₁, then τ = 0.
 */
export function makeReflector(backend: Backend, x: Block, tau: Block, beta: Block, scaled?: Block): void {
  invariant(x.cols === 1 && x.rows > 0 && (!scaled || scaled.hasShapeOf(x)), 'shapes in makeReflector');
  backend.run(reflectorKernel, { x, tau, beta, scaled });
}

/** T such that H₀H₁⋯ = I − VTVᴴ. V must hold its ones and zeros. `gram` is work space of the shape of T. */
export function wyFactor(backend: Backend, T: Block, V: Block, taus: Block, gram: Block): void {
  backend.gemm(gram, V, V, { adjointA: true });
  backend.run(wyFactorKernel, { T, gram, taus });
}

export interface Application {
  /** Apply Qᴴ. */
  adjoint?: boolean;
  /** 'left', the default, gives QC, and 'right' gives CQ. */
  side?: 'left' | 'right';
  /** Awaited after each block of reflectors is queued, with the fraction of them that has been. */
  afterBlock?: (fraction: number) => Promise<void>;
}

/** Work space for applying blocks of up to `width` reflectors of up to `length` entries to `lines` vectors. */
export class BlockReflector {
  private readonly backend: Backend;
  private readonly side: 'left' | 'right';
  private readonly panel: Block;
  private readonly squares: Block[];
  private readonly products: Block[];

  constructor(backend: Backend, length: number, width: number, lines: number, side: 'left' | 'right' = 'left') {
    this.backend = backend;
    this.side = side;
    this.panel = backend.block(length, width);
    this.squares = [0, 1].map(() => backend.block(width, width));
    this.products = [0, 1].map(() => (side === 'left' ? backend.block(width, lines) : backend.block(lines, width)));
  }

  /** Applies I − VTVᴴ, or its adjoint, to C. The diagonal and the upper part of `reflectors` are ignored. */
  apply(C: Block, reflectors: Block, taus: Block, adjoint: boolean): void {
    if (C.isEmpty) return;
    const { backend } = this;
    const width = reflectors.cols;
    const V = this.panel.view(0, 0, reflectors.rows, width);
    const [T, gram] = this.squares.map((square) => square.view(0, 0, width, width));
    copyTriangle(backend, V, reflectors, 'unit-lower');
    wyFactor(backend, T, V, taus, gram);
    if (this.side === 'left') {
      const [W, TW] = this.products.map((product) => product.view(0, 0, width, C.cols));
      backend.gemm(W, V, C, { adjointA: true });
      backend.gemm(TW, T, W, { adjointA: adjoint });
      backend.gemm(C, V, TW, { alpha: -1, beta: 1 });
    } else {
      const [W, WT] = this.products.map((product) => product.view(0, 0, C.rows, width));
      backend.gemm(W, C, V);
      backend.gemm(WT, W, T, { adjointB: adjoint });
      backend.gemm(C, WT, V, { alpha: -1, beta: 1, adjointB: true });
    }
  }
}

/** Applies the reflectors block by block, each block to the part of the matrix that `target` gives for its first index. */
function applyInBlocks(
  backend: Backend,
  V: Block,
  taus: Block,
  { adjoint = false, side = 'left', afterBlock }: Application,
  target: (first: number) => Block,
): Promise<void> {
  const count = taus.rows;
  invariant(count <= Math.min(V.rows, V.cols), 'more τ than reflectors');
  return backend.scope(async () => {
    const lines = side === 'left' ? target(0).cols : target(0).rows;
    const work = new BlockReflector(backend, V.rows, Math.min(WY_WIDTH, count), lines, side);
    const starts = Array.from({ length: Math.ceil(count / WY_WIDTH) }, (_, at) => at * WY_WIDTH);
    for (const [done, first] of (adjoint === (side === 'left') ? starts : starts.reverse()).entries()) {
      const end = Math.min(count, first + WY_WIDTH);
      work.apply(target(first), V.view(first, first, V.rows - first, end - first), taus.rowRange(first, end), adjoint);
      await afterBlock?.((done + 1) / starts.length);
    }
  });
}

/**
 * C ← QC, QᴴC, CQ or CQᴴ, where Q = H₀H₁⋯ has a reflector for each row of `taus`. Reflector j lies in column j of V
 * below the diagonal; the diagonal and the upper part are ignored. The work is only queued.
 */
export function applyReflectors(
  backend: Backend,
  C: Block,
  V: Block,
  taus: Block,
  application: Application = {},
): Promise<void> {
  const onRight = application.side === 'right';
  return applyInBlocks(backend, V, taus, application, (first) => (onRight ? C.columns(first) : C.rowRange(first)));
}

/** Q ← the leading columns of H₀H₁⋯. Q must not overlap V. */
export function formReflectors(backend: Backend, Q: Block, V: Block, taus: Block): Promise<void> {
  setIdentity(backend, Q);
  // When reflector j acts, the columns before j are still those of the identity, which it leaves alone.
  return applyInBlocks(backend, V, taus, {}, (first) => Q.rowRange(first).columns(Math.min(first, Q.cols)));
}
