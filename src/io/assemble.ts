// Collects entries as they arrive, in blocks, so that memory follows the data and never a header's claim.
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import type { AnySparse } from '../matrix/sparse.ts';
import { badFile, type Reading } from './reading.ts';
import { type RawRows, tidyRows } from './tidy-rows.ts';

export type Symmetry = 'general' | 'symmetric' | 'skew-symmetric' | 'hermitian';
export const SYMMETRIES: readonly Symmetry[] = ['general', 'symmetric', 'skew-symmetric', 'hermitian'];

/** The factors that turn the real and imaginary parts of an entry into those of its mirror image. */
export const mirrorSigns = (symmetry: Symmetry): [number, number] => [
  symmetry === 'skew-symmetric' ? -1 : 1,
  symmetry === 'symmetric' ? 1 : -1,
];

/** The first row of column j that a file with this symmetry stores. */
export const firstStoredRow = (symmetry: Symmetry, j: number): number =>
  symmetry === 'general' ? 0 : symmetry === 'skew-symmetric' ? j + 1 : j;

const BLOCK_BITS = 14;
const BLOCK_MASK = 2 ** BLOCK_BITS - 1;

export class NumberList {
  length = 0;
  private readonly blocks: Float64Array[] = [];

  push(value: number): void {
    const offset = this.length & BLOCK_MASK;
    if (offset === 0) this.blocks.push(new Float64Array(BLOCK_MASK + 1));
    this.blocks[this.length++ >>> BLOCK_BITS][offset] = value;
  }

  at(index: number): number {
    return this.blocks[index >>> BLOCK_BITS][index & BLOCK_MASK];
  }

  set(index: number, value: number): void {
    this.blocks[index >>> BLOCK_BITS][index & BLOCK_MASK] = value;
  }
}

/** The real and imaginary parts of the entries of a file, by their position in it. */
export interface EntrySource {
  re(at: number): number;
  im: ((at: number) => number) | null;
}

/** The parts of a complex entry are side by side. */
export const interleaved = (list: NumberList, complex: boolean): EntrySource =>
  complex ? { re: (at) => list.at(2 * at), im: (at) => list.at(2 * at + 1) } : { re: (at) => list.at(at), im: null };

export const inParts = (re: NumberList, im: NumberList | null): EntrySource => ({
  re: (at) => re.at(at),
  im: im && ((at) => im.at(at)),
});

export interface DenseStorage {
  rows: number;
  cols: number;
  byRows?: boolean;
  /** With a symmetry, the columns of the lower triangle are stored. */
  symmetry?: Symmetry;
}

export async function assembleDense(source: EntrySource, storage: DenseStorage, reading: Reading): Promise<AnyDense> {
  const { rows, cols, byRows = false, symmetry = 'general' } = storage;
  reading.checkSize(rows, cols, rows * cols);
  const matrix: AnyDense = DenseMatrix.zeros(rows, cols, source.im !== null);
  const { re, im } = matrix;
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  let next = 0;
  await reading.inSlices(rows * cols, (from, to) => {
    for (let at = from, i = from % rows, j = (from - i) / rows; at < to; at++, i++) {
      if (i === rows) [i, j] = [0, j + 1];
      if (i < firstStoredRow(symmetry, j)) continue;
      const place = byRows ? i * cols + j : next++;
      re[at] = source.re(place);
      if (im && source.im) im[at] = source.im(place);
      if (symmetry === 'general' || i === j) continue;
      re[j + i * rows] = realSign * re[at];
      if (im) im[j + i * rows] = imaginarySign * im[at];
    }
  });
  return matrix;
}

export interface CompressedStorage {
  /** The number of rows or columns that `pointers` divides the entries into. */
  majors: number;
  pointers: NumberList;
  /** The number of entries that were read. */
  count: number;
  /** The first pointer. */
  base?: number;
}

