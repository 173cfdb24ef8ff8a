// Launches the kernels of shaders/operators/rows.wgsl.ts, which may read any entry of their input.

import { ROW_THREADS, rowsShader } from '../../../shaders/operators/rows.wgsl.ts';
import type { Block, Table } from '../../runtime/block.ts';
import type { GpuContext, Launch } from '../../runtime/gpu/context.ts';
import { launchGathered } from '../copy/gpu.ts';

export interface RowProduct extends Pick<Launch, 'shader' | 'reads' | 'tables' | 'numbers' | 'constants'> {
  /** A power of two that multiplies the product. */
  readonly factor: number;
  /** Roughly the multiply-adds in one row. */
  readonly workPerRow: number;
}

export function launchRows(context: GpuContext, y: Block, x: Block, product: RowProduct): void {
  const { shader, tables, factor, workPerRow } = product;
  // An input that spans shards is gathered a column at a time, so only one column must fit in a binding.
  const width = context.pieces(x).length > 1 ? 1 : x.cols;
  for (let j = 0; j < x.cols; j += width) {
    const target = y.columns(j, j + width);
    const pieces = width === 1 ? [[0, y.rows]] : context.pieces(target);
    for (const [from, to] of pieces) {
      launchGathered(context, {
        shader,
        groups: Math.ceil((to - from) / ROW_THREADS) * width,
        reads: { ...product.reads, operand: x.columns(j, j + width) },
        writes: { product: target.rowRange(from, to) },
        tables,
        numbers: { ...product.numbers, rows: to - from, cols: width, first_row: from },
        constants: { ...product.constants, product_factor: factor },
        work: (to - from) * width * workPerRow,
      });
    }
  }
}

/** The user's WGSL with its data in a back end's memory. */
export interface BoundWgsl {
  readonly code: string;
  readonly values: Record<string, Block>;
  readonly indices: Record<string, Table>;
  readonly constants: Record<string, number>;
  readonly factor: number;
}

export interface WgslArgs extends BoundWgsl {
  readonly y: Block;
  readonly x: Block;
  readonly entry: string;
}

/** What a user's row costs is unknown, so submissions are cut as for a wide stencil. */
export const ASSUMED_WORK_PER_ROW = 32;

/** The prefix keeps the user's names apart from the generated ones. */
const prefixed = <V>(named: Record<string, V>): Record<string, V> =>
  Object.fromEntries(Object.entries(named).map(([name, value]) => [`user_${name}`, value]));

export function wgslOnGpu(
  context: GpuContext,
  { y, x, code, entry, values, indices, constants, factor }: WgslArgs,
): void {
  const source = [
    code,
    ...Object.keys(values).map((name) => `fn ${name}(i: u32) -> T { return get_user_${name}(i, 0u); }`),
    ...Object.keys(indices).map((name) => `fn ${name}(i: u32) -> u32 { return get_user_${name}(i); }`),
    ...Object.keys(constants).map((name) => `fn ${name}() -> R { return get_user_${name}(); }`),
  ].join('\n');
  launchRows(context, y, x, {
    shader: rowsShader(source, source, entry),
    reads: prefixed(values),
    tables: prefixed(indices),
    constants: prefixed(constants),
    factor,
    workPerRow: ASSUMED_WORK_PER_ROW,
  });
}
