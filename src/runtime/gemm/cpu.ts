// Matrix products in WebAssembly memory: cache blocking over the kernels of wasm/gemm.ts and wasm/gemv.ts.

import type { Block } from '../block.ts';
import type { CpuContext, Panel } from '../cpu/context.ts';
import type { GemmArgs, GemmOptions } from './contract.ts';

/** A panel of B stays in the first cache level and the packed rows of A in the second. In real numbers. */
const DEPTH_BLOCK = 256;
const ROW_BLOCK = 128;
const PACKED_BYTES = 8 * DEPTH_BLOCK * (ROW_BLOCK + 4);
/** A short result is cut by columns too, into about this many tiles for threads to share, none of them narrow. */
const TILES = { wanted: 20, leastColumns: 64 };
/** A deep product with a small result is cut into up to this many layers instead, each with a sum of its own. */
const LAYERS = { most: 12, leastDepth: 512, perLine: 4 };
/** A real factor is packed only if it meets more columns than this. */
const NARROW = 24;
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

/** The size of the nearly equal parts, a multiple of four, when `length` is cut in `parts`. */
const partSize = (length: number, parts: number): number => 4 * Math.ceil(length / (4 * parts));

/** The order in which an entry is summed depends on the shape alone. */
function multiplyTiles({ workspace, width, entryBytes }: CpuContext, product: PanelProduct): void {
  const { rows, cols, depth, C, A, B, alpha = 1, beta = 0, adjointA = false, adjointB = false, lowerOnly } = product;
  const scratch = workspace.taskScratch('packed factors', PACKED_BYTES);
  const slice = partSize(depth, Math.ceil((depth * width) / DEPTH_BLOCK));
  // A shallow product has room for taller tiles, so B is packed less often.
  const tallest = ROW_BLOCK * (2 * slice * width <= DEPTH_BLOCK ? 2 : 1);
  const height = partSize(rows, Math.ceil((rows * width) / tallest));
  const down = Math.ceil(rows / height);
  const thinnest = Math.max(LAYERS.leastDepth, LAYERS.perLine * Math.sqrt(rows * cols));
  const thickness = slice * Math.ceil(Math.max(thinnest, (depth * down) / LAYERS.most) / slice);
  const layers = Math.ceil(depth / thickness);
  const breadth = partSize(cols, Math.ceil(Math.min(TILES.wanted / (down * layers), cols / TILES.leastColumns)));
  const across = Math.ceil(cols / breadth);
  const layerBytes = rows * cols * entryBytes;
  const sums = workspace.scratch('layers', (layers - 1) * layerBytes) - layerBytes;
  const [rowStep, depthStepOfA] = adjointA ? [A.stride, entryBytes] : [entryBytes, A.stride];
  const [columnStep, depthStepOfB] = adjointB ? [entryBytes, B.stride] : [B.stride, entryBytes];
  const isNarrow = width === 1 && (adjointA ? Math.min(rows, cols) : cols) <= NARROW;
  workspace.parallel(down * across * layers, (rows * cols * depth * width ** 2) / 6, (kernels, from, to, slot) => {
    const packed = scratch + slot * PACKED_BYTES;
    for (let item = from; item < to; item++) {
      const [tile, layer] = [Math.floor(item / layers), item % layers];
      // From the bottom up, so that the longest rows of a triangle are taken first.
      const [i, j] = [(down - 1 - Math.floor(tile / across)) * height, (tile % across) * breadth];
      const [m, n, shift] = [Math.min(height, rows - i), Math.min(breadth, cols - j), lowerOnly ? i - j : cols];
      const stride = layer ? rows * entryBytes : C.stride;
      const c = (layer ? sums + layer * layerBytes : C.address) + i * entryBytes + j * stride;
      if (layer || beta !== 1) kernels.scalePanel(m * width, n, layer ? 0 : beta, c, stride);
      for (let p = layer * thickness, end = Math.min(depth, p + thickness); p < end && m + shift > 0; p += slice) {
        const k = Math.min(slice, end - p);
        const [a, b] = [A.address + i * rowStep + p * depthStepOfA, B.address + j * columnStep + p * depthStepOfB];
        if (isNarrow && !adjointA)
          kernels.addNarrowProduct(m, n, k, alpha, a, A.stride, b, columnStep, depthStepOfB, c, stride, packed);
        else if (isNarrow && k % 2 === 0) kernels.addInnerProducts(m, n, k, alpha, a, A.stride, b, B.stride, c, stride);
        else {
          kernels.packLeftFactor(m, k, width, a, A.stride, adjointA, packed);
          kernels.addPackedProduct(m, n, k, width, shift, alpha, packed, b, B.stride, adjointB, c, stride);
        }
      }
    }
  });
  for (let layer = 1; layer < layers; layer++) {
    for (let j = 0, c = C.address; j < cols; j++, c += C.stride)
      workspace.kernels.combine2(rows * width, c, 1, c, 1, sums + layer * layerBytes + j * rows * entryBytes);
  }
}

/** The product on raw addresses, for host code that keeps its own data in a workspace. */
export function multiplyPanels(context: CpuContext, product: PanelProduct): void {
  const { rows, cols, depth, B, C, beta = 0, adjointA, adjointB } = product;
  // Packing costs a pass over A, which one or two columns do not repay. Nor does an update of rank one.
  if (rows > 0 && cols > 2 && (depth > 1 || adjointA)) {
    multiplyTiles(context, product);
    return;
  }
  if (beta !== 1) context.workspace.kernels.scalePanel(rows * context.width, cols, beta, C.address, C.stride);
  const addColumn = adjointA ? addAdjointTimesColumn : addMatrixTimesColumn;
  for (let j = 0; j < cols; j++) {
    addColumn(context, product, B.address + j * (adjointB ? context.entryBytes : B.stride), C.address + j * C.stride);
  }
}

/** A long product is cut into pieces across its longest side, by its shape alone. They may run after this returns. */
export function gemmOnCpu(context: CpuContext, args: GemmArgs, lowerOnly = false): void {
  const { C, A, B, alpha, beta, adjointA, adjointB } = args;
  const [rows, cols, depth] = [C.rows, C.cols, adjointA ? A.rows : A.cols];
  const longest = Math.max(rows, cols, depth);
  const side = longest === rows && !lowerOnly ? 'rows' : longest === cols ? 'cols' : 'depth';
  const from = (block: Block, i: number, j: number, adjoint?: boolean): Panel => ({
    address: adjoint ? context.address(block, j, i) : context.address(block, i, j),
    stride: context.panel(block).stride,
  });
  const piece = (first: number, end: number): void => {
    const [i, j, p] = [
      side === 'rows' || (lowerOnly && side === 'cols') ? first : 0,
      side === 'cols' ? first : 0,
      side === 'depth' ? first : 0,
    ];
    multiplyPanels(context, {
      rows: side === 'rows' ? end - first : rows - i,
      cols: side === 'cols' ? end - first : cols,
      depth: side === 'depth' ? end - first : depth,
      C: from(C, i, j),
      A: from(A, i, p, adjointA),
      B: from(B, p, j, adjointB),
      alpha,
      beta: p > 0 ? 1 : beta,
      adjointA,
      adjointB,
      lowerOnly,
    });
  };
  // A narrow product is bound by reading A, which takes as long as a few columns' arithmetic.
  const work = (rows * (cols + 4) * depth * context.width ** 2) / (lowerOnly ? 12 : 6);
  context.inPieces(longest, work, piece, TILES.leastColumns);
}
