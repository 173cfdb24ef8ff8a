// Sparse matrices in a workspace, and their products with strips of rows.

import type { AnySparse } from '../../matrix/sparse.ts';
import type { SparseStorage } from '../block.ts';
import type { Product, SparseUse } from '../operations.ts';
import type { CpuContext } from './context.ts';
import type { WasmKernels } from './kernels.generated.ts';

/** A product must start at a multiple of this many rows. */
export const BAND_ROWS = 256;
/** Rows are sliced about this many entries at a time, so that no second copy of the matrix is held. */
const BATCH_ENTRIES = 2 ** 15;
/** The work of storing an entry. */
const STORING_WORK = 25;

interface Stored extends SparseStorage {
  readonly entries: number;
  readonly allocations: readonly number[];
}

/** A complex matrix, as the arrays of wasm/sparse.ts. */
interface StoredRows extends Stored {
  readonly values: number;
  readonly starts: number;
  readonly offsets: number;
}

/** A real matrix, as the list of the bands of wasm/slices.ts. */
export interface SlicedRows extends Stored {
  readonly bands: number;
}

export type CpuSparse = StoredRows | SlicedRows;

function storeCompressed(context: CpuContext, matrix: AnySparse, scale: number): StoredRows {
  const { rows, cols, nnz, indptr, indices } = matrix;
  const { workspace, entryBytes } = context;
  const values = workspace.allocate(nnz * (entryBytes + 4) + 4 * (rows + 1));
  const offsets = values + nnz * entryBytes;
  const starts = offsets + 4 * nnz;
  workspace.i32.set(indptr, starts / 4);
  context.inPieces(nnz, STORING_WORK * nnz, (from, to) => {
    const { i32 } = workspace;
    context.store(values + from * entryBytes, matrix, from, to - from, scale);
    for (let at = from, first = offsets / 4; at < to; at++) i32[first + at] = indices[at] * entryBytes;
  });
  return { rows, cols, entries: nnz, allocations: [values], values, offsets, starts };
}

/**
 * Slices a real matrix batch by batch, in pieces. `load` puts some of its values at an address, and `home` gives the address for a
 * batch's bytes. Unless it `mayNarrow` the values, the layout depends on the pattern alone.
 */
export function sliceRows(
  context: CpuContext,
  { rows, cols, nnz, indptr, indices }: AnySparse,
  list: number,
  load: (address: number, first: number, count: number) => void,
  home: (bytes: number) => number,
  mayNarrow = false,
): void {
  const { workspace } = context;
  const slice = (top: number, end: number): void => {
    const [height, first, count] = [end - top, indptr[top], indptr[end] - indptr[top]];
    const [bands, listed] = [Math.ceil(height / BAND_ROWS), list + (4 * top) / BAND_ROWS];
    const sizes = [8 * count, 4 * count + 4, 4 * (height + 1), 4096, 13 * count + 8 * height + 10_240 * bands];
    const [values, aligned, starts, work, sliced] = sizes.map((bytes, at) => workspace.scratch(`slicing ${at}`, bytes));
    // A copy into shared memory is several times slower unless both sides are aligned alike.
    const columns = aligned + 4 * (first % 2);
    load(values, first, count);
    workspace.i32.set(indices.subarray(first, first + count), columns / 4);
    workspace.i32.set(indptr.subarray(top, end + 1), starts / 4);
    const bytes = workspace.kernels.sliceRows(height, cols, starts, columns, values, work, listed, sliced, mayNarrow);
    const address = home(bytes);
    workspace.i32.copyWithin(address / 4, sliced / 4, (sliced + bytes) / 4);
    for (let band = 0; band < bands; band++) workspace.i32[listed / 4 + band] += address;
  };
  const edges = [0];
  for (let top = 0, end = 0; top < rows; top = end) {
    while (end < rows && indptr[end] - indptr[top] + end - top < BATCH_ENTRIES) end = Math.min(rows, end + BAND_ROWS);
    edges.push(end);
  }
  context.inPieces(edges.length - 1, STORING_WORK * nnz, (from, to) => {
    for (let batch = from; batch < to; batch++) slice(edges[batch], edges[batch + 1]);
  });
}

/** A large matrix is stored only as the context's pieces run. */
export function storeSparse(context: CpuContext, matrix: AnySparse, scale: number, use: SparseUse): CpuSparse {
  if (context.complex) return storeCompressed(context, matrix, scale);
  const { workspace } = context;
  const { rows, cols, nnz } = matrix;
  const bands = workspace.allocate(4 * Math.ceil(rows / BAND_ROWS));
  const allocations = [bands];
  const load = (address: number, first: number, count: number) => context.store(address, matrix, first, count, scale);
  const home = (bytes: number): number => allocations[allocations.push(workspace.allocate(bytes)) - 1];
  sliceRows(context, matrix, bands, load, home, use !== 'refill');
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
  for (let j = 0; j < x.cols; j++) {
    const starts = stored.starts + 4 * first;
    kernels.sparseProductComplex(
      count,
      starts,
      stored.offsets,
      stored.values,
      from + j * fromStride,
      to + j * toStride,
    );
  }
}