/** Calls `visit` with the row or column, and the position, of each entry of a compressed format. */
export async function walkCompressed(
  { majors, pointers, count, base = 0 }: CompressedStorage,
  reading: Reading,
  visit: (major: number, at: number) => void,
  weight = 1,
): Promise<void> {
  const damaged = (): Error => badFile('The file is damaged: its pointers do not rise to the number of entries.');
  if (pointers.length !== majors + 1 || pointers.at(0) !== base || !(pointers.at(majors) - base <= count))
    throw damaged();
  await reading.inSlices(majors, (from, to) => {
    for (let major = from; major < to; major++) if (!(pointers.at(major + 1) >= pointers.at(major))) throw damaged();
  });
  let major = 0;
  const visitSlice = (from: number, to: number): void => {
    for (let at = from; at < to; at++) {
      while (pointers.at(major + 1) - base <= at) major++;
      visit(major, at);
    }
  };
  await reading.inSlices(pointers.at(majors) - base, visitSlice, weight);
}

export interface ListedStorage {
  rows: number;
  cols: number;
  symmetry?: Symmetry;
  /** What to do about mirror entries, counted from 0, that break the symmetry. If it returns, none is mirrored. */
  onConflict?: (i: number, j: number) => void;
}

/** The refusal of mirror entries that disagree, as the file names them. */
export const conflictAt = (i: number | string, j: number | string, symmetry: Symmetry, cure = ''): Error =>
  badFile(
    `The matrix should be ${symmetry}, but entries (${i}, ${j}) and (${j}, ${i}) are both given and disagree.${cure}`,
  );

/** Checked entries, laid out as an `EntryList` keeps them. */
export interface EntryRun {
  count: number;
  positions: Int32Array;
  values: Float64Array;
  hasLower: boolean;
  hasUpper: boolean;
}

/** Entries with 0-based indices. */
export class EntryList {
  length = 0;
  private readonly complex: boolean;
  /** Row and column side by side, and likewise the parts of a complex value. */
  private readonly blocks: [positions: Int32Array, values: Float64Array][] = [];
  private positions: Int32Array = new Int32Array(0);
  private values: Float64Array = new Float64Array(0);
  private hasLower = false;
  private hasUpper = false;

  constructor(complex: boolean) {
    this.complex = complex;
  }

  /** Whether there are entries off the diagonal, and all on one side of it. */
  get isTriangular(): boolean {
    return this.hasLower !== this.hasUpper;
  }

  /** The caller has checked the indices. */
  push(i: number, j: number, re: number, im: number): void {
    const offset = this.length++ & BLOCK_MASK;
    if (offset === 0) this.addBlock();
    this.positions[2 * offset] = i;
    this.positions[2 * offset + 1] = j;
    if (this.complex) {
      this.values[2 * offset] = re;
      this.values[2 * offset + 1] = im;
    } else this.values[offset] = re;
    if (!this.hasLower && i > j) this.hasLower = true;
    if (!this.hasUpper && i < j) this.hasUpper = true;
  }

  pushRun({ count, positions, values, hasLower, hasUpper }: EntryRun): void {
    const parts = this.complex ? 2 : 1;
    for (let from = 0; from < count; ) {
      const offset = this.length & BLOCK_MASK;
      const to = Math.min(count, from + BLOCK_MASK + 1 - offset);
      if (offset === 0) this.addBlock();
      this.positions.set(positions.subarray(2 * from, 2 * to), 2 * offset);
      this.values.set(values.subarray(parts * from, parts * to), parts * offset);
      this.length += to - from;
      from = to;
    }
    this.hasLower ||= hasLower;
    this.hasUpper ||= hasUpper;
  }

  /** Adds entry `at` of a binary file, whose indices may be anything. */
  pushChecked({ rows, cols }: ListedStorage, i: number, j: number, source: EntrySource, at: number): void {
    if (!(Number.isInteger(i) && Number.isInteger(j) && i >= 0 && i < rows && j >= 0 && j < cols)) {
      throw badFile(`The file is damaged: (${i}, ${j}) is not a position in a ${rows}×${cols} matrix.`);
    }
    this.push(i, j, source.re(at), source.im ? source.im(at) : 0);
  }

  /** Sums duplicates. With a symmetry, an entry whose mirror image is also listed is not counted twice. */
  async assemble(storage: ListedStorage, reading: Reading): Promise<AnySparse> {
    const { rows, cols, symmetry = 'general' } = storage;
    const isOneSided = symmetry === 'general' || !(this.hasLower && this.hasUpper);
    const matrix = await this.compress(rows, cols, isOneSided ? symmetry : 'general', reading);
    return isOneSided ? matrix : completeMirror(matrix, storage, reading);
  }

