// How the rows of a block are shared among ranks. A block without a layout is held whole by each.

import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { fromParts, partsOf } from '../../matrix/values.ts';
import { Block, type Storage } from '../block.ts';
import type { Communicator } from './world.ts';
import { allToAll, startsOf } from './world.ts';

/** Rows `from` to `to − 1` belong to `rank`. */
export interface Share {
  readonly rank: number;
  readonly from: number;
  readonly to: number;
}

export class Layout {
  readonly rows: number;
  private readonly shares: Share[] = [];
  private readonly own: Share[];
  private readonly patterns = new Map<string, string>();

  /** Vectors may be stacked, as in a damped fit. Each has the first row of each rank, and then its length. */
  constructor(stacked: readonly (readonly number[])[], rank: number) {
    let top = 0;
    for (const starts of stacked) {
      for (let owner = 0; owner + 1 < starts.length; owner++)
        this.shares.push({ rank: owner, from: top + starts[owner], to: top + starts[owner + 1] });
      top += starts[starts.length - 1];
    }
    this.rows = top;
    this.own = this.shares.filter((share) => share.rank === rank);
  }

  /** How many of this rank's rows come before `row`. */
  before(row: number): number {
    return this.own.reduce((count, { from, to }) => count + Math.max(0, Math.min(row, to) - from), 0);
  }

  /** The shares of `rows` rows from `first`, counted from there. */
  sharesOf(first: number, rows: number): Share[] {
    return this.shares
      .map(({ rank, from, to }) => ({ rank, from: Math.max(0, from - first), to: Math.min(rows, to - first) }))
      .filter(({ from, to }) => from < to);
  }

  /** Equal for ranges of rows that are shared alike, and the same on every rank. */
  patternOf(first: number, rows: number): string {
    const key = `${first} ${rows}`;
    const pattern =
      this.patterns.get(key) ??
      this.sharesOf(first, rows)
        .map(({ rank, to }) => `${rank}:${to}`)
        .join();
    this.patterns.set(key, pattern);
    return pattern;
  }
}

export interface SplitStorage extends Storage {
  readonly layout: Layout;
  /** This rank's rows. */
  readonly local: Storage;
}

export const layoutOf = ({ storage }: Block): Layout | undefined => (storage as Partial<SplitStorage>).layout;

/** The rows of a block that this rank holds, which are all of them unless it is split. */
export function ownRows(block: Block): Block {
  const layout = layoutOf(block);
  if (!layout) return block;
  const [from, to] = [layout.before(block.firstRow), layout.before(block.firstRow + block.rows)];
  return new Block((block.storage as SplitStorage).local, from, block.firstCol, to - from, block.cols);
}

/** Whether all are split, and in the same way. */
export function areSplitAlike(blocks: readonly Block[]): boolean {
  const patterns = blocks.map((block) => layoutOf(block)?.patternOf(block.firstRow, block.rows));
  return patterns.every((pattern) => pattern !== undefined && pattern === patterns[0]);
}

/** Copies `count` rows of `source`, from row `from`, over those of `target` from row `to`. */
export function copyRows(target: AnyDense, to: number, source: AnyDense, from: number, count: number): void {
  partsOf(source.data).forEach((entries, at) => {
    const part = partsOf(target.data)[at];
    for (let j = 0, first = from; j < source.cols; j++, first += source.rows)
      part.set(entries.subarray(first, first + count), to + j * target.rows);
  });
}

/** The rows of these shares, one under another. */
export function rowsOfShares(whole: AnyDense, shares: readonly Share[]): AnyDense {
  const starts = startsOf(shares.map(({ from, to }) => to - from));
  const part = DenseMatrix.zeros(starts[shares.length], whole.cols, whole.complex);
  for (const [at, { from, to }] of shares.entries()) copyRows(part, starts[at], whole, from, to - from);
  return part;
}

/** The whole matrix on every rank, from the rows that each holds. */
export function gatherRows(world: Communicator, local: AnyDense, shares: readonly Share[]): AnyDense {
  const { cols, complex } = local;
  const heights = new Array<number>(world.size).fill(0);
  for (const { rank, from, to } of shares) heights[rank] += to - from;
  const lengths = heights.map((height) => height * cols);
  const parts = partsOf(local.data).map((part) =>
    allToAll(
      world,
      lengths.map(() => part),
      lengths,
    ),
  );
  const whole = DenseMatrix.zeros(shares.at(-1)?.to ?? 0, cols, complex);
  const used = heights.map(() => 0);
  for (const { rank, from, to } of shares) {
    const theirs = new DenseMatrix(heights[rank], cols, fromParts(parts[0][rank], parts[1]?.[rank] ?? null));
    copyRows(whole, from, theirs, used[rank], to - from);
    used[rank] += to - from;
  }
  return whole;
}
