// Solves with the factors in a workspace (assembly/substitution.ts).
import type { CpuContext } from '../backend/cpu/context.ts';
import { invariant, RitzkitError } from '../core/errors.ts';
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { mapParts } from '../matrix/values.ts';

/** Right-hand sides that share one pass over the factors. */
const COLUMNS_AT_ONCE = 8;

export class StoredFactors {
  private context: CpuContext | null;
  private readonly order: number;
  private readonly maps: number;
  private readonly scales: number;

  /** Takes over the context's workspace. `maps` and `scales` are the addresses that `solveWithFactors` takes. */
  constructor(context: CpuContext, order: number, maps: number, scales: number) {
    this.context = context;
    this.order = order;
    this.maps = maps;
    this.scales = scales;
  }

  /** A⁻¹·B or A⁻ᴴ·B, which is complex if either is. With `overwrite` it is written over B, unless only A is complex. */
  solve(B: AnyDense, adjoint: boolean, overwrite = false): AnyDense {
    const { context, order } = this;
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
      const block = workspace.scratch('right-hand sides', 3 * (count + columns) * entryBytes);
      context.store(block, B, offset, count, 1);
      workspace.kernels.solveWithFactors(block, columns, adjoint, this.maps, this.scales, block + count * entryBytes);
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