  private addBlock(): void {
    this.positions = new Int32Array(2 << BLOCK_BITS);
    this.values = new Float64Array((this.complex ? 2 : 1) << BLOCK_BITS);
    this.blocks.push([this.positions, this.values]);
  }

  /** A counting sort by row. It is stable, so a file in row or column order needs no further sorting. */
  private async compress(rows: number, cols: number, symmetry: Symmetry, reading: Reading): Promise<AnySparse> {
    const sizeOf = (block: number): number => Math.min(BLOCK_MASK + 1, this.length - (block << BLOCK_BITS));
    // Shifted by one place, the array is the cursor of each row while it fills, and `indptr` afterwards.
    const cursors = new Int32Array(rows + 1);
    for (const [block, [positions]] of this.blocks.entries()) {
      countRows(positions, sizeOf(block), symmetry !== 'general', cursors);
      await reading.checkpoint();
    }
    let count = 0;
    await reading.inSlices(rows, (from, to) => {
      count = startRows(cursors, from, to, count);
    });
    const [indices, re] = [new Int32Array(count), new Float64Array(count)];
    const target = { indptr: cursors, indices, re, im: this.complex ? new Float64Array(count) : null };
    for (const [block, [positions, values]] of this.blocks.entries()) {
      scatterRows(positions, values, sizeOf(block), symmetry, target);
      await reading.checkpoint();
    }
    this.blocks.length = 0;
    return tidyRows(rows, cols, target, reading);
  }
}

function countRows(positions: Int32Array, count: number, mirrored: boolean, cursors: Int32Array): void {
  for (let at = 0; at < 2 * count; at += 2) {
    cursors[positions[at] + 1]++;
    if (mirrored && positions[at] !== positions[at + 1]) cursors[positions[at + 1] + 1]++;
  }
}

/** Turns the lengths of rows into their starts, and gives the start of the next. */
function startRows(cursors: Int32Array, from: number, to: number, first: number): number {
  let start = first;
  for (let i = from; i < to; i++) {
    const length = cursors[i + 1];
    cursors[i + 1] = start;
    start += length;
  }
  return start;
}

function scatterRows(positions: Int32Array, values: Float64Array, count: number, symmetry: Symmetry, target: RawRows) {
  const { indptr: cursors, indices, re, im } = target;
  const mirrored = symmetry !== 'general';
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  for (let at = 0; at < count; at++) {
    const i = positions[2 * at];
    const j = positions[2 * at + 1];
    const to = cursors[i + 1]++;
    indices[to] = j;
    re[to] = values[im ? 2 * at : at];
    if (im) im[to] = values[2 * at + 1];
    if (!mirrored || i === j) continue;
    const image = cursors[j + 1]++;
    indices[image] = i;
    re[image] = realSign * re[to];
    if (im) im[image] = imaginarySign * im[to];
  }
}

/** Adds the mirror images that are missing. Those that are present must agree. */
async function completeMirror(matrix: AnySparse, storage: ListedStorage, reading: Reading): Promise<AnySparse> {
  const { indptr, indices, re, im } = matrix;
  const { symmetry = 'general', onConflict } = storage;
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  const lower = new EntryList(matrix.complex);
  let [i, agrees] = [0, true];
  await reading.inSlices(matrix.nnz, (from, to) => {
    for (let at = from; at < to && agrees; at++) {
      while (indptr[i + 1] <= at) i++;
      const j = indices[at];
      const x = re[at];
      const y = im ? im[at] : 0;
      const image = i < j ? matrix.find(j, i) : -1;
      if (i >= j) lower.push(i, j, x, y);
      else if (image < 0) lower.push(j, i, realSign * x, imaginarySign * y);
      else
        agrees =
          Math.hypot(re[image] - realSign * x, im ? im[image] - imaginarySign * y : 0) <= 1e-14 * Math.hypot(x, y);
      if (agrees) continue;
      if (!onConflict) throw conflictAt(i + 1, j + 1, symmetry);
      onConflict(i, j);
    }
  });
  return agrees ? lower.assemble(storage, reading) : matrix;
}
