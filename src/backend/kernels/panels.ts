// The column-by-column part of the blocked Householder reductions. A panel is a chain of smaller kernels. On the GPU,
// a short one is mostly the fixed cost of those dispatches, so a single workgroup takes the same steps in one.
import type { Block } from '../block.ts';
import type { GpuContext } from '../gpu/context.ts';
import { launchHermitianPanel, launchQrPanel } from '../gpu/dense/panels.ts';
import type { Kernel } from '../operations.ts';
import { type GemmOptions, gemmKernel } from './gemm.ts';
import { hermitianProductKernel } from './hermitian.ts';
import { reflectorKernel, updatePairKernel } from './householder.ts';

type Run = <Args>(kernel: Kernel<Args>, args: Args) => void;

export interface QrPanelArgs {
  /** Its first `taus.rows` columns become reflectors. */
  A: Block;
  taus: Block;
  betas: Block;
  /** Work space: a column as long as A, and a small one with an entry for each column of the panel, or of P. */
  scaled: Block;
  overlaps: Block;
}

/** The rest of A is left as it was. Updated, it is A − P·Qᴴ, with P = [v₀ w₀ v₁ w₁ …] and Q = [w₀ v₀ w₁ v₁ …]. */
export interface HermitianPanelArgs extends QrPanelArgs {
  P: Block;
  Q: Block;
  /** Another work column. */
  product: Block;
}

function gemm(run: Run, C: Block, A: Block, B: Block, options: GemmOptions): void {
  if (A.isEmpty || B.isEmpty) return;
  run(gemmKernel, { C, A, B, alpha: 1, beta: 0, adjointA: false, adjointB: false, ...options });
}

function qrSteps(run: Run, { A, taus, betas, scaled, overlaps }: QrPanelArgs): void {
  for (let j = 0; j < A.cols; j++) {
    const [v, rest] = [A.column(j).rowRange(j), A.columns(j + 1).rowRange(j)];
    const [tauV, h] = [scaled.rowRange(0, v.rows), overlaps.rowRange(0, rest.cols)];
    run(reflectorKernel, { x: v, tau: taus.at(j), beta: betas.at(j), scaled: tauV });
    // Hᴴ·rest = rest − v·(restᴴ·τv)ᴴ
    gemm(run, h, rest, tauV, { adjointA: true });
    gemm(run, rest, v, h, { alpha: -1, beta: 1, adjointB: true });
  }
}

function hermitianSteps(run: Run, { A, P, Q, taus, betas, scaled, product, overlaps }: HermitianPanelArgs): void {
  for (let j = 0; j < taus.rows; j++) {
    const [used, rows, tau] = [2 * j, A.rows - j - 1, taus.at(j)];
    const [column, v] = [A.view(j, j, rows + 1, 1), A.view(j + 1, j, rows, 1)];
    const [tauV, y, h] = [scaled.rowRange(0, rows), product.rowRange(0, rows), overlaps.rowRange(0, used)];
    gemm(run, column, P.view(j, 0, rows + 1, used), Q.view(j, 0, 1, used), { alpha: -1, beta: 1, adjointB: true });
    run(reflectorKernel, { x: v, tau, beta: betas.at(j), scaled: tauV });
    // y = (A − P·Qᴴ)·τv
    run(hermitianProductKernel, { y, A: A.view(j + 1, j + 1, rows, rows), x: tauV });
    gemm(run, h, Q.view(j + 1, 0, rows, used), tauV, { adjointA: true });
    gemm(run, y, P.view(j + 1, 0, rows, used), h, { alpha: -1, beta: 1 });
    run(updatePairKernel, { v, y, tau, left: P.view(j + 1, used, rows, 2), right: Q.view(j + 1, used, rows, 2) });
  }
}

/** `launchFused` gives false if the panel is too long for it. */
function panelKernel<Args>(
  steps: (run: Run, args: Args) => void,
  launchFused: (context: GpuContext, args: Args) => boolean,
): Kernel<Args> {
  return {
    cpu: (context, args) => steps((kernel, own) => kernel.cpu(context, own), args),
    gpu(context, args) {
      if (!launchFused(context, args)) steps((kernel, own) => kernel.gpu(context, own), args);
    },
  };
}

export const qrPanelKernel: Kernel<QrPanelArgs> = /* @__PURE__ */ panelKernel(qrSteps, launchQrPanel);

export const hermitianPanelKernel: Kernel<HermitianPanelArgs> = /* @__PURE__ */ panelKernel(
  hermitianSteps,
  launchHermitianPanel,
);
