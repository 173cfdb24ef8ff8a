// Collects entries as they arrive, in blocks, so that memory follows the data and never a header's claim.
import { type AnyDense, DenseMatrix } from '../matrix/dense.ts';
import { type AnySparse, SparseMatrix } from '../matrix/sparse.ts';
import { fromParts } from '../matrix/values.ts';
import { badFile } from './reading.ts';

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
    this.blocks[this.length++ >> BLOCK_BITS][offset] = value;
  }

  at(index: number): number {
    return this.blocks[index >> BLOCK_BITS][index & BLOCK_MASK];
  }
}

/** A dense matrix from the columns of its stored triangle, with the parts of a complex entry side by side. */
export function assembleDense(list: NumberList, rows: number, cols: number, complex: boolean, symmetry: Symmetry) {
  const matrix: AnyDense = DenseMatrix.zeros(rows, cols, complex);
  const { re, im } = matrix;
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  for (let j = 0, at = 0; j < cols; j++) {
    for (let i = firstStoredRow(symmetry, j); i < rows; i++) {
      re[i + j * rows] = list.at(at++);
      if (im) im[i + j * rows] = list.at(at++);
      if (symmetry === 'general' || i === j) continue;
      re[j + i * rows] = realSign * re[i + j * rows];
      if (im) im[j + i * rows] = imaginarySign * im[i + j * rows];
    }
  }
  return matrix;
}

/** Entries with 0-based indices that the caller has checked. */
export class EntryList {
  length = 0;
  private readonly complex: boolean;
  /** Row and column side by side, and likewise the parts of a complex value. */
  private readonly positions: Int32Array[] = [];
  private readonly values: Float64Array[] = [];
  private hasLower = false;
  private hasUpper = false;

  constructor(complex: boolean) {
    this.complex = complex;
  }

  /** Whether there are entries off the diagonal, and all on one side of it. */
  get isTriangular(): boolean {
    return this.hasLower !== this.hasUpper;
  }

  push(i: number, j: number, re: number, im: number): void {
    const offset = this.length & BLOCK_MASK;
    if (offset === 0) {
      this.positions.push(new Int32Array(2 << BLOCK_BITS));
      this.values.push(new Float64Array((this.complex ? 2 : 1) << BLOCK_BITS));
    }
    const block = this.length++ >> BLOCK_BITS;
    this.positions[block][2 * offset] = i;
    this.positions[block][2 * offset + 1] = j;
    if (this.complex) {
      this.values[block][2 * offset] = re;
      this.values[block][2 * offset + 1] = im;
    } else this.values[block][offset] = re;
    if (i > j) this.hasLower = true;
    else if (i < j) this.hasUpper = true;
  }

  /** Sums duplicates. With a symmetry, an entry whose mirror image is also listed is not counted twice. */
  assemble(rows: number, cols: number, symmetry: Symmetry, base = 1): AnySparse {
    if (symmetry === 'general' || !(this.hasLower && this.hasUpper)) return this.compress(rows, cols, symmetry);
    return completeMirror(this.compress(rows, cols, 'general'), symmetry, base);
  }

  /** A counting sort by row. It is stable, so a file in row or column order needs no further sorting. */
  private compress(rows: number, cols: number, symmetry: Symmetry): AnySparse {
    const mirrored = symmetry !== 'general';
    const [realSign, imaginarySign] = mirrorSigns(symmetry);
    // Shifted by one place, the array is the cursor of each row while it fills, and `indptr` afterwards.
    const cursors = new Int32Array(rows + 2);
    const sizeOf = (block: number): number => Math.min(BLOCK_MASK + 1, this.length - (block << BLOCK_BITS));
    this.positions.forEach((positions, block) => {
      for (let at = 0, end = 2 * sizeOf(block); at < end; at += 2) {
        cursors[positions[at] + 2]++;
        if (mirrored && positions[at] !== positions[at + 1]) cursors[positions[at + 1] + 2]++;
      }
    });
    for (let i = 2; i < rows + 2; i++) cursors[i] += cursors[i - 1];
    const count = cursors[rows + 1];
    const [indices, re] = [new Int32Array(count), new Float64Array(count)];
    const im = this.complex ? new Float64Array(count) : null;
    this.positions.forEach((positions, block) => {
      const values = this.values[block];
      for (let at = 0, end = sizeOf(block); at < end; at++) {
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
    });
    return SparseMatrix.fromUnsortedRows(rows, cols, cursors.slice(0, rows + 1), indices, fromParts(re, im));
  }
}

/** Adds the mirror images that are missing. Those that are present must agree. */
function completeMirror(matrix: AnySparse, symmetry: Symmetry, base: number): AnySparse {
  const { rows, indptr, indices, re, im } = matrix;
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  const lower = new EntryList(matrix.complex);
  for (let i = 0; i < rows; i++) {
    for (let at = indptr[i]; at < indptr[i + 1]; at++) {
      const j = indices[at];
      const [x, y] = [re[at], im ? im[at] : 0];
      const image = i < j ? matrix.find(j, i) : -1;
      if (i >= j) lower.push(i, j, x, y);
      else if (image < 0) lower.push(j, i, realSign * x, imaginarySign * y);
      else if (
        Math.hypot(re[image] - realSign * x, im ? im[image] - imaginarySign * y : 0) >
        1e-14 * Math.hypot(x, y)
      ) {
        const pair = `(${i + base}, ${j + base}) and (${j + base}, ${i + base})`;
        throw badFile(`The matrix should be ${symmetry}, but entries ${pair} are both given and disagree.`);
      }
    }
  }
  return lower.assemble(rows, rows, symmetry);
}
