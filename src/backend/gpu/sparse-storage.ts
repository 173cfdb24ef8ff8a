// A sparse matrix on the GPU, cut into tiles that fit a binding: panels of columns, so that the part of x that a
// tile reads fits too, and within a panel runs of rows. Most matrices are a single tile.
import type { AnySparse } from '../../matrix/sparse.ts';
import { Block } from '../block.ts';
import type { SparseStorage } from '../operations.ts';
import type { GpuContext } from './context.ts';
import { encode } from './encoding.ts';
import type { GpuTable } from './memory.ts';

export interface Tile {
  readonly firstRow: number;
  readonly rows: number;
  /** The row starts, the column indices within the panel, and the numbers of the long rows. */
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
}

/** Row i of a panel is at positions `starts[i]` to `ends[i] − 1` of the matrix's arrays. */
interface PanelRows {
  readonly firstCol: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

function storeTile(
  context: GpuContext,
  matrix: AnySparse,
  scale: number,
  panel: PanelRows,
  firstRow: number,
  rows: number,
): Tile {
  const { memory, type, software } = context;
  const { firstCol, starts, ends } = panel;
  // On hardware a team's coalesced reads pay from about a warp's width; in software only very long rows need one.
  const longestShortRow = software ? 256 : 32;
  const longRows: number[] = [];
  let [count, longEntries] = [0, 0];
  for (let i = 0; i < rows; i++) {
    const length = ends[firstRow + i] - starts[firstRow + i];
    count += length;
    if (length <= longestShortRow) continue;
    longRows.push(i);
    longEntries += length;
  }
  const structure = new Uint32Array(rows + 1 + count + longRows.length);
  const parts = { re: new Float64Array(count), im: matrix.complex ? new Float64Array(count) : null };
  const { indices, re, im } = matrix;
  for (let i = 0, to = 0; i < rows; i++) {
    for (let at = starts[firstRow + i]; at < ends[firstRow + i]; at++, to++) {
      structure[rows + 1 + to] = indices[at] - firstCol;
      parts.re[to] = re[at];
      if (parts.im && im) parts.im[to] = im[at];
    }
    structure[i + 1] = to;
  }
  structure.set(longRows, rows + 1 + count);
  return {
    firstRow,
    rows,
    longRows,
    longestShortRow,
    structure: { length: structure.length, slot: memory.filled(structure) },
    values: new Block(memory.storageIn(memory.filled(encode(type, parts, 0, count, scale)), 0, count, 1)),
    team: longEntries > 256 * longRows.length ? 64 : 16,
  };
}

export function storeSparse(context: GpuContext, matrix: AnySparse, scale: number): GpuSparse {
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
      tiles.push(storeTile(context, matrix, scale, { firstCol, starts, ends }, firstRow, end - firstRow));
    }
    panels.push({ firstCol, cols: endCol - firstCol, tiles });
    starts = ends;
  }
  return { rows, cols, panels };
}
