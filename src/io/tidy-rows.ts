// Sorts compressed rows by column and sums their duplicates, in place and with pauses, however long one row is.
import { type AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { fromParts } from '../matrix/values.ts';
import type { Reading } from './reading.ts';

interface RawEntries {
  indices: Int32Array;
  re: Float64Array;
  im: Float64Array | null;
}

export interface RawRows extends RawEntries {
  indptr: Int32Array;
}

/** Up to this length insertion is faster than the passes of a radix sort. */
const SHORT_ROW = 96;
/** The entries and rows to pass between two checkpoints. */
const STRETCH = 2 ** 14;

function insertionSort({ indices, re, im }: RawEntries, start: number, end: number): void {
  for (let at = start + 1; at < end; at++) {
    const j = indices[at];
    if (indices[at - 1] <= j) continue;
    const x = re[at];
    const y = im ? im[at] : 0;
    let to = at;
    for (; to > start && indices[to - 1] > j; to--) {
      indices[to] = indices[to - 1];
      re[to] = re[to - 1];
      if (im) im[to] = im[to - 1];
    }
    indices[to] = j;
    re[to] = x;
    if (im) im[to] = y;
  }
}

const partOf = ({ indices, re, im }: RawEntries, start: number, end: number): RawEntries => ({
  indices: indices.subarray(start, end),
  re: re.subarray(start, end),
  im: im ? im.subarray(start, end) : null,
});

/** Stable, so that duplicates are summed in the file's order. An even number of passes ends in `row`. */
async function radixSort(row: RawEntries, spare: RawEntries, cols: number, reading: Reading): Promise<void> {
  const { length } = row.indices;
  let [source, target] = [row, spare];
  for (let shift = 0; shift < (cols <= 2 ** 16 ? 16 : 32); shift += 8) {
    const [starts, { indices, re, im }, sorted] = [new Int32Array(257), source, target];
    await reading.inSlices(length, (from, to) => {
      for (let at = from; at < to; at++) starts[((indices[at] >> shift) & 255) + 1]++;
    });
    for (let digit = 1; digit < 256; digit++) starts[digit] += starts[digit - 1];
    await reading.inSlices(length, (from, to) => {
      for (let at = from; at < to; at++) {
        const place = starts[(indices[at] >> shift) & 255]++;
        sorted.indices[place] = indices[at];
        sorted.re[place] = re[at];
        if (im && sorted.im) sorted.im[place] = im[at];
      }
    });
    [source, target] = [target, source];
  }
}

/** The first row from `first` on that is not strictly ascending, or else `last`. */
function firstUntidyRow({ indptr, indices }: RawRows, first: number, last: number): number {
  for (let i = first; i < last; i++) {
    for (let at = indptr[i] + 1, end = indptr[i + 1]; at < end; at++) if (indices[at - 1] >= indices[at]) return i;
  }
  return last;
}

function hasRepeats(indices: Int32Array, start: number, end: number): boolean {
  for (let at = start + 1; at < end; at++) if (indices[at - 1] === indices[at]) return true;
  return false;
}

/** Says whether some row has a column twice. */
async function sortRows(rows: number, cols: number, raw: RawRows, reading: Reading): Promise<boolean> {
  const { indptr, indices } = raw;
  let spare = partOf(raw, 0, 0);
  let repeats = false;
  for (let i = 0; i < rows; await reading.checkpoint()) {
    let last = Math.min(rows, i + STRETCH);
    while (last > i + 1 && indptr[last] - indptr[i] > STRETCH) last = (i + last + 1) >> 1;
    for (i = firstUntidyRow(raw, i, last); i < last; i = firstUntidyRow(raw, i + 1, last)) {
      const start = indptr[i];
      const length = indptr[i + 1] - start;
      if (length <= SHORT_ROW) insertionSort(raw, start, start + length);
      else {
        if (spare.re.length < length) {
          spare = {
            indices: new Int32Array(length),
            re: new Float64Array(length),
            im: raw.im && new Float64Array(length),
          };
        }
        await radixSort(partOf(raw, start, start + length), spare, cols, reading);
      }
      repeats ||= hasRepeats(indices, start, start + length);
    }
  }
  return repeats;
}

/** Sums neighbours with the same column, and gives the number of entries that are left. */
async function sumRepeats({ indptr, indices, re, im }: RawRows, reading: Reading): Promise<number> {
  let [i, kept] = [0, 0];
  await reading.inSlices(indices.length, (from, to) => {
    for (let at = from; at < to; at++) {
      const isFirst = indptr[i] === at;
      while (indptr[i] === at) indptr[i++] = kept;
      const repeated = !isFirst && indices[at] === indices[kept - 1];
      const place = repeated ? kept - 1 : kept++;
      indices[place] = indices[at];
      re[place] = repeated ? re[place] + re[at] : re[at];
      if (im) im[place] = repeated ? im[place] + im[at] : im[at];
    }
  });
  indptr.fill(kept, i);
  return kept;
}

/** The matrix takes the arrays over. */
export async function tidyRows(rows: number, cols: number, raw: RawRows, reading: Reading): Promise<AnySparse> {
  const { indptr, indices, re, im } = raw;
  if (!(await sortRows(rows, cols, raw, reading)))
    return new SparseMatrix(rows, cols, indptr, indices, fromParts(re, im));
  const count = await sumRepeats(raw, reading);
  const kept = { indices: new Int32Array(count), re: new Float64Array(count), im: im && new Float64Array(count) };
  await reading.inSlices(count, (from, to) => {
    for (const part of ['indices', 're', 'im'] as const) kept[part]?.set(raw[part]?.subarray(from, to) ?? [], from);
  });
  return new SparseMatrix(rows, cols, indptr, kept.indices, fromParts(kept.re, kept.im));
}
