// Real sparse matrices in WebAssembly memory, and the products of them that a multigrid set-up needs. Work goes in
// pieces, between which the event loop gets its turn, and threads share each piece. The bits do not depend on either.

import { readInts, readReals } from '../../linalg/sparse/memory.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import type { WasmKernels } from '../../runtime/cpu/kernels.generated.ts';
import { taskSlots } from '../../runtime/cpu/threads.ts';
import type { Workspace } from '../../runtime/cpu/workspace.ts';
import type { Checkpoint } from '../../runtime/operations.ts';

/** Entries that a pass reads between two checkpoints: a few milliseconds. */
const PIECE = 2 ** 19;
/** A product goes in rounds of this many strips, each of which has so few entries that its rows stay in cache. */
const STRIPS = { count: 12, entries: 2 ** 13 };
/** What a product costs for each entry of its left factor, in entries of a product with a vector. */
const PRODUCT_WORK = 30;

export interface HeldRows {
  readonly rows: number;
  readonly cols: number;
  /** The numbers in each entry, which stand side by side: the matrix has cols·width plain columns. */
  readonly width: number;
  readonly starts: number;
  readonly indices: number;
  readonly values: number;
  /** Points to the three addresses, for the kernels. */
  readonly handle: number;
}

export interface RowProductOptions {
  /** How the entries of the left factor are taken. The default is as they are. */
  readonly entries?: 'nonzero' | 'squared';
  readonly sorted?: boolean;
  /** The product is given up once it has more numbers than this. */
  readonly most?: number;
}

export class Workbench {
  readonly workspace: Workspace;
  readonly checkpoint: Checkpoint;
  private readonly held = new Set<number>();

  constructor(workspace: Workspace, checkpoint: Checkpoint) {
    this.workspace = workspace;
    this.checkpoint = checkpoint;
  }

  /** Memory with any contents, or with every 32-bit word set to `fill`. It lasts until `clear`. */
  allocate(bytes: number, fill?: number): number {
    const address = this.workspace.allocate(bytes);
    this.held.add(address);
    if (fill !== undefined) this.workspace.i32.fill(fill, address / 4, (address + bytes) / 4);
    return address;
  }

  free(...addresses: number[]): void {
    for (const address of addresses) if (this.held.delete(address)) this.workspace.free(address);
  }

  clear(): void {
    this.free(...this.held);
  }

  /** `map` is applied to each real number. */
  store(array: Int32Array | Float64Array, map?: (value: number) => number): number {
    const address = this.allocate(array.byteLength);
    const { i32, f64 } = this.workspace;
    if (map) for (let at = 0; at < array.length; at++) f64[address / 8 + at] = map(array[at]);
    else (array instanceof Int32Array ? i32 : f64).set(array, address / array.BYTES_PER_ELEMENT);
    return address;
  }

  matrix(parts: Omit<HeldRows, 'handle'>): HeldRows {
    return { ...parts, handle: this.store(Int32Array.of(parts.starts, parts.indices, parts.values)) };
  }

  /** The values may be several for each index. */
  load(
    { rows, cols, indptr, indices, re }: Pick<SparseMatrix, 'rows' | 'cols' | 'indptr' | 'indices' | 're'>,
    width = 1,
  ): HeldRows {
    const [starts, columns, values] = [indptr, indices, re].map((array) => this.store(array));
    return this.matrix({ rows, cols, width, starts, indices: columns, values });
  }

  countOf({ starts, rows }: HeldRows): number {
    return this.workspace.i32[starts / 4 + rows];
  }

  /** A copy on the host of a matrix of width 1. */
  read(A: HeldRows): SparseMatrix {
    const [{ workspace }, count] = [this, this.countOf(A)];
    const [indptr, indices] = [readInts(workspace, A.starts, A.rows + 1), readInts(workspace, A.indices, count)];
    return new SparseMatrix(A.rows, A.cols, indptr, indices, readReals(workspace, A.values, count));
  }

  /** Runs a pass over the rows of A. It may be `shared` among threads if it writes only to its own rows. */
  async pass(
    A: HeldRows,
    shared: boolean,
    task: (kernels: WasmKernels, from: number, to: number) => void,
  ): Promise<void> {
    const { workspace } = this;
    const length = (this.countOf(A) + 1) / A.rows + 1;
    for (let top = 0, step = Math.ceil(PIECE / length); top < A.rows; top += step) {
      const rows = Math.min(step, A.rows - top);
      workspace.parallel(rows, shared ? 4 * rows * length : 0, (kernels, from, to) =>
        task(kernels, top + from, top + to),
      );
      await this.checkpoint();
    }
  }

