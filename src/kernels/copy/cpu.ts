import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { CopyPartArgs } from './contract.ts';

/** A transposition goes by strips of this many columns, whose cache lines last from one row to the next. */
const STRIP = 32;

function copyAdjoint(context: CpuContext, { y, x }: CopyPartArgs): void {
  const { width, complex } = context;
  const { f64 } = context.workspace;
  const step = context.panel(x).stride / 8;
  for (let first = 0; first < y.rows; first += STRIP) {
    const count = Math.min(STRIP, y.rows - first);
    for (let j = 0; j < y.cols; j++) {
      let from = context.address(x, j, first) / 8;
      for (let to = context.address(y, first, j) / 8, i = 0; i < count; i++, to += width, from += step) {
        f64[to] = f64[from];
        if (complex) f64[to + 1] = -f64[from + 1];
      }
    }
  }
}

export function copyPartOnCpu(context: CpuContext, args: CopyPartArgs): void {
  const { y, x, part } = args;
  if (part === 'adjoint') {
    copyAdjoint(context, args);
    return;
  }
  const { width } = context;
  const { f64 } = context.workspace;
  if (part === 'diagonal' || part === 'from-diagonal') {
    for (let i = 0; i < y.rows; i++) {
      const [toCol, fromCol] = part === 'diagonal' ? [i, 0] : [0, i];
      const from = context.address(x, i, fromCol) / 8;
      f64.copyWithin(context.address(y, i, toCol) / 8, from, from + width);
    }
    return;
  }
  for (let j = 0; j < y.cols; j++) {
    const to = context.address(y, 0, j) / 8;
    // Rows `first` to `end − 1` are copied.
    const first = Math.min(y.rows, part === 'lower' ? j : part === 'unit-lower' ? j + 1 : 0);
    const end = part === 'identity' ? 0 : part === 'upper' ? Math.min(y.rows, j + 1) : y.rows;
    const from = context.address(x, 0, j) / 8;
    f64.copyWithin(to + first * width, from + first * width, from + end * width);
    f64.fill(0, to, to + first * width);
    f64.fill(0, to + end * width, to + y.rows * width);
    if ((part === 'identity' || part === 'unit-lower') && j < y.rows) f64[to + j * width] = 1;
  }
}
