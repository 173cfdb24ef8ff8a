// A product with a rank's rows of a sparse matrix. It sends its halo, multiplies the rows that need none while the
// messages travel, and then the rest.

import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import type { Backend } from '../backend.ts';
import type { Block, SparseStorage } from '../block.ts';
import type { Executor } from '../operations.ts';
import type { Halo } from './halo.ts';
import { HaloExchange } from './halo.ts';
import { ownRows } from './layout.ts';
import type { Communicator } from './world.ts';

/** One thing to do for a stage. */
export type Action = (serial: number) => Promise<void>;
/** Queues the updates that come after a product, on the rows that its argument cuts from a block. */
export type Follower = (cut: (block: Block) => Block) => (backend: Backend) => void;

export interface StoredHalo extends SparseStorage, Halo<SparseStorage> {
  /** By the number of columns. */
  readonly exchanges: Map<number, HaloExchange>;
}

/** What a product needs of a rank's executor. */
export interface Rank {
  readonly world: Communicator;
  readonly complex: boolean;
  scratch(name: string, rows: number, cols: number): Block;
  locally(describe: (backend: Backend) => void): Action;
  write(block: Block, values: AnyDense): Promise<void>;
}

export function storeHalo(executor: Executor, halo: Halo, scale: number): StoredHalo {
  const store = (matrix: AnySparse, factor = scale): SparseStorage => executor.storeSparse(matrix, factor, 'product');
  const [rows, cols] = [halo.rowStarts, halo.colStarts].map((starts) => starts[starts.length - 1]);
  return {
    ...halo,
    rows,
    cols,
    exchanges: new Map(),
    picker: store(halo.picker, 1),
    bands: halo.bands.map((band) => ({ ...band, own: store(band.own), remote: band.remote && store(band.remote) })),
  };
}

/** `output` and `input` are this rank's rows. */
export function haloProduct(rank: Rank, stored: StoredHalo, output: Block, input: Block, follow: Follower): Action[] {
  const { world } = rank;
  const [picked, halo] = [
    rank.scratch('picked', stored.picker.rows, input.cols),
    rank.scratch('halo', stored.received[world.size], input.cols),
  ];
  const [interior, boundary] = [false, true].map((isRemote) =>
    rank.locally((backend) => {
      for (const { from, to, own, remote } of stored.bands.filter((band) => Boolean(band.remote) === isRemote)) {
        const [band, extra] = [output.rowRange(from, to), remote && rank.scratch('remote', to - from, input.cols)];
        if (extra && remote) backend.product(extra, remote, halo);
        backend.product(band, own, input);
        if (extra) backend.axpy(band, 1, extra);
        follow((block) => ownRows(block).rowRange(from, to))(backend);
      }
    }),
  );
  if (picked.isEmpty && halo.isEmpty) return [interior, boundary];
  const exchange = stored.exchanges.get(input.cols) ?? new HaloExchange(world, stored, input.cols, rank.complex);
  stored.exchanges.set(input.cols, exchange);
  let finish: (() => AnyDense) | null = null;
  const send = rank.locally((backend) => {
    backend.product(picked, stored.picker, input);
    backend.onHost(picked, picked, (entries) => {
      finish = exchange.start(entries);
      return entries;
    });
  });
  return [
    async (serial) => {
      await send(serial);
      // After a stop, host code does not run.
      if (!finish) return;
      await interior(serial);
      await rank.write(halo, finish());
      finish = null;
      await boundary(serial);
    },
  ];
}
