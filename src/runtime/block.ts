import { invariant } from '../core/errors.ts';

/** Memory that an executor owns. Only that executor knows what else it holds. */
export interface Storage {
  readonly rows: number;
  readonly cols: number;
  /** Small storage shares one buffer, so scalar expressions can reach it. */
  readonly small: boolean;
}

/**
 * A handle on a column-major matrix on the device, or on a rectangle of one. A vector is a block of one column.
 * A scalar is a small block of one row, and each of its columns is a lane.
 */
export class Block {
  readonly storage: Storage;
  readonly firstRow: number;
  readonly firstCol: number;
  readonly rows: number;
  readonly cols: number;

  constructor(storage: Storage, firstRow = 0, firstCol = 0, rows = storage.rows, cols = storage.cols) {
    this.storage = storage;
    this.firstRow = firstRow;
    this.firstCol = firstCol;
    this.rows = rows;
    this.cols = cols;
  }

  /** The rows×cols rectangle whose first entry is (row, col). */
  view(row: number, col: number, rows: number, cols: number): Block {
    if (!(Math.min(row, col, rows, cols) >= 0 && row + rows <= this.rows && col + cols <= this.cols)) {
      invariant(false, `view ${rows}×${cols} at (${row}, ${col}) of a ${this.rows}×${this.cols} block`);
    }
    return new Block(this.storage, this.firstRow + row, this.firstCol + col, rows, cols);
  }

  column(j: number): Block {
    return this.view(0, j, this.rows, 1);
  }

  /** Columns `from` to `to − 1`. */
  columns(from: number, to = this.cols): Block {
    return this.view(0, from, this.rows, to - from);
  }

  /** Rows `from` to `to − 1`. */
  rowRange(from: number, to = this.rows): Block {
    return this.view(from, 0, to - from, this.cols);
  }

  /** One entry; of a small block, this is a scalar. */
  at(i: number, j = 0): Block {
    return this.view(i, j, 1, 1);
  }

  get isEmpty(): boolean {
    return this.rows === 0 || this.cols === 0;
  }

  hasShapeOf(other: Block): boolean {
    return this.rows === other.rows && this.cols === other.cols;
  }

  equals(other: Block): boolean {
    const samePlace = this.firstRow === other.firstRow && this.firstCol === other.firstCol;
    return this.storage === other.storage && samePlace && this.hasShapeOf(other);
  }

  overlaps(other: Block): boolean {
    return (
      this.storage === other.storage &&
      Math.max(this.firstRow, other.firstRow) < Math.min(this.firstRow + this.rows, other.firstRow + other.rows) &&
      Math.max(this.firstCol, other.firstCol) < Math.min(this.firstCol + this.cols, other.firstCol + other.cols)
    );
  }
}

/** A 1×lanes small block. */
export type Scalar = Block;

/** A sparse matrix in an executor's memory. */
export interface SparseStorage {
  readonly rows: number;
  readonly cols: number;
}

/** Integers in an executor's memory, for kernels that follow indices. */
export interface Table {
  readonly length: number;
}
