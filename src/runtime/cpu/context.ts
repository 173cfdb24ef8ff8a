// Where handles live in WebAssembly memory. Complex numbers are stored as (re, im) pairs.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Block, Storage, Table } from '../block.ts';
import { getThreads, type Task } from './threads.ts';
import type { Workspace } from './workspace.ts';

/** A column-major matrix in a workspace: the byte address of its first entry, and the bytes between columns. */
export interface Panel {
  readonly address: number;
  readonly stride: number;
}

export interface CpuStorage extends Storage, Panel {}

export interface CpuTable extends Table {
  readonly address: number;
}

/** Work between two chances to pause, in entries of a sparse product: some tens of milliseconds. */
const PIECE_WORK = 4e7;
/** The work of one number that is written to fresh pages. */
export const COPY_WORK = 25;

/** What a kernel's CPU half is given. */
export class CpuContext {
  readonly workspace: Workspace;
  readonly complex: boolean;
  /** Real numbers in one entry. */
  readonly width: number;
  readonly entryBytes: number;
  /** What is left of a long stage. The executor runs it, with a chance to pause after each piece. */
  readonly pieces: (() => void)[] = [];

  constructor(workspace: Workspace, complex: boolean) {
    this.workspace = workspace;
    this.complex = complex;
    this.width = complex ? 2 : 1;
    this.entryBytes = 8 * this.width;
  }

  /** Runs `piece` on ranges of the items: at once if the work is short, and otherwise after the CPU half has returned. */
  inPieces(items: number, work: number, piece: (from: number, to: number) => void, leastItems = 1): void {
    const step = Math.max(leastItems, Math.ceil(items / Math.ceil(work / PIECE_WORK || 1)));
    if (step >= items && this.pieces.length === 0) piece(0, items);
    else
      for (let from = 0; from < items; from += step) this.pieces.push(() => piece(from, Math.min(items, from + step)));
  }

  /** `workspace.parallel`, in pieces. Whatever needs its results must come in `afterPieces`. */
  share(items: number, work: number, task: Task): void {
    const piece = (first: number, end: number): void =>
      this.workspace.parallel(end - first, (work * (end - first)) / items, (kernels, from, to, slot) =>
        task(kernels, first + from, first + to, slot),
      );
    if (work <= PIECE_WORK && this.pieces.length === 0) this.workspace.parallel(items, work, task);
    else this.inPieces(items, work, piece, getThreads());
  }

  afterPieces(rest: () => void): void {
    if (this.pieces.length === 0) rest();
    else this.pieces.push(rest);
  }

  /** The byte address of entry (i, j). Divide by 8 to index `workspace.f64`. */
  address(block: Block, i = 0, j = 0): number {
    const { address, stride } = block.storage as CpuStorage;
    return address + (block.firstRow + i) * this.entryBytes + (block.firstCol + j) * stride;
  }

  panel(block: Block): Panel {
    return { address: this.address(block), stride: (block.storage as CpuStorage).stride };
  }

  tableAddress(table: Table): number {
    return (table as CpuTable).address;
  }

  /** Stores scale times entries `from` to `from + count − 1` of a host array at `address`. */
  store(address: number, { re, im }: Pick<AnyDense, 're' | 'im'>, from: number, count: number, scale: number): void {
    const { f64 } = this.workspace;
    const to = address / 8;
    if (this.complex) {
      for (let i = 0; i < count; i++) {
        f64[to + 2 * i] = scale * re[from + i];
        f64[to + 2 * i + 1] = im ? scale * im[from + i] : 0;
      }
      return;
    }
    f64.set(re.subarray(from, from + count), to);
    if (scale !== 1) this.workspace.kernels.combine1(count, address, scale, address);
  }

  /** The reverse of `store`, into a host array of this context's type. */
  load(address: number, { re, im }: Pick<AnyDense, 're' | 'im'>, to: number, count: number): void {
    const { f64 } = this.workspace;
    const from = address / 8;
    if (!im) re.set(f64.subarray(from, from + count), to);
    for (let i = 0; im && i < count; i++) {
      re[to + i] = f64[from + 2 * i];
      im[to + i] = f64[from + 2 * i + 1];
    }
  }

  /** With `inPieces`, a large block is written only as the pieces run. */
  write(block: Block, values: AnyDense, scale = 1, inPieces = false): void {
    this.inRuns(block, inPieces, (address, first, count) => this.store(address, values, first, count, scale));
  }

  /** With `inPieces`, a large result is filled in only as the pieces run. */
  read(block: Block, inPieces = false): AnyDense {
    const values = DenseMatrix.zeros(block.rows, block.cols, this.complex);
    this.inRuns(block, inPieces, (address, first, count) => this.load(address, values, first, count));
    return values;
  }

  /** Visits a block's entries in runs that each lie in one column, and are counted column by column. */
  private inRuns(
    block: Block,
    inPieces: boolean,
    visit: (address: number, first: number, count: number) => void,
  ): void {
    const { rows, cols } = block;
    this.inPieces(rows * cols, Number(inPieces) * COPY_WORK * rows * cols * this.width, (from, to) => {
      for (let first = from, count = 0; first < to; first += count) {
        count = Math.min(to - first, rows - (first % rows));
        visit(this.address(block, first % rows, Math.floor(first / rows)), first, count);
      }
    });
  }
}