  /** The same matrix with width 1. It shares the values. */
  flattened(A: HeldRows): HeldRows {
    const { rows, cols, width } = A;
    if (width === 1) return A;
    const count = this.countOf(A);
    const [starts, indices] = [this.allocate(4 * (rows + 1)), this.allocate(4 * count * width)];
    const { i32 } = this.workspace;
    for (let i = 0; i <= rows; i++) i32[starts / 4 + i] = width * i32[A.starts / 4 + i];
    for (let at = A.indices / 4, end = at + count, to = indices / 4; at < end; at++)
      for (let c = 0; c < width; c++) i32[to++] = width * i32[at] + c;
    return this.matrix({ rows, cols: cols * width, width: 1, starts, indices, values: A.values });
  }

  /** Pᵀ, and the sums Σᵢ p_ij²·fine_i over each column of P. */
  async transposed(P: HeldRows, fine: number): Promise<[HeldRows, Float64Array]> {
    const [{ cols, handle }, count] = [P, this.countOf(P)];
    const [starts, sums] = [this.allocate(4 * (cols + 2), 0), this.allocate(8 * cols, 0)];
    const [indices, values] = [this.allocate(4 * count), this.allocate(8 * count)];
    const R = this.matrix({ rows: cols, cols: P.rows, width: 1, starts, indices, values });
    await this.pass(P, false, (kernels, from, to) => kernels.transposeRows(from, to, handle, starts, 0, 0, 0));
    const { i32 } = this.workspace;
    for (let at = starts / 4 + 2, end = at + cols; at < end; at++) i32[at] += i32[at - 1];
    await this.pass(P, false, (kernels, from, to) =>
      kernels.transposeRows(from, to, handle, starts, R.handle, fine, sums),
    );
    return [R, readReals(this.workspace, sums, cols)];
  }

  /** A·B for an A of width 1, or null if it is too full. Its pattern depends on the values only for 'nonzero'. */
  async product(
    A: HeldRows,
    B: HeldRows,
    { entries, sorted = false, most = Infinity }: RowProductOptions,
  ): Promise<HeldRows | null> {
    const { workspace } = this;
    const [{ rows }, { cols, width }] = [A, B];
    const mode = [undefined, 'nonzero', 'squared'].indexOf(entries);
    const starts = this.allocate(4 * (rows + 1), 0);
    const startOf = (M: { starts: number }, i: number): number => workspace.i32[M.starts / 4 + i];
    const slotBytes = 8 * cols * (width + 1);
    let C = this.matrix({ rows, cols, width, starts, indices: 0, values: 0 });
    let [capacity, room, staging, sums] = [0, 2 * STRIPS.entries, 0, 0];
    for (let top = 0; top < rows; ) {
      await this.checkpoint();
      // A row is listed before it is known to fit, so there is space for one more.
      const valuesAt = 8 * Math.ceil((room + cols + 1) / 2);
      const stripBytes = valuesAt + 8 * room * width;
      staging ||= this.allocate(STRIPS.count * stripBytes);
      sums ||= this.allocate(taskSlots() * slotBytes, 0);
      const edges = [top];
      for (let end = top; end < rows && edges.length <= STRIPS.count; edges.push(end)) {
        const limit = startOf(A, end) + STRIPS.entries;
        do end++;
        while (end < rows && startOf(A, end) < limit);
      }
      const [strips, bottom] = [edges.length - 1, edges[edges.length - 1]];
      workspace.parallel(strips, PRODUCT_WORK * (startOf(A, bottom) - startOf(A, top)), (kernels, from, to, slot) => {
        const own = sums + slot * slotBytes;
        for (let at = from; at < to; at++) {
          const out = staging + at * stripBytes;
          kernels.productRows(
            edges[at],
            edges[at + 1],
            A.handle,
            B.handle,
            width,
            mode,
            sorted,
            starts,
            out,
            out + valuesAt,
            room,
            own + 8 * cols * width,
            own,
          );
        }
      });
      const counts = edges.slice(1).map((end) => startOf(C, end));
      if (counts.includes(-1)) {
        this.free(staging, sums);
        if (room * width > most) return null;
        [room, staging, sums] = [2 * room, 0, 0];
        continue;
      }
      const done = startOf(C, top);
      const needed = counts.reduce((sum, count) => sum + count, done);
      if (needed * width > most) return null;
      if (needed > capacity) {
        // The rows so far predict the rest. Pages that are never touched cost nothing.
        capacity = Math.ceil(Math.min(most / width, 16 * needed + this.countOf(A), (1.25 * needed * rows) / bottom));
        const [indices, values] = [this.allocate(4 * capacity), this.allocate(8 * capacity * width)];
        workspace.i32.copyWithin(indices / 4, C.indices / 4, C.indices / 4 + done);
        workspace.f64.copyWithin(values / 8, C.values / 8, C.values / 8 + done * width);
        this.free(C.indices, C.values);
        C = this.matrix({ ...C, indices, values });
      }
      for (let at = 0, out = staging; at < strips; at++, out += stripBytes)
        workspace.kernels.appendRows(edges[at], edges[at + 1], C.handle, width, out, out + valuesAt);
      top = bottom;
    }
    this.free(staging, sums);
    return C;
  }
}
