import type { Block } from '../../runtime/block.ts';
import type { GemmOptions } from '../../runtime/gemm/contract.ts';
import { gemmKernel } from '../../runtime/gemm/kernel.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { Kernel } from '../../runtime/operations.ts';
import { hermitianProductKernel } from '../hermitian/kernel.ts';
import { reflectorKernel, updatePairKernel } from '../householder/kernel.ts';
import type { HermitianPanelArgs, QrPanelArgs } from './contract.ts';
import { launchHermitianPanel, launchQrPanel } from './gpu.ts';

type RunKernel = <Args>(kernel: Kernel<Args>, args: Args) => void;

function gemm(run: RunKernel, C: Block, A: Block, B: Block, options: GemmOptions): void {
  if (A.isEmpty || B.isEmpty) return;
  run(gemmKernel, { C, A, B, alpha: 1, beta: 0, adjointA: false, adjointB: false, ...options });
}

function qrSteps(run: RunKernel, { A, taus, betas, scaled, overlaps }: QrPanelArgs): void {
  for (let j = 0; j < A.cols; j++) {
    const [v, rest] = [A.column(j).rowRange(j), A.columns(j + 1).rowRange(j)];
    const [tauV, h] = [scaled.rowRange(0, v.rows), overlaps.rowRange(0, rest.cols)];
    run(reflectorKernel, { x: v, tau: taus.at(j), beta: betas.at(j), scaled: tauV });
    // Hᴴ·rest = rest − v·(restᴴ·τv)ᴴ
    gemm(run, h, rest, tauV, { adjointA: true });
    gemm(run, rest, v, h, { alpha: -1, beta: 1, adjointB: true });
  }
}

function hermitianSteps(run: RunKernel, { A, P, Q, taus, betas, scaled, product, overlaps }: HermitianPanelArgs): void {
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
  steps: (run: RunKernel, args: Args) => void,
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
