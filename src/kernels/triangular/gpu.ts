import { choleskyShader, substitutionShader } from '../../../shaders/dense/triangular.wgsl.ts';
import type { GpuContext } from '../../runtime/gpu/context.ts';
import { launchGathered } from '../copy/gpu.ts';
import type { CholeskyArgs, SubstitutionArgs } from './contract.ts';

export function substitutionOnGpu(context: GpuContext, args: SubstitutionArgs): void {
  const { B, M, byRows, transposed, conjugated, forward } = args;
  for (const b of byRows ? context.pieces(B).map(([from, to]) => B.rowRange(from, to)) : [B]) {
    const lines = byRows ? b.rows : b.cols;
    launchGathered(context, {
      shader: substitutionShader,
      groups: Math.ceil(lines / 64),
      reads: { m: M },
      writes: { b },
      numbers: {
        order: M.rows,
        lines,
        by_rows: Number(byRows),
        transposed: Number(transposed),
        conjugated: Number(conjugated),
        forward: Number(forward),
      },
      work: lines * M.rows ** 2,
    });
  }
}

export function choleskyOnGpu(context: GpuContext, { A, failure, firstRow, floor }: CholeskyArgs): void {
  launchGathered(context, {
    shader: choleskyShader,
    groups: 1,
    writes: { a: A, failure },
    numbers: { order: A.rows, first_row: firstRow },
    constants: { floor },
    work: A.rows ** 3,
  });
}
