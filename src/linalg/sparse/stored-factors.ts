// Solves with the factors in a workspace (wasm/substitution.ts).

import { invariant, RitzkitError } from '../../core/errors.ts';
import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { mapParts } from '../../matrix/values.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { Stages } from './parts.ts';

/** Right-hand sides that share one pass over real factors. Complex arithmetic keeps pace with the memory on one. */
const QUAD = 4;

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
  /** The first and the last address of each part's triplets of D⁻¹. */
  readonly inverses: readonly (readonly number[])[];
}

/** Overwrites the columns at `block` with the solutions. */
function substitute(context: CpuContext, layout: FactorLayout, block: number, columns: number, adjoint: boolean): void {
  const { workspace, entryBytes, width } = context;
  const { order, slots, entries, maps, scales, stages } = layout;
  const step = (columns > 1 ? QUAD : 1) * entryBytes;
  const x = workspace.scratch('substitution', 2 * (order + slots) * step);
  const y = x + (order + slots) * step;
  const permute = (isInward: boolean): void => {
    const side = isInward === adjoint ? order : 0;
    const [map, scale] = [maps + 4 * side, scales + 8 * side];
    workspace.parallel(Math.ceil(order / RUN), 4 * order * columns, (kernels, from, to) => {
      const [first, end] = [from * RUN, Math.min(order, to * RUN)];
      const count = end - first + (end === order ? slots : 0);
      for (const vector of isInward ? [x, y] : []) kernels.setToZero((count * step) / 8, vector + first * step);
      for (let j = 0; j < columns; j++) {
        const [b, lane] = [block + j * order * entryBytes, (isInward ? x : y) + j * entryBytes];
        kernels.permuteVariables(first, end, b, lane, step, map, scale, isInward);
      }
    });
  };
  permute(true);
  for (const isForward of [true, false]) {
    for (const parts of isForward ? stages : stages.toReversed()) {
      workspace.parallel(parts.length, 2 * entries * columns * width, (kernels, from, to) => {
        for (let at = from; at < to; at++)
          kernels.substitutePart(parts[at].address, x, columns > 1, adjoint, isForward);
      });
    }
  }
  permute(false);
}

export class StoredFactors {
  /** Null once closed. */
  context: CpuContext | null;
  readonly layout: FactorLayout;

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
    for (let first = 0, most = complex ? 1 : QUAD; first < B.cols; first += most) {
      const columns = Math.min(most, B.cols - first);
      const [offset, count] = [first * order, columns * order];
      const block = workspace.scratch('right-hand sides', count * entryBytes);
      context.store(block, B, offset, count, 1);
      substitute(context, layout, block, columns, adjoint);
      context.load(block, X, offset, count);
    }
    return X;
  }

  close(): void {
    this.context?.workspace.close();
    this.context = null;
  }
}
