import { hermitianPanelShader, qrPanelShader } from '../../../shaders/dense/panels.wgsl.ts';
import type { Block } from '../../runtime/block.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import type { HermitianPanelArgs, QrPanelArgs } from './contract.ts';

/** Past these many rows one workgroup is slower than the dispatches that it saves, and nears the limit on loops. */
const LONGEST = { qr: 512, hermitian: 256 };
const WIDEST = { qr: 32, hermitian: 24 };

/** Complex or integer double-float is too long to compile quickly in one piece. */
const canFuse = (context: GpuContext, blocks: Block[]): boolean =>
  context.memory.entryBytes <= 8 &&
  context.unrolling(2) > 1 &&
  blocks.every((block) => context.pieces(block).length === 1);

export function launchQrPanel(context: GpuContext, { A, taus, betas, scaled, overlaps }: QrPanelArgs): boolean {
  if (A.rows > LONGEST.qr || A.cols > WIDEST.qr || !canFuse(context, [A, taus, scaled])) return false;
  context.launch({
    shader: qrPanelShader,
    groups: 1,
    writes: { a: A, taus, betas, scaled, overlaps },
    numbers: { rows: A.rows, count: A.cols },
    work: A.rows * A.cols ** 2,
  });
  return true;
}

export function launchHermitianPanel(context: GpuContext, args: HermitianPanelArgs): boolean {
  const { A, P, Q, taus, betas, scaled, product, overlaps } = args;
  if (A.rows > LONGEST.hermitian || taus.rows > WIDEST.hermitian) return false;
  if (!canFuse(context, [A, P, Q, scaled, product])) return false;
  context.launch({
    shader: hermitianPanelShader,
    groups: 1,
    writes: { a: A, p: P, q: Q, taus, betas, scaled, y: product, overlaps },
    numbers: { rows: A.rows, count: taus.rows },
    work: A.rows ** 2 * taus.rows,
  });
  return true;
}
