import { hermitianPanelShader, qrPanelShader } from '../../../shaders/dense/panels.wgsl.ts';
import { advanceColumnShader, reflectColumnShader } from '../../../shaders/dense/tridiagonal-column.wgsl.ts';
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

/** Two dispatches a column. Their barriers are dear in software, and their operands must each lie in one shard. */
function launchColumns(context: GpuContext, args: HermitianPanelArgs): boolean {
  const { A, P, Q, taus, betas, scaled, product, overlaps } = args;
  if (context.software || ![A, P, Q, scaled, product].every((block) => context.pieces(block).length === 1))
    return false;
  const [{ rows }, tile] = [A, context.unrolling(4)];
  for (let col = 0; col <= taus.rows; col++) {
    const [left, right] = [P, Q].map((factor) => factor.columns(0, Math.min(factor.cols, 2 * col + 2)));
    const advances = col < taus.rows;
    context.launch({
      shader: advanceColumnShader,
      groups: Math.ceil((rows - col) / 64),
      reads: { y: product, overlaps, taus },
      writes: { a: A.columns(0, col + 1), p: left, q: right, sizes: scaled },
      numbers: { rows, col, advances: Number(advances) },
      work: 6 * rows * col,
      // Only two of these columns of A are touched.
      revisits: -rows * Math.max(0, col - 1),
    });
    if (!advances) break;
    context.launch({
      shader: reflectColumnShader(tile),
      groups: Math.ceil((rows + col - 1) / tile),
      reads: { a: A, sizes: scaled },
      writes: { p: left, q: right, y: product, overlaps, taus, betas },
      numbers: { rows, col },
      work: rows * (rows + col),
    });
  }
  return true;
}

export function launchHermitianPanel(context: GpuContext, args: HermitianPanelArgs): boolean {
  const { A, P, Q, taus, betas, scaled, product, overlaps } = args;
  const isShort = A.rows <= LONGEST.hermitian && taus.rows <= WIDEST.hermitian;
  if (!isShort || !canFuse(context, [A, P, Q, scaled, product])) return launchColumns(context, args);
  context.launch({
    shader: hermitianPanelShader,
    groups: 1,
    writes: { a: A, p: P, q: Q, taus, betas, scaled, y: product, overlaps },
    numbers: { rows: A.rows, count: taus.rows },
    work: A.rows ** 2 * taus.rows,
  });
  return true;
}
