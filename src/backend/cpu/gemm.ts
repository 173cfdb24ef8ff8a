// Matrix products in WebAssembly memory: cache blocking over the kernels of assembly/gemm.ts and assembly/gemv.ts.
import type { GemmArgs, GemmOptions } from '../kernels/gemm.ts';
import type { HermitianProductArgs } from '../kernels/hermitian.ts';
import type { CpuContext, Panel } from './context.ts';

/** A panel of B stays in the first cache level and the packed rows of A in the second. In real numbers. */
const DEPTH_BLOCK = 256;
const ROW_BLOCK = 128;
const COLUMN_BLOCK = 1024;
const PACKED_A_BYTES = 8 * DEPTH_BLOCK * ROW_BLOCK;
/** The width of the steps by which a lower triangle is covered. */
const STAIR = 16;
/** Rows of a vector that stay in cache while all columns of A pass by. */
const VECTOR_STRIP = 4096;

/** C (rows×cols) ← alpha·op(A)·op(B) + beta·C, where op(A) has `depth` columns. */
export interface PanelProduct extends GemmOptions {
  rows: number;
  cols: number;
  depth: number;
  C: Panel;
  A: Panel;
  B: Panel;
  /** Only the lower triangle of C is wanted. Entries above it may or may not be updated. */
  lowerOnly?: boolean;
}

function scaleColumns({ workspace, width }: CpuContext, { rows, cols, C, beta = 0 }: PanelProduct): void {
  for (let j = 0; j < cols && beta !== 1; j++) {
    const column = C.address + j * C.stride;
    if (beta === 0) workspace.kernels.setToZero(rows * width, column);
    else workspace.kernels.combine1(rows * width, column, beta, column);
  }
}

function addAdjointTimesColumn(
  context: CpuContext,
  { rows, depth, A, alpha = 1 }: PanelProduct,
  x: number,
  h: number,
): void {
  const { workspace, complex, entryBytes, width } = context;
  // Threads take whole groups of four columns of A, so each sum stays on one.
  workspace.parallel(Math.ceil(rows / 4), (rows * depth * width) / 2, (kernels, from, to) => {
    const [left, right] = [4 * from, Math.min(rows, 4 * to)];
    for (let first = 0; first < depth; first += VECTOR_STRIP) {
      const count = Math.min(VECTOR_STRIP, depth - first);
      const [a, v] = [A.address + first * entryBytes, x + first * entryBytes];
      if (!complex)
        kernels.addTransposeTimesVector(count, right - left, alpha, a + left * A.stride, A.stride, v, h + 8 * left);
      for (let i = left; complex && i < right; i++)
        kernels.addDotComplex(count, h + 16 * i, alpha, a + i * A.stride, v, true);
    }
  });
}

function addMatrixTimesColumn(context: CpuContext, product: PanelProduct, h: number, y: number): void {
  const { rows, depth, A, B, alpha = 1, adjointB } = product;
  const { workspace, complex, entryBytes, width } = context;
  const { f64 } = workspace;
  const step = adjointB ? B.stride : entryBytes;
  workspace.parallel(Math.ceil(rows / ROW_BLOCK), (rows * depth * width) / 2, (kernels, from, to) => {
    for (let first = from * ROW_BLOCK, end = Math.min(rows, to * ROW_BLOCK); first < end; first += VECTOR_STRIP) {
      const count = Math.min(VECTOR_STRIP, end - first);
      const [a, v] = [A.address + first * entryBytes, y + first * entryBytes];
      if (!complex) kernels.addMatrixTimesVector(count, depth, alpha, a, A.stride, h, step, v);
      for (let p = 0; complex && p < depth; p++) {
        const at = (h + p * step) / 8;
        kernels.scaleComplex(
          count,
          v,
          alpha * f64[at],
          (adjointB ? -alpha : alpha) * f64[at + 1],
          a + p * A.stride,
          true,
        );
      }
    }
  });
}

