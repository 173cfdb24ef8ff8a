import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import { partsOf } from '../../matrix/values.ts';
import type { Panel } from '../../runtime/cpu/context.ts';
import { CpuContext } from '../../runtime/cpu/context.ts';
import { Workspace } from '../../runtime/cpu/workspace.ts';
import { multiplyPanels } from '../../runtime/gemm/cpu.ts';

/** Below this many multiplications, or for each entry copied, the WebAssembly product does not repay its copies. */
const LEAST_PACKED = { inAll: 4000, perEntry: 2 };
/** The entries of A and of the result that are in WebAssembly memory at a time, since that memory never shrinks. */
const STRIP_ENTRIES = 2 ** 19;

function packedProduct(workspace: Workspace, A: AnyDense, B: AnyDense): AnyDense {
  const [{ rows, cols: depth }, { cols }] = [A, B];
  const context = new CpuContext(workspace, A.complex || B.complex);
  const product = DenseMatrix.zeros(rows, cols, context.complex);
  const height = Math.min(rows, Math.max(128, Math.ceil(STRIP_ENTRIES / (depth + cols))));
  const panel = (length: number, count: number): Panel => {
    const stride = (length | 1) * context.entryBytes;
    return { address: workspace.allocate(stride * count), stride };
  };
  const [left, right, C] = [panel(height, depth), panel(depth, cols), panel(height, cols)];
  for (let j = 0; j < cols; j++) context.store(right.address + j * right.stride, B, j * depth, depth, 1);
  for (let top = 0; top < rows; top += height) {
    const count = Math.min(height, rows - top);
    for (let k = 0; k < depth; k++) context.store(left.address + k * left.stride, A, top + k * rows, count, 1);
    multiplyPanels(context, { rows: count, cols, depth, C, A: left, B: right });
    for (let j = 0; j < cols; j++) context.load(C.address + j * C.stride, product, top + j * rows, count);
  }
  return product;
}

/** A·B on the host, with no wait. The result is complex if either factor is. */
export function smallProduct(A: AnyDense, B: AnyDense): AnyDense {
  const [work, copied] = [A.rows * A.cols * B.cols, A.rows * A.cols + (A.rows + A.cols) * B.cols];
  const repays = work >= Math.max(LEAST_PACKED.inAll, LEAST_PACKED.perEntry * copied);
  return (repays && Workspace.lend((workspace) => packedProduct(workspace, A, B))) || A.times(B);
}

/** Copies `source` into `target`, with its first entry at (row, col). */
export function placeInto(target: AnyDense, source: AnyDense, row: number, col: number): void {
  partsOf(source.data).forEach((part, p) => {
    for (let j = 0; j < source.cols; j++) {
      partsOf(target.data)[p].set(part.subarray(j * source.rows, (j + 1) * source.rows), row + (col + j) * target.rows);
    }
  });
}
