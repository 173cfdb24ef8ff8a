// A rank's rows of a sparse matrix, cut for products that exchange only the entries of x that they need.

import type { AnyDense } from '../../matrix/dense.ts';
import { DenseMatrix } from '../../matrix/dense.ts';
import { ones } from '../../matrix/equilibration.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { firstIndices, partsOf, zeros } from '../../matrix/values.ts';
import { copyRows } from './layout.ts';
import type { Communicator, Message } from './world.ts';
import { allToAll, ownerOf, startsOf } from './world.ts';

/** Local rows `from` to `to − 1`: their entries in this rank's columns, and in those of others. */
export interface RowBand<M> {
  readonly from: number;
  readonly to: number;
  readonly own: M;
  /** Its columns are the halo. Null for a band that needs none. */
  readonly remote: M | null;
}

export interface Halo<M = AnySparse> {
  readonly rowStarts: readonly number[];
  readonly colStarts: readonly number[];
  /** Picks the entries that others need from this rank's part of x, in the order of their ranks. */
  readonly picker: M;
  /** Where each rank's entries start, among those sent and in the halo. */
  readonly sent: readonly number[];
  readonly received: readonly number[];
  /** Rows with no remote entries are multiplied while the messages travel. */
  readonly bands: readonly RowBand<M>[];
}

/** Rows `from` to `to − 1`, with the entries to which `place` gives a column. */
export function restricted(
  A: AnySparse,
  from: number,
  to: number,
  cols: number,
  place: (j: number) => number,
): AnySparse {
  const indptr = new Int32Array(to - from + 1);
  let count = 0;
  for (let at = A.indptr[from]; at < A.indptr[to]; at++) if (place(A.indices[at]) >= 0) count++;
  const [indices, values] = [new Int32Array(count), zeros(count, A.complex)];
  const [{ re, im }, [toRe, toIm]] = [A, partsOf(values)];
  for (let i = from, next = 0; i < to; indptr[++i - from] = next) {
    for (let at = A.indptr[i]; at < A.indptr[i + 1]; at++) {
      const column = place(A.indices[at]);
      if (column < 0) continue;
      if (im) toIm[next] = im[at];
      toRe[next] = re[at];
      indices[next++] = column;
    }
  }
  return new SparseMatrix(to - from, cols, indptr, indices, values);
}

/** The longest run of rows that have no remote entry. */
function interiorOf({ rows, indptr, indices }: AnySparse, first: number, end: number): [from: number, to: number] {
  let best: [number, number] = [0, 0];
  for (let i = 0, start = 0; i < rows; i++) {
    // The columns of a row ascend.
    const isRemote = indptr[i] < indptr[i + 1] && (indices[indptr[i]] < first || indices[indptr[i + 1] - 1] >= end);
    if (isRemote) start = i + 1;
    else if (i + 1 - start > best[1] - best[0]) best = [start, i + 1];
  }
  return best;
}

/** `local` has this rank's rows, with all the columns. Every rank must call this. */
export function planHalo(
  world: Communicator,
  local: AnySparse,
  rowStarts: readonly number[],
  colStarts: readonly number[],
): Halo {
  const [first, end] = colStarts.slice(world.rank);
  const remote = new Set<number>();
  for (const j of local.indices) if (j < first || j >= end) remote.add(j);
  const ghosts = Int32Array.from(remote).sort();
  const places = new Map(Array.from(ghosts, (j, at) => [j, at]));
  const counts = new Array<number>(world.size).fill(0);
  for (const j of ghosts) counts[ownerOf(colStarts, j)]++;
  const received = startsOf(counts);
  const wanted = allToAll(
    world,
    counts.map((_, rank) => ghosts.slice(received[rank], received[rank + 1])),
  );
  const sent = startsOf(wanted.map(({ length }) => length));
  const picked = new Int32Array(sent[world.size]);
  for (const [rank, list] of wanted.entries())
    picked.set(
      list.map((j) => j - first),
      sent[rank],
    );
  const picker = new SparseMatrix(
    picked.length,
    end - first,
    Int32Array.from(firstIndices(picked.length + 1)),
    picked,
    ones(picked.length),
  );
  const cuts = [0, ...interiorOf(local, first, end), local.rows];
  const bands = [1, 0, 2].map((at) => {
    const [from, to] = cuts.slice(at);
    return {
      from,
      to,
      own: restricted(local, from, to, end - first, (j) => (j < end ? j - first : -1)),
      remote: at === 1 ? null : restricted(local, from, to, ghosts.length, (j) => places.get(j) ?? -1),
    };
  });
  return { rowStarts, colStarts, picker, sent, received, bands: bands.filter(({ from, to }) => from < to) };
}

interface Parcel {
  readonly rank: number;
  readonly top: number;
  readonly entries: AnyDense;
}

/** The messages of a product with some columns. Their memory is kept, as a product may take under a millisecond. */
export class HaloExchange {
  private readonly world: Communicator;
  private readonly halo: AnyDense;
  private readonly outgoing: Parcel[];
  private readonly incoming: Parcel[];

  constructor(
    world: Communicator,
    { sent, received }: Pick<Halo, 'sent' | 'received'>,
    cols: number,
    complex: boolean,
  ) {
    this.world = world;
    this.halo = DenseMatrix.zeros(received[world.size], cols, complex);
    [this.outgoing, this.incoming] = [sent, received].map((starts) =>
      firstIndices(world.size)
        .filter((rank) => starts[rank] < starts[rank + 1])
        .map((rank) => ({
          rank,
          top: starts[rank],
          entries: DenseMatrix.zeros(starts[rank + 1] - starts[rank], cols, complex),
        })),
    );
  }

  /** Starts the messages, given the picked entries. The function that it returns waits, and gives the halo. */
  start(picked: AnyDense): () => AnyDense {
    const { world, halo, outgoing, incoming } = this;
    for (const { top, entries } of outgoing) copyRows(entries, 0, picked, top, entries.rows);
    const [sends, receives] = [outgoing, incoming].map((parcels) =>
      parcels.flatMap(({ rank, entries }) => partsOf(entries.data).map((part): Message => [rank, part])),
    );
    const wait = world.exchange(sends, receives);
    return () => {
      wait();
      for (const { top, entries } of incoming) copyRows(halo, top, entries, 0, entries.rows);
      return halo;
    };
  }
}