function addPacked({ workspace, complex, width, entryBytes }: CpuContext, product: PanelProduct): void {
  const { rows, cols, depth, C, A, B, alpha = 1, adjointA, adjointB, lowerOnly } = product;
  const packedRows = workspace.taskScratch('packed A', PACKED_A_BYTES);
  const packedB = workspace.scratch('packed B', 8 * DEPTH_BLOCK * COLUMN_BLOCK);
  const [rowStep, depthStepOfA] = adjointA ? [A.stride, entryBytes] : [entryBytes, A.stride];
  const [columnStep, depthStepOfB] = adjointB ? [entryBytes, B.stride] : [B.stride, entryBytes];
  const height = ROW_BLOCK / width;
  for (let j = 0; j < cols; j += COLUMN_BLOCK) {
    const n = Math.min(COLUMN_BLOCK, cols - j);
    const top = lowerOnly ? j : 0;
    const blocks = Math.max(0, Math.ceil((rows - top) / height));
    for (let p = 0; p < depth; p += DEPTH_BLOCK / width) {
      const k = Math.min(DEPTH_BLOCK / width, depth - p);
      const b = B.address + j * columnStep + p * depthStepOfB;
      if (complex) workspace.kernels.packComplexColumns(n, k, b, columnStep, depthStepOfB, adjointB ? -1 : 1, packedB);
      else workspace.kernels.packPanels(n, k, b, columnStep, depthStepOfB, packedB);
      // From the bottom up, so that the longest rows of a triangle are taken first.
      workspace.parallel(blocks, ((rows - top) * n * k * width ** 2) / 6, (kernels, from, to, slot) => {
        const packedA = packedRows + slot * PACKED_A_BYTES;
        for (let i = top + (blocks - to) * height; i < top + (blocks - from) * height; i += height) {
          const m = Math.min(height, rows - i);
          const a = A.address + i * rowStep + p * depthStepOfA;
          if (complex) kernels.packComplexRows(m, k, a, rowStep, depthStepOfA, adjointA ? -1 : 1, packedA);
          else kernels.packPanels(m, k, a, rowStep, depthStepOfA, packedA);
          const c = C.address + i * entryBytes + j * C.stride;
          const whole = lowerOnly ? Math.min(n, i - j) : n;
          kernels.addPackedProduct(m * width, whole, k * width, alpha, packedA, packedB, c, C.stride);
          for (let col = whole, row = 0; col < n && row < m; col += STAIR, row += STAIR) {
            const [left, right] = [packedA + row * k * width * entryBytes, packedB + col * k * entryBytes];
            const [count, stair] = [Math.min(STAIR, n - col), c + row * entryBytes + col * C.stride];
            kernels.addPackedProduct((m - row) * width, count, k * width, alpha, left, right, stair, C.stride);
          }
        }
      });
    }
  }
}

/** The product on raw addresses, for host code that keeps its own data in a workspace. */
export function multiplyPanels(context: CpuContext, product: PanelProduct): void {
  const { cols, depth, B, C, adjointA, adjointB } = product;
  scaleColumns(context, product);
  // Packing costs a pass over A, which one or two columns do not repay. Nor does an update of rank one.
  if (cols > 2 && (depth > 1 || adjointA)) {
    addPacked(context, product);
    return;
  }
  const addColumn = adjointA ? addAdjointTimesColumn : addMatrixTimesColumn;
  for (let j = 0; j < cols; j++) {
    addColumn(context, product, B.address + j * (adjointB ? context.entryBytes : B.stride), C.address + j * C.stride);
  }
}

export function gemmOnCpu(context: CpuContext, args: GemmArgs, lowerOnly = false): void {
  const { C, A, B, alpha, beta, adjointA, adjointB } = args;
  multiplyPanels(context, {
    rows: C.rows,
    cols: C.cols,
    depth: adjointA ? A.rows : A.cols,
    C: context.panel(C),
    A: context.panel(A),
    B: context.panel(B),
    alpha,
    beta,
    adjointA,
    adjointB,
    lowerOnly,
  });
}

export function hermitianProductOnCpu(context: CpuContext, { y, A, x }: HermitianProductArgs): void {
  const { f64, kernels } = context.workspace;
  const [{ address, stride }, result] = [context.panel(A), context.address(y)];
  f64.fill(0, result / 8, result / 8 + y.rows * context.width);
  const add = context.complex ? kernels.addHermitianTimesVector : kernels.addSymmetricTimesVector;
  add(A.rows, address, stride, context.address(x), result);
}
