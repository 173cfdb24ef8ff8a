// Where handles live in WebAssembly memory. Complex numbers are stored as (re, im) pairs.

import { type AnyDense, DenseMatrix } from '../../matrix/dense.ts';
import type { Block, Storage, Table } from '../block.ts';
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

/** What a kernel's CPU half is given. */
export class CpuContext {
  readonly workspace: Workspace;
  readonly complex: boolean;
  /** Real numbers in one entry. */
  readonly width: number;
  readonly entryBytes: number;

  constructor(workspace: Workspace, complex: boolean) {
    this.workspace = workspace;
    this.complex = complex;
    this.width = complex ? 2 : 1;
    this.entryBytes = 8 * this.width;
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

  write(block: Block, values: AnyDense, scale = 1): void {
    for (let j = 0; j < block.cols; j++)
      this.store(this.address(block, 0, j), values, j * block.rows, block.rows, scale);
  }

  read(block: Block): AnyDense {
    const { rows, cols } = block;
    const values = DenseMatrix.zeros(rows, cols, this.complex);
    const { re, im } = values;
    const { f64 } = this.workspace;
    for (let j = 0; j < cols; j++) {
      const from = this.address(block, 0, j) / 8;
      if (!im) re.set(f64.subarray(from, from + rows), j * rows);
      for (let i = 0; im && i < rows; i++) {
        re[i + j * rows] = f64[from + 2 * i];
        im[i + j * rows] = f64[from + 2 * i + 1];
      }
    }
    return values;
  }
}
