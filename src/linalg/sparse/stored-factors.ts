// Solves with the factors in a workspace (wasm/substitution.ts).

import { invariant, RitzkitError } from '../../core/errors.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { mapParts } from '../../matrix/values.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { Stages } from './parts.ts';

/** Right-hand sides that share one pass over the factors. */
const COLUMNS_AT_ONCE = 8;

/** Variables that one task permutes. */
const RUN = 4096;

export interface FactorLayout {
  readonly order: number;
  readonly slots: number;
  readonly entries: number;
  /** The addresses of the row of each variable and then its column, and likewise of their scale factors. */
  readonly maps: number;
  readonly scales: number;
  readonly stages: Stages;
}

/** Overwrites the columns at `block` with the solutions. */
function substitute(context: CpuContext, layout: FactorLayout, block: number, columns: number, adjoint: boolean): void {
  const { workspace, entryBytes, width } = context;
  const { order, slots, entries, maps, scales, stages } = layout;
  const stride = (order + slots) * entryBytes;
  const work = workspace.scratch('substitution', 2 * columns * stride);
  const permute = (isInward: boolean): void => {
    const side = isInward === adjoint ? order : 0;
    workspace.parallel(Math.ceil(order / RUN), 4 * order * columns, (kernels, from, to) => {
      const [first, end] = [from * RUN, Math.min(order, to * RUN)];
      for (let j = 0; j < columns; j++) {
        const [b, x, y] = [block + j * order * entryBytes, work + j * stride, work + (columns + j) * stride];
        kernels.permuteVariables(first, end, b, isInward ? x : y, maps + 4 * side, scales + 8 * side, isInward);
        if (!isInward) continue;
        kernels.setToZero((end - first) * width, y + first * entryBytes);
        for (const vector of end === order ? [x, y] : []) kernels.setToZero(slots * width, vector + order * entryBytes);
      }
    });
  };
  permute(true);
  for (const isForward of [true, false]) {
    for (const parts of isForward ? stages : stages.toReversed()) {
      workspace.parallel(parts.length, 2 * entries * columns * width, (kernels, from, to) => {
        for (let at = from; at < to; at++) kernels.substitutePart(parts[at].address, work, columns, adjoint, isForward);
      });
    }
  }
  permute(false);
}

export class StoredFactors {
  private context: CpuContext | null;
  private readonly layout: FactorLayout;

  /** Takes over the context's workspace. */
  constructor(context: CpuContext, layout: FactorLayout) {
    this.context = context;
    this.layout = layout;
  }

  /** A⁻¹·B or A⁻ᴴ·B, which is complex if either is. With `overwrite` it is written over B, unless only A is complex. */
  solve(B: AnyDense, adjoint: boolean, overwrite = false): AnyDense {
    const { context, layout } = this;
    const { order } = layout;
    invariant(context, 'a factor was used after it was closed');
    if (B.rows !== order) {
      throw new RitzkitError('size-mismatch', `The right-hand side has ${B.rows} rows, but the matrix has ${order}.`);
    }
    if (B.complex && !context.complex) {
      const parts = mapParts(B.data, (part) => this.solve(new DenseMatrix(order, B.cols, part), adjoint, overwrite).re);
      return new DenseMatrix(order, B.cols, parts);
    }
    const { workspace, complex, entryBytes } = context;
    const X = overwrite && B.complex === complex ? B : DenseMatrix.zeros(order, B.cols, complex);
    const { re, im } = X;
    for (let first = 0; first < B.cols; first += COLUMNS_AT_ONCE) {
      const columns = Math.min(COLUMNS_AT_ONCE, B.cols - first);
      const [offset, count] = [first * order, columns * order];
      const block = workspace.scratch('right-hand sides', count * entryBytes);
      context.store(block, B, offset, count, 1);
      substitute(context, layout, block, columns, adjoint);
      const solved = workspace.f64.subarray(block / 8, (block + count * entryBytes) / 8);
      if (!im) re.set(solved, offset);
      for (let k = 0; im && k < count; k++) {
        re[offset + k] = solved[2 * k];
        im[offset + k] = solved[2 * k + 1];
      }
    }
    return X;
  }

  close(): void {
    this.context?.workspace.close();
    this.context = null;
  }
}
