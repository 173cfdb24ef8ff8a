// A sparse matrix on the GPU, cut into tiles that fit a binding: panels of columns, so that the part of x that a
// tile reads fits too, and within a panel runs of rows. Most matrices are a single tile.

import type { AnySparse } from '../../matrix/sparse.ts';
import type { SparseStorage } from '../block.ts';
import { Block } from '../block.ts';
import type { GpuContext, RowPiece } from './context.ts';
import type { GpuTable } from './memory.ts';
import { Packer } from './packer.ts';

/** Slices of 32 rows: a warp on most GPUs. */
const SLICE_BITS = 5;
const SLICE = 2 ** SLICE_BITS;
/** Sliced ELL is chosen while its padding adds no more than this. */
const MOST_PADDED = 1.2;

/** The longest row that one thread takes. In a matrix with longer ones, a team's coalesced reads pay from a warp's width. */
const SHORT_ROW = { software: 256, alone: 128, besideLonger: 32 };

export interface Tile {
  readonly firstRow: number;
  readonly rows: number;
  /** 0 for CSR, and otherwise the rows of a slice, as a power of two. */
  readonly sliceBits: number;
  /**
   * The slices' starts; from `firstIndex` the columns within the panel; then the number, start and end of each long
   * row; and for jagged slices, from `firstMask`, where each one's masks start, and those masks.
   */
  readonly structure: GpuTable;
  readonly firstIndex: number;
  /** 0 unless the slices are jagged. */
  readonly firstMask: number;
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

/** The lengths of a tile's rows, and for each slice the longest of its short ones. */
function measureRows(software: boolean, starts: Int32Array, ends: Int32Array) {
  const rows = starts.length;
  let [entries, longest, longEntries, levels] = [0, 0, 0, 0];
  for (let i = 0; i < rows; i++) longest = Math.max(longest, ends[i] - starts[i]);
  const limit = SHORT_ROW[software ? 'software' : longest <= SHORT_ROW.alone ? 'alone' : 'besideLonger'];
  const depths = new Int32Array(Math.ceil(rows / SLICE));
  const longRows: number[] = [];
  for (let i = 0; i < rows; i++) {
    const length = ends[i] - starts[i];
    entries += length;
    if (length > limit) {
      longRows.push(i);
      longEntries += length;
    } else if (length > depths[i >> SLICE_BITS]) depths[i >> SLICE_BITS] = length;
  }
  for (const depth of depths) levels += depth;
  return { entries, limit, longRows, longEntries, depths, levels };
}

function placePadded(
  packer: Packer,
  starts: Int32Array,
  ends: Int32Array,
  depths: Int32Array,
  slices: Uint32Array,
): void {
  const levels = new Int32Array(SHORT_ROW.software).map((_, k) => k * SLICE);
  for (let slice = 0; slice < depths.length; slice++) {
    const first = packer.reserve(SLICE * depths[slice]);
    for (let i = slice * SLICE, end = Math.min(starts.length, i + SLICE); i < end; i++)
      packer.place(starts[i], ends[i], first + (i & (SLICE - 1)), levels);
    slices[slice + 1] = packer.filled;
  }
}

function placeInOrder(packer: Packer, starts: Int32Array, ends: Int32Array, slices: Uint32Array): void {
  for (let i = 0; i < starts.length; i++) {
    packer.append(starts[i], ends[i]);
    slices[i + 1] = packer.filled;
  }
}

/**
 * Level k of a jagged slice holds entry k of each short row that has one, with no padding, and a mask of those rows.
 * Before these masks comes that of the short rows. `masks` starts with where each slice's begin, counted from its start.
 */
function placeJagged(
  packer: Packer,
  starts: Int32Array,
  ends: Int32Array,
  limit: number,
  depths: Int32Array,
  slices: Uint32Array,
  masks: Uint32Array,
): void {
  const [next, reaching] = [new Int32Array(limit), new Int32Array(limit + 1)];
  let mask = depths.length;
  for (let slice = 0; slice < depths.length; slice++) {
    const first = slice * SLICE;
    const end = Math.min(starts.length, first + SLICE);
    const depth = depths[slice];
    masks[slice] = mask;
    // Each row is marked at its last level, and so reaches all those before.
    for (let i = first; i < end; i++) {
      const length = ends[i] - starts[i];
      if (length > limit) continue;
      masks[mask + length] |= 1 << (i - first);
      reaching[length]++;
    }
    for (let k = depth; k > 0; k--) {
      masks[mask + k - 1] |= masks[mask + k];
      reaching[k - 1] += reaching[k];
    }
    let count = 0;
    for (let k = 0; k < depth; k++) {
      next[k] = count;
      count += reaching[k + 1];
      reaching[k + 1] = 0;
    }
    const place = packer.reserve(count);
    for (let i = first; i < end; i++) {
      const length = ends[i] - starts[i];
      if (length > limit) continue;
      packer.place(starts[i], ends[i], place, next);
      for (let k = 0; k < length; k++) next[k]++;
    }
    mask += depths[slice] + 1;
    slices[slice + 1] = packer.filled;
  }
}

/** `room` is the most entries that padding or masks may bring the tile to. With none, it is CSR. */
function storeTile(
  context: GpuContext,
  matrix: AnySparse,
  scale: number,
  panel: PanelRows,
  [firstRow, end]: RowPiece,
  room: number,
): Tile {
  const { memory, type, software } = context;
  const [rows, starts, ends] = [
    end - firstRow,
    panel.starts.subarray(firstRow, end),
    panel.ends.subarray(firstRow, end),
  ];
  const { entries, limit, longRows, longEntries, depths, levels } = measureRows(software, starts, ends);
  const [listed, maskWords] = [3 * longRows.length, 2 * depths.length + levels];
  const spare = room - depths.length - 1 - listed;
  const isPadded = longRows.length === 0 && SLICE * levels <= Math.min(MOST_PADDED * entries, spare);
  // Coalesced reads gain a software adapter nothing.
  const isJagged = !isPadded && !software && entries + maskWords <= spare;
  const isSliced = isPadded || isJagged;
  const [firstIndex, count] = [(isSliced ? depths.length : rows) + 1, isPadded ? SLICE * levels : entries];
  const firstMask = isJagged ? firstIndex + count + listed : 0;
  // The columns lie between these two parts of the structure.
  const [head, tail] = [new Uint32Array(firstIndex), new Uint32Array(listed + (isJagged ? maskWords : 0))];
  const length = head.length + count + tail.length;
  const [structure, values] = [4 * length, count * memory.entryBytes].map((bytes) => memory.tableSlot(bytes));
  const packer = new Packer(type, matrix, scale, panel.firstCol, count, (first, columns, words) => {
    memory.write(structure, 4 * (firstIndex + first), columns);
    memory.write(values, first * memory.entryBytes, words);
  });
  if (isJagged) placeJagged(packer, starts, ends, limit, depths, head, tail.subarray(listed));
  else if (isPadded) placePadded(packer, starts, ends, depths, head);
  else placeInOrder(packer, starts, ends, head);
  longRows.forEach((i, at) => {
    const from = isJagged ? packer.filled : head[i];
    if (isJagged) packer.append(starts[i], ends[i]);
    tail.set([i, from, from + ends[i] - starts[i]], 3 * at);
  });
  packer.flush();
  memory.write(structure, 0, head);
  memory.write(structure, 4 * (firstIndex + count), tail);
  return {
    firstRow,
    rows,
    longRows,
    longestShortRow: limit,
    sliceBits: isSliced ? SLICE_BITS : 0,
    firstIndex,
    firstMask,
    structure: { length, slot: structure },
    values: new Block(memory.storageIn(values, 0, count, 1)),
    team: longEntries > 256 * longRows.length ? 64 : 16,
  };
}

/** A `refillable` matrix keeps its values in the order of CSR. */
export function storeSparse(context: GpuContext, matrix: AnySparse, scale: number, refillable: boolean): GpuSparse {
  const { rows, cols, indptr, indices } = matrix;
  const { shardBytes, entryBytes } = context.memory;
  // A row costs its start and perhaps three words among the long rows, and the tile one last start.
  const maxWords = Math.floor(shardBytes / 4) - 1;
  const maxEntries = Math.min(Math.floor(shardBytes / entryBytes), maxWords - 4);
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
      if (indptr[rows] <= maxEntries && indptr[rows] + 4 * rows <= maxWords) end = rows;
      for (let entries = 0; end < rows; end++) {
        entries += ends[end] - starts[end];
        if (entries > maxEntries || entries + 4 * (end + 1 - firstRow) > maxWords) break;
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
