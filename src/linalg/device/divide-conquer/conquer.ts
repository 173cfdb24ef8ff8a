// The merges of divide and conquer. The leaves are solved, and each cut is undone by rank-one updates. The host
// deflates; the roots, Löwner's correction and the products run on the back end. All merges of a level share one
// submission and one readback for each update.
// Cuppen, A divide and conquer method for the symmetric tridiagonal eigenproblem (1981); Gu and Eisenstat, A stable
// and efficient algorithm for the rank-one modification of the symmetric eigenproblem (1994).

import { gatherColumnsKernel, rotateColumnsKernel } from '../../../kernels/columns/kernel.ts';
import { secularRootsKernel, secularVectorsKernel } from '../../../kernels/secular/kernel.ts';
import { DenseMatrix } from '../../../matrix/dense.ts';
import type { Backend } from '../../../runtime/backend.ts';
import type { Block, Table } from '../../../runtime/block.ts';
import type { Session } from '../../../runtime/session.ts';
import { type Deflation, deflate } from './deflation.ts';

/** Leaves go to the host's QL iteration, which loses to merging above this order. */
const LARGEST_LEAF = 24;
/** The least number of new eigenvectors that one product makes. */
const STRIP = 256;

/** A ← A + vvᵀ or, given ρ, A ← A − ρvvᵀ and B ← B − vvᵀ. The entries of v start at `row`. */
export interface Update {
  readonly row: number;
  readonly vector: Float64Array;
  readonly rho?: number;
}

/** A banded matrix or pencil that can be torn apart. Rows run from `first` to `end − 1`. */
export interface Divisible {
  readonly order: number;
  /** No part may be smaller than this. */
  readonly smallestPart: number;
  /** Decouples the rows before `middle` from the rest, and gives the updates that undo this. */
  tear(middle: number): Update[];
  solveLeaf(first: number, end: number): { values: Float64Array; vectors: DenseMatrix };
}

interface Merge {
  readonly first: number;
  readonly middle: number;
  readonly end: number;
  readonly updates: Update[];
}

const leafOrder = (session: Session): number => Math.max(1, Math.min(LARGEST_LEAF, session.hostThreshold));

/** Declares it if the whole of a problem of this order is one leaf, which the host solves. */
export function declareIfUndivided(session: Session, order: number, smallestPart = 1): void {
  if (order <= leafOrder(session) || order < 2 * smallestPart) session.usesHost('a problem too small to divide');
}

/** The merges by level, deepest first, and the leaves. */
function divide(problem: Divisible, largestLeaf: number): { levels: Merge[][]; leaves: number[][] } {
  const levels: Merge[][] = [];
  const leaves: number[][] = [];
  for (let parts = [[0, problem.order]]; parts.length; ) {
    const level: Merge[] = [];
    for (const [first, end] of parts) {
      const middle = Math.floor((first + end) / 2);
      if (end - first <= largestLeaf || middle - first < problem.smallestPart) leaves.push([first, end]);
      else level.push({ first, middle, end, updates: problem.tear(middle) });
    }
    if (level.length) levels.unshift(level);
    parts = level.flatMap(({ first, middle, end }) => [
      [first, middle],
      [middle, end],
    ]);
  }
  return { levels, leaves };
}

/** The survivors with entries above the cut only, on both sides, and below only. Products skip the zero parts. */
function bySide({ survivors, rotations }: Deflation, cut: number | null): number[][] {
  if (cut === null) return [[], survivors, []];
  const mixed = new Set<number>();
  for (const { i, j } of rotations) if (mixed.has(i) || i < cut !== j < cut) mixed.add(j);
  const pure = survivors.filter((j) => !mixed.has(j));
  return [pure.filter((j) => j < cut), survivors.filter((j) => mixed.has(j)), pure.filter((j) => j >= cut)];
}

/** The eigenpairs of the parts merged so far. Each part's vectors are a diagonal block of X, in any order. */
class Conquest {
  readonly X: Block;
  readonly values: Float64Array;
  private readonly backend: Backend;
  private readonly work: Block;
  private readonly S: Block;
  /** By row of the matrix: the columns of the secular equations, then the cosines and sines of the rotations. */
  private readonly numbers: Block;
  private readonly roots: Block;
  private readonly couplings: Block;
  /** Roots that the back end has been asked for and that `values` does not hold yet. */
  private awaited: { first: number; count: number; unit: number }[] = [];

  constructor(backend: Backend, work: Block) {
    const n = work.rows;
    this.backend = backend;
    this.work = work;
    this.X = backend.block(n, n);
    this.S = backend.block(Math.min(n, Math.max(STRIP, Math.floor(backend.traits.stripEntries / n))), n);
    this.numbers = backend.coefficients(n, 5);
    this.roots = backend.coefficients(n, 4);
    this.couplings = backend.coefficients(n, 2);
    this.values = new Float64Array(n);
  }

  /** Brings `values` up to date, and gives z = Xᵀv for update number `index` of each merge. */
  async fetch(merges: Merge[], index: number): Promise<Float64Array> {
    const { backend, X, values } = this;
    const [v, z] = [this.couplings.column(0), this.couplings.column(1)];
    const vectors = new Float64Array(X.rows);
    for (const { updates } of merges) vectors.set(updates[index].vector, updates[index].row);
    backend.write(v, vectors);
    for (const { first, end, updates } of merges) {
      const { row, vector } = updates[index];
      const rows = X.view(row, first, vector.length, end - first);
      backend.gemm(z.rowRange(first, end), rows, v.rowRange(row, row + vector.length), { adjointA: true });
    }
    const [couplings, { re: roots }] = await backend.read(z, this.roots.columns(0, 2));
    for (const { first, count, unit } of this.awaited) {
      for (let k = first; k < first + count; k++) values[k] = (roots[k] + roots[k + X.rows]) * unit;
    }
    this.awaited = [];
    return couplings.re;
  }

