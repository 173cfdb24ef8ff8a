import type { CpuContext } from '../../runtime/cpu/context.ts';
import { multiplyPanels } from '../../runtime/gemm/cpu.ts';
import type { CholeskyArgs, SubstitutionArgs } from './contract.ts';

export function substitutionOnCpu(context: CpuContext, args: SubstitutionArgs): void {
  const { B, M, byRows, transposed, conjugated, forward } = args;
  const { width, complex } = context;
  const { f64 } = context.workspace;
  const [m, b] = [context.panel(M), context.panel(B)];
  const [rowStep, columnStep] = transposed ? [m.stride / 8, width] : [width, m.stride / 8];
  const [entryStep, lineStep, lines] = byRows ? [b.stride / 8, width, B.rows] : [width, b.stride / 8, B.cols];
  const [order, sign] = [M.rows, conjugated ? -1 : 1];
  for (let line = 0; line < lines; line++) {
    const x = b.address / 8 + line * lineStep;
    for (let step = 0; step < order; step++) {
      const i = forward ? step : order - 1 - step;
      const row = m.address / 8 + i * rowStep;
      const target = x + i * entryStep;
      let re = f64[target];
      let im = complex ? f64[target + 1] : 0;
      for (let k = forward ? 0 : i + 1, end = k + step; k < end; k++) {
        const entry = row + k * columnStep;
        const known = x + k * entryStep;
        re -= f64[entry] * f64[known];
        if (!complex) continue;
        re += sign * f64[entry + 1] * f64[known + 1];
        im -= f64[entry] * f64[known + 1] + sign * f64[entry + 1] * f64[known];
      }
      const pivot = row + i * columnStep;
      if (complex) {
        const size = f64[pivot + 1] === 0 ? Math.abs(f64[pivot]) : Math.hypot(f64[pivot], f64[pivot + 1]);
        const cosine = f64[pivot] / size;
        const sine = (sign * f64[pivot + 1]) / size;
        f64[target] = (re * cosine + im * sine) / size;
        f64[target + 1] = (im * cosine - re * sine) / size;
      } else f64[target] = re / f64[pivot];
    }
  }
}

export function choleskyOnCpu(context: CpuContext, { A, failure, firstRow, floor }: CholeskyArgs): void {
  const { f64, kernels } = context.workspace;
  const flag = context.address(failure) / 8;
  for (let j = 0; j < A.rows; j++) {
    const rows = A.rows - j;
    const [C, known] = [context.panel(A.view(j, j, rows, 1)), context.panel(A.view(j, 0, rows, j))];
    multiplyPanels(context, { rows, cols: 1, depth: j, C, A: known, B: known, alpha: -1, beta: 1, adjointB: true });
    const at = C.address / 8;
    if (!(f64[at] > floor)) {
      f64[flag] ||= firstRow + j + 1;
      f64[at] = 1;
    }
    const root = Math.sqrt(f64[at]);
    kernels.combine1(rows * context.width, C.address, 1 / root, C.address);
    f64[at] = root;
    if (context.complex) f64[at + 1] = 0;
  }
}
