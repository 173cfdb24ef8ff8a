// A sparse matrix on the GPU, cut into tiles that fit a binding: panels of columns, so that the part of x that a
// tile reads fits too, and within a panel runs of rows. Most matrices are a single tile.

import type { AnySparse } from '../../matrix/sparse.ts';
import type { SparseStorage } from '../block.ts';
import { Block } from '../block.ts';
import type { GpuContext, RowPiece } from './context.ts';
import { encode } from './encoding.ts';
import type { GpuTable } from './memory.ts';

/** Slices of 32 rows: a warp on most GPUs. */
const SLICE_BITS = 5;
/** Sliced ELL is chosen while its padding adds no more than this. */
const MOST_PADDED = 1.2;

export interface Tile {
  readonly firstRow: number;
  readonly rows: number;
  /** 0 for CSR, and otherwise the rows of a slice of sliced ELL, as a power of two. */
  readonly sliceBits: number;
  readonly firstIndex: number;
  /** The slices' starts, from `firstIndex` the columns within the panel, and then the numbers of the long rows. */
  readonly structure: GpuTable;
  readonly values: Block;
  /** Rows with more than `longestShortRow` entries, in order. */
  readonly longRows: readonly number[];
  readonly longestShortRow: number;
  /** Threads that share a long row. */
  readonly team: number;
}

export interface SparsePanel {
  readonly firstCol: number;
  readonly cols: number;
  readonly tiles: readonly Tile[];
}

export interface GpuSparse extends SparseStorage {
  readonly panels: readonly SparsePanel[];
  readonly transpose?: GpuSparse;
}

/** Row i of a panel is at positions `starts[i]` to `ends[i] − 1` of the matrix's arrays. */
interface PanelRows {
  readonly firstCol: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Where each slice of 2^bits rows starts, when its rows are padded to the length of its longest. */
function sliceStarts(lengths: Int32Array, bits: number): Float64Array {
  const starts = new Float64Array(Math.ceil(lengths.length / 2 ** bits) + 1);
  for (let i = 0; i < lengths.length; i++)
    starts[(i >> bits) + 1] = Math.max(starts[(i >> bits) + 1], lengths[i] * 2 ** bits);
  for (let slice = 1; slice < starts.length; slice++) starts[slice] += starts[slice - 1];
  return starts;
}

/** `room` is the most entries that padding may bring the tile to. */
function storeTile(
  context: GpuContext,
  matrix: AnySparse,
  scale: number,
  panel: PanelRows,
  [firstRow, end]: RowPiece,
  room: number,
): Tile {
  const { memory, type, software } = context;
  const { firstCol, starts, ends } = panel;
  const rows = end - firstRow;
  const lengths = new Int32Array(rows);
  // On hardware a team's coalesced reads pay from about a warp's width; in software only very long rows need one.
  const longestShortRow = software ? 256 : 32;
  const longRows: number[] = [];
  let [entries, longEntries] = [0, 0];
  for (let i = 0; i < rows; i++) {
    lengths[i] = ends[firstRow + i] - starts[firstRow + i];
    entries += lengths[i];
    if (lengths[i] <= longestShortRow) continue;
    longRows.push(i);
    longEntries += lengths[i];
  }
  const sliced = longRows.length === 0 ? sliceStarts(lengths, SLICE_BITS) : null;
  const isEven = sliced !== null && sliced[sliced.length - 1] <= Math.min(MOST_PADDED * entries, room - sliced.length);
  const [sliceBits, slices] = isEven ? [SLICE_BITS, sliced] : [0, sliceStarts(lengths, 0)];
  const [firstIndex, count, height] = [slices.length, slices[slices.length - 1], 2 ** sliceBits];
  const structure = new Uint32Array(firstIndex + count + longRows.length);
  const parts = { re: new Float64Array(count), im: matrix.complex ? new Float64Array(count) : null };
  const { indices, re, im } = matrix;
  for (let i = 0; i < rows; i++) {
    for (
      let at = starts[firstRow + i], to = slices[i >> sliceBits] + (i % height);
      at < ends[firstRow + i];
      at++, to += height
    ) {
      structure[firstIndex + to] = indices[at] - firstCol;
      parts.re[to] = re[at];
      if (parts.im && im) parts.im[to] = im[at];
    }
  }
  structure.set(slices);
  structure.set(longRows, firstIndex + count);
  return {
    firstRow,
    rows,
    longRows,
    longestShortRow,
    sliceBits,
    firstIndex,
    structure: { length: structure.length, slot: memory.filled(structure) },
    values: new Block(memory.storageIn(memory.filled(encode(type, parts, 0, count, scale)), 0, count, 1)),
    team: longEntries > 256 * longRows.length ? 64 : 16,
  };
}

/** A `refillable` matrix keeps its values in the order of CSR. */
export function storeSparse(context: GpuContext, matrix: AnySparse, scale: number, refillable: boolean): GpuSparse {
  const { rows, cols, indptr, indices } = matrix;
  const { shardBytes, entryBytes } = context.memory;
  // A row costs its start and perhaps a place among the long rows, and the tile one last start.
  const maxWords = Math.floor(shardBytes / 4) - 1;
  const maxEntries = Math.min(Math.floor(shardBytes / entryBytes), maxWords - 2);
  const panels: SparsePanel[] = [];
  let starts = indptr.subarray(0, rows);
  for (let firstCol = 0; firstCol < cols; firstCol += maxEntries) {
    const endCol = Math.min(cols, firstCol + maxEntries);
    const ends =
      endCol === cols
        ? indptr.subarray(1)
        : starts.map((start, i) => {
            let at = start;
            while (at < indptr[i + 1] && indices[at] < endCol) at++;
            return at;
          });
    const tiles: Tile[] = [];
    for (let firstRow = 0, end = 0; firstRow < rows; firstRow = end) {
      for (let entries = 0; end < rows; end++) {
        entries += ends[end] - starts[end];
        if (entries > maxEntries || entries + 2 * (end + 1 - firstRow) > maxWords) break;
      }
      tiles.push(
        storeTile(context, matrix, scale, { firstCol, starts, ends }, [firstRow, end], refillable ? 0 : maxEntries),
      );
    }
    panels.push({ firstCol, cols: endCol - firstCol, tiles });
    starts = ends;
  }
  return { rows, cols, panels };
}