  /** Queues update number `index` of each merge. */
  async update(merges: Merge[], index: number): Promise<void> {
    const { backend, values } = this;
    const n = values.length;
    const z = await this.fetch(merges, index);
    // The table has three parts: each merge's new order of columns, its survivors' places, and its rotated pairs.
    const [numbers, integers] = [new DenseMatrix(n, 5), new Int32Array(4 * n)];
    const plans = merges.map((merge) => {
      const { first, middle, end, updates } = merge;
      const d = values.slice(first, end);
      const deflation = deflate(d, z.subarray(first, end), updates[index].rho, backend.unitRoundoff);
      const { survivors, deflated, rotations, equation, unit } = deflation;
      const sides = bySide(deflation, index === 0 ? middle - first : null);
      const order = [...sides.flat(), ...deflated];
      const places = new Int32Array(order.length);
      order.forEach((j, at) => {
        values[first + at] = d[j];
        places[j] = at;
      });
      [...equation, rotations.map(({ c }) => c), rotations.map(({ s }) => s)].forEach((column, at) => {
        numbers.data.set(column, first + at * n);
      });
      const [slots, pairs] = [survivors.map((j) => places[j]), rotations.flatMap(({ i, j }) => [i, j])];
      integers.set(order, first);
      integers.set(slots, n + first);
      integers.set(pairs, 2 * (n + first));
      this.awaited.push({ first, count: survivors.length, unit });
      return { merge, deflation, sides };
    });
    backend.write(this.numbers, numbers);
    await backend.scope(() => {
      const table = backend.table(integers);
      for (const { merge, deflation, sides } of plans) this.queueMerge(merge, deflation, sides, table);
    });
  }

  private queueMerge({ first, middle, end }: Merge, deflation: Deflation, sides: number[][], table: Table): void {
    const { backend } = this;
    const { survivors, rotations, reach, metric } = deflation;
    const [n, size, count, cut] = [this.X.rows, end - first, survivors.length, middle - first];
    const [X, work] = [this.X, this.work].map((block) => block.view(first, first, size, size));
    const angles = this.numbers.view(first, 3, rotations.length, 2);
    if (rotations.length) backend.run(rotateColumnsKernel, { x: X, angles, table, start: 2 * (n + first) });
    backend.run(gatherColumnsKernel, { y: work, x: X, table, start: first });
    backend.copy(X.columns(count), work.columns(count));
    if (count === 0) return;
    const [equation, roots] = [this.numbers.view(first, 0, count, 3), this.roots.rowRange(first, first + count)];
    backend.run(secularRootsKernel, { equation, roots, reach });
    const halves = [
      [0, cut, 0, count - sides[2].length],
      [cut, size, sides[0].length, count],
    ];
    for (let from = 0; from < count; from += this.S.rows) {
      const to = Math.min(count, from + this.S.rows);
      const S = this.S.view(0, 0, to - from, count);
      const start = n + first;
      backend.run(secularVectorsKernel, { S, equation, roots: roots.rowRange(from, to), table, start, metric });
      for (const [top, bottom, left, right] of halves) {
        const [target, basis] = [X.columns(from, to), work.columns(left, right)];
        const factor = S.columns(left, right);
        backend.gemm(target.rowRange(top, bottom), basis.rowRange(top, bottom), factor, { adjointB: true });
      }
    }
  }
}

/**
 * Eigenpairs `first` to `first + vectors.cols − 1` in ascending order, on a real back end. It gives the values, and
 * queues the vectors. `report` gets the fraction done.
 */
export function divideAndConquer(
  session: Session,
  backend: Backend,
  problem: Divisible,
  { vectors, first = 0, report }: { vectors: Block; first?: number; report?: (fraction: number) => void },
): Promise<Float64Array> {
  const n = problem.order;
  const { levels, leaves } = divide(problem, leafOrder(session));
  return backend.scope(async () => {
    const state = new Conquest(backend, vectors.cols === n ? vectors : backend.block(n, n));
    const { X, values } = state;
    // The leaves' vectors go to the device together, one below the other.
    const stacked = new DenseMatrix(
      n,
      leaves.reduce((widest, [from, to]) => Math.max(widest, to - from), 0),
    );
    for (const [from, to] of leaves) {
      const leaf = problem.solveLeaf(from, to);
      values.set(leaf.values, from);
      for (let j = 0; j < to - from; j++) stacked.data.set(leaf.vectors.column(j), from + j * n);
      await session.checkpoint();
    }
    await backend.scope(() => {
      const all = backend.upload(stacked);
      for (const [from, to] of leaves)
        backend.copy(X.view(from, from, to - from, to - from), all.view(from, 0, to - from, to - from));
    });
    for (const [depth, level] of levels.entries()) {
      for (let index = 0; ; index++) {
        const merges = level.filter(({ updates }) => index < updates.length);
        if (merges.length === 0) break;
        await state.update(merges, index);
        // What has been read back is the level below, and each level costs four times the last.
        report?.(4 ** (depth - levels.length));
      }
    }
    await state.fetch([], 0);
    const order = [...values.keys()].sort((i, j) => values[i] - values[j]).slice(first, first + vectors.cols);
    backend.run(gatherColumnsKernel, { y: vectors, x: X, table: backend.table(Int32Array.from(order)), start: 0 });
    return Float64Array.from(order, (j) => values[j]);
  });
}
