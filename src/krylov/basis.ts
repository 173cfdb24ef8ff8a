// Operations on an orthonormal basis that every Krylov process needs.

import type { Backend } from '../runtime/backend.ts';
import type { Block } from '../runtime/block.ts';
import { areSplitAlike, layoutOf, ownRows } from '../runtime/split/layout.ts';

/**
 * One pass of classical Gram-Schmidt: h ← Vᴴ·w, w ← w − V·h. In the inner product of B, pass B·w as `weighted`.
 * Two passes leave w orthogonal to V to rounding, unless w lies in its span.
 */
export function projectOut(backend: Backend, w: Block, V: Block, h: Block, weighted: Block = w): void {
  if (V.cols === 0) return;
  backend.gemm(h, V, weighted, { adjointA: true });
  backend.gemm(w, V, h, { alpha: -1, beta: 1 });
}

/** Work space for `rotate`, for results of up to `cols` columns. */
export function rotationStrip(backend: Backend, rows: number, cols: number): Block {
  return backend.block(Math.min(rows, Math.max(64, Math.floor(backend.traits.stripEntries / Math.max(1, cols)))), cols);
}

/** target ← V·Q, where `target` may be columns of V itself: the rows go through `strip`, so V is never copied whole. */
export function rotate(backend: Backend, target: Block, V: Block, Q: Block, strip: Block): void {
  // Across processes each turns its own rows, all at the same time, if each has the whole of Q.
  if (!layoutOf(Q) && areSplitAlike(layoutOf(strip) ? [target, V, strip] : [target, V]))
    [target, V, strip] = [target, V, strip].map(ownRows);
  for (let from = 0; from < V.rows; from += strip.rows) {
    const to = Math.min(V.rows, from + strip.rows);
    const part = strip.view(0, 0, to - from, Q.cols);
    backend.gemm(part, V.rowRange(from, to), Q);
    backend.copy(target.rowRange(from, to), part);
  }
}
