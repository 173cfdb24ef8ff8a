// The Hubbard product across ranks. Yamada, Machida and Imamura, "Parallel solver for large-scale eigenvalue problems
// of Hubbard model on the Earth Simulator", method 2.
//
// A vector is a matrix X with a column for each down state, and each rank holds some columns. D∘X and A↑·X are local.
// For X·A↓ᵀ, one all-to-all exchange gives each rank rows of X instead, and a second brings the result back.

import { checkInteger } from '../core/validate.ts';
import { columnsOf, DenseMatrix } from '../matrix/dense.ts';
import { sumNorms } from '../matrix/properties.ts';
import type { SparseMatrix } from '../matrix/sparse.ts';
import { addScaled, firstIndices, largestMagnitude, mapParts, scaledValues, timesEach } from '../matrix/values.ts';
import type { HubbardModel } from '../models/hubbard.ts';
import { hubbardDiagonal, hubbardParts } from '../models/hubbard.ts';
import type { Block } from '../runtime/block.ts';
import { allToAll, largestOverRanks, ownerOf } from '../runtime/split/world.ts';
import type { SharedOperator } from './matrix.ts';
import { splitOf } from './matrix.ts';
import type { World } from './world.ts';
import { transportOf } from './world.ts';

/** The paper's shares: ⌈n/P⌉ each, and the last takes what is left. */
const paperStarts = (states: number, ranks: number): number[] =>
  firstIndices(ranks + 1).map((rank) => Math.min(states, rank * Math.ceil(states / ranks)));
const lengthsOf = (starts: readonly number[]): number[] => starts.slice(1).map((end, rank) => end - starts[rank]);

/** What X·A↓ᵀ costs by one method of the paper, in numbers sent and in multiplications by hops. */
export interface HubbardTraffic {
  messages: number;
  volume: number;
  /** For each rank. */
  products: number[];
  received: number[];
}

/** The traffic of one product on `ranks` ranks, if each fetches the columns that it needs, and with the transposes. */
export function planHubbard(
  model: HubbardModel,
  ranks: number,
): { fetching: HubbardTraffic; transposing: HubbardTraffic } {
  checkInteger('ranks', ranks, 1);
  // No vector is formed, so the limit on a rank's order does not apply.
  const { up, down } = hubbardParts(model, Number.MAX_VALUE);
  const { indptr, indices } = down.hamiltonian;
  const [columns, rows] = [down, up].map(({ states }) => paperStarts(states, ranks));
  const [widths, heights] = [columns, rows].map(lengthsOf);
  const total = (list: number[]): number => list.reduce((sum, entry) => sum + entry, 0);
  // The paper numbers the states by descending masks.
  const mirrored = (state: number): number => down.states - 1 - state;
  const needs = widths.map((_, rank) => {
    const [remote, peers] = [new Set<number>(), new Set<number>()];
    let hops = 0;
    for (let state = columns[rank]; state < columns[rank + 1]; state++) {
      for (const other of indices.subarray(indptr[mirrored(state)], indptr[mirrored(state) + 1]).map(mirrored)) {
        hops += Number(other !== state);
        if (ownerOf(columns, other) === rank) continue;
        remote.add(other);
        peers.add(ownerOf(columns, other));
      }
    }
    return { hops, received: remote.size * up.states, peers: peers.size };
  });
  const fetched = needs.map(({ received }) => received);
  const swapped = widths.map(
    (width, rank) => heights[rank] * (down.states - width) + width * (up.states - heights[rank]),
  );
  const pairs = total(
    widths.map((width, rank) => (width ? heights.filter((height, other) => height && other !== rank).length : 0)),
  );
  const hops = total(needs.map((need) => need.hops));
  return {
    fetching: {
      messages: total(needs.map(({ peers }) => peers)),
      volume: total(fetched),
      products: needs.map((need) => need.hops * up.states),
      received: fetched,
    },
    transposing: {
      messages: 2 * pairs,
      volume: total(swapped),
      products: heights.map((height) => height * hops),
      received: swapped,
    },
  };
}

/** X·Aᵀ, where the columns of X have `height` entries and lie in tiles, one for each rank. The inner loop is direct. */
function mixColumns(
  { indptr, indices, values }: SparseMatrix,
  tiles: readonly Float64Array[],
  starts: readonly number[],
  height: number,
): Float64Array[] {
  const width = starts[1];
  return tiles.map(({ length }, rank) => {
    const mixed = new Float64Array(length);
    for (let b = starts[rank], to = 0; b < starts[rank + 1]; b++, to += height) {
      for (let at = indptr[b]; at < indptr[b + 1]; at++) {
        const [tile, from, value] = [
          tiles[Math.floor(indices[at] / width)],
          (indices[at] % width) * height,
          values[at],
        ];
        for (let a = 0; a < height; a++) mixed[to + a] += value * tile[from + a];
      }
    }
    return mixed;
  });
}

/** `hubbard` of `ritzkit`, with the down states shared among the ranks. The limit on the order applies to a rank. */
export function hubbard(world: World, model: HubbardModel): SharedOperator<Float64Array> {
  const transport = transportOf(world);
  const parts = hubbardParts(model, world.size);
  const { up, down } = parts;
  const [columns, rows] = [down, up].map(({ states }) => paperStarts(states, world.size));
  const [widths, heights] = [columns, rows].map(lengthsOf);
  const [first, width, height] = [columns[world.rank], widths[world.rank], heights[world.rank]];
  const diagonal = new DenseMatrix(up.states, width);
  for (let b = 0; b < width; b++) diagonal.data.set(hubbardDiagonal(parts, first + b), b * up.states);
  const multiply = (x: Float64Array, scale: number): Float64Array => {
    const [X, Y] = [x, timesEach(x, diagonal.data)].map((entries) => new DenseMatrix(up.states, width, entries));
    for (let b = 0; b < width; b++) addScaled(Y.column(b), 1, up.hamiltonian.multiply(X.column(b)));
    const outgoing = heights.map((count, rank) => X.submatrix(rows[rank], 0, count, width).data);
    const tiles = allToAll(
      transport,
      outgoing,
      widths.map((count) => count * height),
    );
    const returned = allToAll(
      transport,
      mixColumns(down.hamiltonian, tiles, columns, height),
      heights.map((count) => count * width),
    );
    returned.forEach((tile, rank) => {
      for (let b = 0; b < width; b++)
        addScaled(Y.column(b).subarray(rows[rank]), 1, tile.subarray(b * heights[rank], (b + 1) * heights[rank]));
    });
    return scaledValues(Y.data, scale);
  };
  const order = up.states * down.states;
  const starts = columns.map((column) => column * up.states);
  const norm =
    sumNorms(up.hamiltonian).one +
    sumNorms(down.hamiltonian).one +
    largestOverRanks(transport, largestMagnitude(diagonal.data));
  return {
    world,
    rows: order,
    cols: order,
    complex: false,
    rowStarts: starts,
    colStarts: starts,
    norm,
    bind(backend, scale) {
      const stored = splitOf(backend).storeProduct(order, (x) =>
        DenseMatrix.fromColumns(columnsOf(x).map((column) => mapParts(column, (part) => multiply(part, scale)))),
      );
      const apply = (y: Block, x: Block): void => backend.product(y, stored, x);
      return { rows: order, cols: order, apply, applyAdjoint: apply };
    },
  };
}
