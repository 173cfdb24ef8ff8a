// Triangular solves and Cholesky's factorisation, halved recursively so that nearly all work is matrix products.
// Gustavson, Recursion leads to automatic variable blocking for dense linear-algebra algorithms (1997).

import { invariant } from '../../core/errors.ts';
import { hermitianUpdateKernel } from '../../kernels/hermitian/kernel.ts';
import { choleskyKernel, substitutionKernel } from '../../kernels/triangular/kernel.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { copyTriangle } from './copy.ts';

/** Blocks up to this order go to one kernel. */
const LEAF_ORDER = 16;

const splitPoint = (order: number): number => LEAF_ORDER * Math.ceil(order / (2 * LEAF_ORDER));

export interface TriangularSystem {
  /** M is upper triangular. The other triangle is never read. */
  upper?: boolean;
  /** Solve with Mᴴ. */
  adjoint?: boolean;
  /** 'left', the default, gives M⁻¹B, and 'right' gives BM⁻¹. */
  side?: 'left' | 'right';
}

/** B ← M⁻¹B, M⁻ᴴB, BM⁻¹ or BM⁻ᴴ. The diagonal of M must have no zero. */
export function solveTriangular(backend: Backend, B: Block, M: Block, system: TriangularSystem = {}): void {
  const { upper = false, adjoint = false } = system;
  const byRows = system.side === 'right';
  const order = M.rows;
  invariant(M.cols === order && (byRows ? B.cols : B.rows) === order, 'shapes in solveTriangular');
  if (B.isEmpty) return;
  const transposed = adjoint !== byRows;
  const forward = upper === transposed;
  if (order <= LEAF_ORDER) {
    backend.run(substitutionKernel, { B, M, byRows, transposed, conjugated: adjoint, forward });
    return;
  }
  const cut = splitPoint(order);
  const halves = [
    [0, cut],
    [cut, order],
  ].map(([from, to]) => ({
    B: byRows ? B.columns(from, to) : B.rowRange(from, to),
    M: M.view(from, from, to - from, to - from),
  }));
  const [first, second] = forward ? halves : halves.reverse();
  const coupling = upper ? M.view(0, cut, cut, order - cut) : M.view(cut, 0, order - cut, cut);
  solveTriangular(backend, first.B, first.M, system);
  if (byRows) backend.gemm(second.B, first.B, coupling, { alpha: -1, beta: 1, adjointB: adjoint });
  else backend.gemm(second.B, coupling, first.B, { alpha: -1, beta: 1, adjointA: adjoint });
  solveTriangular(backend, second.B, second.M, system);
}

/**
 * A ← L with A = LLᴴ, from the lower triangle of A. The scalar `failure` must be zero. If a pivot is at most `floor`,
 * it becomes the order of the first leading block that is not definite, and L is useless.
 */
export function factorCholesky(backend: Backend, A: Block, failure: Block, floor = 0): void {
  const factor = (firstRow: number, order: number): void => {
    if (order <= LEAF_ORDER) {
      backend.run(choleskyKernel, { A: A.view(firstRow, firstRow, order, order), failure, firstRow, floor });
      return;
    }
    const cut = splitPoint(order);
    const [middle, rest] = [firstRow + cut, order - cut];
    const below = A.view(middle, firstRow, rest, cut);
    factor(firstRow, cut);
    solveTriangular(backend, below, A.view(firstRow, firstRow, cut, cut), { adjoint: true, side: 'right' });
    backend.run(hermitianUpdateKernel, { A: A.view(middle, middle, rest, rest), left: below, right: below });
    factor(middle, rest);
  };
  if (A.isEmpty) return;
  factor(0, A.rows);
  copyTriangle(backend, A, A, 'lower');
}
