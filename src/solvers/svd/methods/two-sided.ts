// Blocked Golub-Kahan bidiagonalisation. The updates of a panel are kept as factors, and reach the rest of the matrix
// in one product. Dongarra, Hammarling and Sorensen, "Block reduction of matrices to condensed forms for eigenvalue
// computations" (1989). A tall matrix is first made triangular: Chan, "An improved algorithm for computing the
// singular value decomposition" (1982).

import { copyAdjoint, copyTriangle } from '../../../linalg/device/copy.ts';
import type { ImplicitQr } from '../../../linalg/device/gram.ts';
import { canSquare, choleskyQr } from '../../../linalg/device/gram.ts';
import { applyReflectors, makeReflector } from '../../../linalg/device/householder.ts';
import { factorQr } from '../../../linalg/device/qr.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block } from '../../../runtime/block.ts';
import { type AfterPanel, type BidiagonalReduction, rightReflectors } from './reduction.ts';

const PANEL_WIDTH = 16;
/** From this ratio of rows to columns, a QR factorisation first saves time. */
const TALL = 1.5;
/** From this ratio, Cholesky QR saves more on the long side than its small factorisations cost. */
const VERY_TALL = 8;
const SUBTRACT = { alpha: -1, beta: 1 };
const SUBTRACT_ADJOINT = { ...SUBTRACT, adjointB: true };

async function bidiagonalize(backend: Backend, A: Block, afterPanel: AfterPanel): Promise<BidiagonalReduction> {
  const { rows: m, cols: n } = A;
  const [d, e, taus] = [backend.coefficients(n), backend.coefficients(n - 1), backend.coefficients(n)];
  const right = rightReflectors(backend, n);
  await backend.scope(async () => {
    // The matrix as updated so far is A − P·Qᴴ, with P = [u₀ x₀ u₁ x₁ …] and Q = [y₀ v₀ y₁ v₁ …].
    const [P, Q] = [backend.block(m, 2 * PANEL_WIDTH), backend.block(n, 2 * PANEL_WIDTH)];
    const [scaled, overlaps] = [backend.block(m), backend.coefficients(2 * PANEL_WIDTH)];
    /** target ← target − outer·innerᴴ·x */
    const correct = (target: Block, outer: Block, inner: Block, x: Block): void => {
      const h = overlaps.rowRange(0, inner.cols);
      backend.gemm(h, inner, x, { adjointA: true });
      backend.gemm(target, outer, h, SUBTRACT);
    };
    const step = (j: number, used: number): void => {
      const [height, width] = [m - j, n - j - 1];
      const [u, tauU] = [A.view(j, j, height, 1), scaled.rowRange(0, height)];
      if (used) backend.gemm(u, P.view(j, 0, height, used), Q.view(j, 0, 1, used), SUBTRACT_ADJOINT);
      makeReflector(backend, u, taus.at(j), d.at(j), tauU);
      if (width === 0) return;
      const y = Q.view(j + 1, used, width, 1);
      backend.copy(P.view(j, used, height, 1), u);
      backend.gemm(y, A.view(j, j + 1, height, width), tauU, { adjointA: true });
      if (used) correct(y, Q.view(j + 1, 0, width, used), P.view(j, 0, height, used), tauU);

      const [v, tauV, x] = [right.vector(j), scaled.rowRange(0, width), P.view(j + 1, used + 1, height - 1, 1)];
      const earlier = Q.view(j + 1, 0, width, used + 1);
      copyAdjoint(backend, v, A.view(j, j + 1, 1, width));
      backend.gemm(v, earlier, P.view(j, 0, 1, used + 1), SUBTRACT_ADJOINT);
      makeReflector(backend, v, right.taus.at(j), e.at(j), tauV);
      backend.copy(Q.view(j + 1, used + 1, width, 1), v);
      backend.gemm(x, A.view(j + 1, j + 1, height - 1, width), tauV);
      correct(x, P.view(j + 1, 0, height - 1, used + 1), earlier, tauV);
    };
    for (let first = 0; first < n; first += PANEL_WIDTH) {
      const end = Math.min(n, first + PANEL_WIDTH);
      for (let j = first; j < end; j++) step(j, 2 * (j - first));
      backend.gemm(A.view(end, end, m - end, n - end), P.rowRange(end), Q.rowRange(end), SUBTRACT_ADJOINT);
      await afterPanel(1 - (1 - end / n) ** 3);
    }
  });
  const [diagonal, above] = await backend.read(d, e);
  return {
    d: diagonal.re,
    e: above.re,
    applyLeft: (U) => applyReflectors(backend, U, A, taus),
    applyRight: right.apply,
  };
}

async function reflectedQr(backend: Backend, A: Block, afterPanel: AfterPanel): Promise<ImplicitQr> {
  const [R, taus] = [backend.block(A.cols, A.cols), backend.coefficients(A.cols)];
  await factorQr(backend, A, taus, afterPanel);
  copyTriangle(backend, R, A.rowRange(0, A.cols), 'upper');
  return { R, applyQ: (U) => applyReflectors(backend, U, A, taus) };
}

/** Overwrites A, which has rows ≥ cols ≥ 1. */
export async function reduceTwoSided(backend: Backend, A: Block, afterPanel: AfterPanel): Promise<BidiagonalReduction> {
  const { rows: m, cols: n } = A;
  if (m < TALL * n) return bidiagonalize(backend, A, afterPanel);
  const share = m / (m + 3 * n);
  const onProgress: AfterPanel = (fraction) => afterPanel(share * fraction);
  const isWorthwhile = m >= VERY_TALL * n && n > PANEL_WIDTH && canSquare(backend);
  const { R, applyQ } =
    (isWorthwhile && (await choleskyQr(backend, A, onProgress))) || (await reflectedQr(backend, A, onProgress));
  const inner = await bidiagonalize(backend, R, (fraction) => afterPanel(share + (1 - share) * fraction));
  return {
    ...inner,
    async applyLeft(U) {
      await inner.applyLeft(U.rowRange(0, n));
      await applyQ(U);
    },
  };
}
