// Sparse matrices in a workspace, and their products with strips of rows.
import type { AnySparse } from '../../matrix/sparse.ts';
import type { TransposeProductArgs } from '../kernels/transpose-product.ts';
import type { Product, SparseStorage, SparseUse } from '../operations.ts';
import type { CpuContext } from './context.ts';
import type { WasmKernels } from './kernels.generated.ts';

/** A product must start at a multiple of this many rows. */
export const BAND_ROWS = 256;
/** Rows are sliced about this many entries at a time, so that no second copy of the matrix is held. */
const BATCH_ENTRIES = 2 ** 15;
/** In a product with the transpose, each slab of rows has a sum of its own, which must stay cheap beside its entries. */
const SLABS = { entriesPerSum: 12, most: 16 };

interface Stored extends SparseStorage {
  readonly entries: number;
  readonly allocations: readonly number[];
}

/** The arrays of assembly/sparse.ts. */
export interface CompressedRows extends Stored {
  readonly values: number;
  readonly starts: number;
  readonly offsets: number;
}

/** The list of the bands of assembly/slices.ts. */
interface SlicedRows extends Stored {
  readonly bands: number;
}

export type CpuSparse = CompressedRows | SlicedRows;

function storeCompressed(context: CpuContext, matrix: AnySparse, scale: number): CompressedRows {
  const { rows, cols, nnz, indptr, indices } = matrix;
  const { workspace, entryBytes } = context;
  const values = workspace.allocate(nnz * (entryBytes + 4) + 4 * (rows + 1));
  const offsets = values + nnz * entryBytes;
  const starts = offsets + 4 * nnz;
  const { i32 } = workspace;
  context.store(values, matrix, 0, nnz, scale);
  for (let at = 0, to = offsets / 4; at < nnz; at++) i32[to + at] = indices[at] * entryBytes;
  i32.set(indptr, starts / 4);
  return { rows, cols, entries: nnz, allocations: [values], values, offsets, starts };
}

/** Slices rows `top` to `end − 1` into an allocation, which it gives, and lists their bands from `list` on. */
function storeBands(context: CpuContext, matrix: AnySparse, scale: number, [top, end]: number[], list: number): number {
  const { workspace } = context;
  const [rows, first, last] = [end - top, matrix.indptr[top], matrix.indptr[end]];
  const [count, bands] = [last - first, Math.ceil(rows / BAND_ROWS)];
  const sizes = [8 * count, 4 * count + 4, 4 * (rows + 1), 4096, 13 * count + 8 * rows + 10_240 * bands];
  const [values, aligned, starts, work, sliced] = sizes.map((bytes, at) => workspace.scratch(`slicing ${at}`, bytes));
  // A copy into shared memory is several times slower unless both sides are aligned alike.
  const indices = aligned + 4 * (first % 2);
  context.store(values, matrix, first, count, scale);
  workspace.i32.set(matrix.indices.subarray(first, last), indices / 4);
  workspace.i32.set(matrix.indptr.subarray(top, end + 1), starts / 4);
  const bytes = workspace.kernels.sliceRows(rows, matrix.cols, starts, indices, values, work, list, sliced);
  const address = workspace.allocate(bytes);
  workspace.i32.copyWithin(address / 4, sliced / 4, (sliced + bytes) / 4);
  for (let band = 0; band < bands; band++) workspace.i32[list / 4 + band] += address;
  return address;
}

/** Slices are faster, but are for real matrices whose values stay as they are. */
export function storeSparse(context: CpuContext, matrix: AnySparse, scale: number, use: SparseUse): CpuSparse {
  if (context.complex || use === 'refill') return storeCompressed(context, matrix, scale);
  const { rows, cols, nnz, indptr } = matrix;
  const bands = context.workspace.allocate(4 * Math.ceil(rows / BAND_ROWS));
  const allocations = [bands];
  for (let top = 0, end = 0; top < rows; top = end) {
    while (end < rows && indptr[end] - indptr[top] + end - top < BATCH_ENTRIES) end = Math.min(rows, end + BAND_ROWS);
    allocations.push(storeBands(context, matrix, scale, [top, end], bands + (4 * top) / BAND_ROWS));
  }
  return { rows, cols, entries: nnz, allocations, bands };
}

/** Rows `first` to `first + count − 1` of a product. */
export function multiplyRows(
  context: CpuContext,
  kernels: WasmKernels,
  { matrix, x, y }: Product,
  first: number,
  count: number,
): void {
  const stored = matrix as CpuSparse;
  const [from, to] = [context.address(x), context.address(y, first)];
  const [fromStride, toStride] = [context.panel(x).stride, context.panel(y).stride];
  if ('bands' in stored) {
    kernels.slicedProduct(count, x.cols, stored.bands + (4 * first) / BAND_ROWS, from, fromStride, to, toStride);
    return;
  }
  const multiply = context.complex ? kernels.sparseProductComplex : kernels.sparseProduct;
  for (let j = 0; j < x.cols; j++) {
    multiply(count, stored.starts + 4 * first, stored.offsets, stored.values, from + j * fromStride, to + j * toStride);
  }
}

/** The slabs depend on the matrix alone, so the bits do not depend on the threads. */
export function transposeProductOnCpu(context: CpuContext, { y, matrix, x, image }: TransposeProductArgs): void {
  const { workspace } = context;
  const { rows, cols, entries, bands } = matrix as SlicedRows;
  const slabs = Math.min(SLABS.most, 2 * Math.round(entries / (2 * SLABS.entriesPerSum * cols))) || 1;
  const spare = workspace.scratch('slab sums', 8 * cols * slabs);
  const images = image ? workspace.taskScratch('band of a product', 8 * BAND_ROWS) : 0;
  const edge = (slab: number): number => Math.min(rows, BAND_ROWS * Math.ceil((rows * slab) / (slabs * BAND_ROWS)));
  for (let j = 0; j < x.cols; j++) {
    const output = context.address(y, 0, j);
    const sumOf = (slab: number): number => (slab === 0 ? output : spare + 8 * cols * slab);
    workspace.parallel(slabs, 2 * entries, (kernels, from, to, slot) => {
      for (let slab = from; slab < to; slab++) {
        const [count, list] = [edge(slab + 1) - edge(slab), bands + 4 * Math.floor(edge(slab) / BAND_ROWS)];
        kernels.setToZero(cols, sumOf(slab));
        if (!image) kernels.addTransposeProduct(count, list, context.address(x, edge(slab), j), sumOf(slab));
        else
          kernels.addNormalProduct(count, list, context.address(x, 0, j), images + 8 * BAND_ROWS * slot, sumOf(slab));
      }
    });
    for (let slab = 1; slab < slabs; slab++) workspace.kernels.combine2(cols, output, 1, output, 1, sumOf(slab));
  }
}
