// Blocked Householder reduction of a Hermitian matrix to real tridiagonal form. The updates of a panel are kept as
// factors, and reach the rest of the matrix in one rank-2k product. Dongarra, Hammarling and Sorensen, Block
// reduction of matrices to condensed forms for eigenvalue computations (1989).
import type { Backend } from '../backend/backend.ts';
import type { Block } from '../backend/block.ts';
import { hermitianProductKernel, hermitianUpdateKernel } from '../backend/kernels/hermitian.ts';
import { updatePairKernel } from '../backend/kernels/householder.ts';
import { copyDiagonal } from './copy.ts';
import { makeReflector } from './householder.ts';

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
    // The matrix as updated so far is A − P·Qᴴ, with P = [v₀ w₀ v₁ w₁ …] and Q = [w₀ v₀ w₁ v₁ …].
    const [P, Q] = [backend.block(n, 2 * width), backend.block(n, 2 * width)];
    const [scaled, product, overlaps] = [backend.block(n), backend.block(n), backend.coefficients(2 * width)];
    for (let first = 0; first < n - 1; first += width) {
      const end = Math.min(n - 1, first + width);
      for (let j = first; j < end; j++) {
        const [used, rows] = [2 * (j - first), n - j - 1];
        const v = A.view(j + 1, j, rows, 1);
        const [tauV, y, h] = [scaled.rowRange(j + 1), product.rowRange(j + 1), overlaps.rowRange(0, used)];
        if (used) {
          const update = { alpha: -1, beta: 1, adjointB: true };
          backend.gemm(A.view(j, j, rows + 1, 1), P.view(j, 0, rows + 1, used), Q.view(j, 0, 1, used), update);
        }
        makeReflector(backend, v, taus.at(j), e.at(j), tauV);
        backend.run(hermitianProductKernel, { y, A: A.view(j + 1, j + 1, rows, rows), x: tauV });
        if (used) {
          backend.gemm(h, Q.view(j + 1, 0, rows, used), tauV, { adjointA: true });
          backend.gemm(y, P.view(j + 1, 0, rows, used), h, { alpha: -1, beta: 1 });
        }
        const [left, right] = [P.view(j + 1, used, rows, 2), Q.view(j + 1, used, rows, 2)];
        backend.run(updatePairKernel, { v, y, tau: taus.at(j), left, right });
      }
      const [left, right] = [P, Q].map((factor) => factor.view(end, 0, n - end, 2 * (end - first)));
      backend.run(hermitianUpdateKernel, { A: A.view(end, end, n - end, n - end), left, right });
      await afterPanel?.(1 - (1 - end / n) ** 3);
    }
  });
  copyDiagonal(backend, d, A);
  const [diagonal, offDiagonal] = await backend.read(d, e);
  return { d: diagonal.re, e: offDiagonal.re, reflectors: A.view(1, 0, n - 1, n - 1), taus };
}
