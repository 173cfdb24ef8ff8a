// Blocked Householder reduction of a Hermitian matrix to real tridiagonal form. The updates of a panel are kept as
// factors, and reach the rest of the matrix in one rank-2k product. Dongarra, Hammarling and Sorensen, Block
// reduction of matrices to condensed forms for eigenvalue computations (1989).

import { hermitianUpdateKernel } from '../../kernels/hermitian/kernel.ts';
import { hermitianPanelKernel } from '../../kernels/panels/kernel.ts';
import type { Backend } from '../../runtime/backend.ts';
import type { Block } from '../../runtime/block.ts';
import { copyDiagonal } from './copy.ts';

const PANEL_WIDTH = 24;

export interface Tridiagonal {
  readonly d: Float64Array;
  /** One entry fewer than d. */
  readonly e: Float64Array;
}

/** A = Q·T·Qᴴ, where Q leaves row 0 alone and acts on the others as `applyReflectors` does with these. */
export interface Reduction extends Tridiagonal {
  readonly reflectors: Block;
  readonly taus: Block;
}

/** Overwrites A, which must have both triangles and order at least 1. It makes one readback, at the end. */
export async function tridiagonalize(
  backend: Backend,
  A: Block,
  afterPanel?: (fraction: number) => Promise<void>,
  width = PANEL_WIDTH,
): Promise<Reduction> {
  const n = A.rows;
  const [d, e, taus] = [backend.coefficients(n), backend.coefficients(n - 1), backend.coefficients(n - 1)];
  await backend.scope(async () => {
    const [P, Q] = [backend.block(n, 2 * width), backend.block(n, 2 * width)];
    const [scaled, product, overlaps] = [backend.block(n), backend.block(n), backend.coefficients(2 * width)];
    for (let first = 0; first < n - 1; first += width) {
      const end = Math.min(n - 1, first + width);
      backend.run(hermitianPanelKernel, {
        A: A.view(first, first, n - first, n - first),
        P: P.rowRange(first),
        Q: Q.rowRange(first),
        taus: taus.rowRange(first, end),
        betas: e.rowRange(first, end),
        scaled,
        product,
        overlaps,
      });
      const [left, right] = [P, Q].map((factor) => factor.view(end, 0, n - end, 2 * (end - first)));
      backend.run(hermitianUpdateKernel, { A: A.view(end, end, n - end, n - end), left, right });
      await afterPanel?.(1 - (1 - end / n) ** 3);
    }
  });
  copyDiagonal(backend, d, A);
  const [diagonal, offDiagonal] = await backend.read(d, e);
  return { d: diagonal.re, e: offDiagonal.re, reflectors: A.view(1, 0, n - 1, n - 1), taus };
}
