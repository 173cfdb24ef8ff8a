// A sparse matrix whose rows are shared among ranks, and the ways to make one.

import { RitzkitError } from '../core/errors.ts';
import { ROUNDINGS } from '../drivers/acceptance.ts';
import { checkByTable } from '../drivers/options.ts';
import { addSparse } from '../matrix/arithmetic.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import type { MatrixInput } from '../matrix/input.ts';
import { toMatrix, toSparse } from '../matrix/input.ts';
import { leastPositive, lineSums } from '../matrix/properties.ts';
import type { AnySparse, Triplets } from '../matrix/sparse.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import type { Values, ValuesInput, ValuesOf } from '../matrix/values.ts';
import { addScaled, firstIndices, isComplex, largestMagnitude, mapParts, scaledValues } from '../matrix/values.ts';
import type { Backend } from '../runtime/backend.ts';
import type { Operator } from '../runtime/operator.ts';
import { type SplitExecutor, splitExecutorOf } from '../runtime/split/executor.ts';
import type { Halo } from '../runtime/split/halo.ts';
import { HaloExchange, planHalo, restricted } from '../runtime/split/halo.ts';
import type { Communicator } from '../runtime/split/world.ts';
import {
  allToAll,
  evenStarts,
  fromEach,
  largestOverRanks,
  ownerOf,
  startsOf,
  totalOverRanks,
} from '../runtime/split/world.ts';
import type { Transport } from './transport.ts';
import type { World } from './world.ts';
import { agreed, checkSame, together, transportOf } from './world.ts';

/** What the solvers of `ritzkit/mpi` take in place of a matrix. */
export interface SharedOperator<V extends Values = Values> {
  readonly world: World;
  readonly rows: number;
  readonly cols: number;
  readonly complex: V extends Float64Array ? false : boolean;
  /** Rank r has the rows from `rowStarts[r]` up to `rowStarts[r + 1]`, and so those entries of b. */
  readonly rowStarts: readonly number[];
  /** The same for the entries of x. */
  readonly colStarts: readonly number[];
  /** max(‖A‖₁, ‖A‖∞), or a bound on it. */
  readonly norm: number;
  /** @internal */
  bind(backend: Backend, scale: number): Operator;
}

export function splitOf(backend: Backend): SplitExecutor {
  const executor = splitExecutorOf(backend);
  if (executor) return executor;
  throw new RitzkitError(
    'invalid-argument',
    "This matrix is shared among ranks. Import the solver from 'ritzkit/mpi'.",
  );
}

export interface RankEntries {
  readonly i: Int32Array;
  readonly j: Int32Array;
  readonly values: Values;
}

export function entriesIn(matrix: AnySparse, firstRow: number): RankEntries {
  const i = new Int32Array(matrix.nnz);
  for (let row = 0; row < matrix.rows; row++) i.fill(firstRow + row, matrix.indptr[row], matrix.indptr[row + 1]);
  return { i, j: matrix.indices, values: matrix.values };
}

/** Sends each entry to the rank of its row, and gives this rank's rows. */
function deal(world: Communicator, { i, j, values }: RankEntries, starts: readonly number[], cols: number): AnySparse {
  const owners = i.map((row) => ownerOf(starts, row));
  const counts = new Array<number>(world.size).fill(0);
  for (const owner of owners) counts[owner]++;
  const send = <A extends Float64Array | Int32Array>(list: A): A => {
    const Kind = list.constructor as new (length: number) => A;
    const [outgoing, used] = [counts.map((count) => new Kind(count)), counts.map(() => 0)];
    for (let at = 0; at < list.length; at++) outgoing[owners[at]][used[owners[at]]++] = list[at];
    const incoming = allToAll(world, outgoing);
    const places = startsOf(incoming.map(({ length }) => length));
    const joined = new Kind(places[world.size]);
    for (const [rank, part] of incoming.entries()) joined.set(part, places[rank]);
    return joined;
  };
  const [first, end] = starts.slice(world.rank);
  return SparseMatrix.fromTriplets({
    rows: end - first,
    cols,
    i: send(i).map((row) => row - first),
    j: send(j),
    values: mapParts(values, send),
  });
}

/** Starts that give each rank about as many entries and rows, counted in buckets of rows to keep the sum short. */
function balancedStarts(world: Communicator, i: Int32Array, rows: number): number[] {
  const width = Math.max(1, Math.ceil(rows / (256 * world.size)));
  const weights = new Float64Array(Math.ceil(rows / width));
  for (const row of i) weights[Math.floor(row / width)]++;
  world.sum(weights);
  // The vector work on a row costs about as much as two of its entries.
  const before = startsOf(weights.map((weight) => weight + 2 * width));
  const cutFor = (rank: number): number =>
    before.findIndex((weight) => weight * world.size >= rank * before[weights.length]);
  return firstIndices(world.size + 1).map((rank) => Math.min(rows, width * cutFor(rank)));
}

/** The largest of these sizes over all ranks, and its ratio to the least that is not zero. */
function rangeOver(world: Communicator, sizes: Float64Array): { largest: number; spread: number } {
  const largest = largestOverRanks(world, largestMagnitude(sizes));
  return { largest, spread: largest * largestOverRanks(world, 1 / leastPositive(sizes)) || 1 };
}

/** A sparse matrix of which each rank holds some consecutive rows. */
export class DistributedMatrix<V extends Values = Float64Array> implements SharedOperator<V> {
  readonly world: World;
  readonly rows: number;
  readonly cols: number;
  readonly complex: V extends Float64Array ? false : boolean;
  readonly rowStarts: readonly number[];
  readonly colStarts: readonly number[];
  /** This rank's rows, with all the columns. They must not change. */
  readonly local: SparseMatrix<V>;
  /** The entries on all ranks. */
  readonly nnz: number;
  readonly norm: number;
  /** The ratio of the largest row or column to the smallest. @internal */
  readonly spread: number;
  private readonly transport: Transport;
  private readonly halo: Halo;
  private adjointHalo?: Halo;

  private constructor(world: Transport, local: AnySparse, rowStarts: readonly number[]) {
    [this.world, this.transport, this.local, this.rowStarts] = [world, world, local as SparseMatrix<V>, rowStarts];
    [this.rows, this.cols] = [rowStarts[world.size], local.cols];
    this.complex = local.complex as this['complex'];
    this.colStarts = this.rows === this.cols ? rowStarts : evenStarts(this.cols, world.size);
    this.nnz = totalOverRanks(world, local.nnz);
    this.halo = planHalo(world, local, rowStarts, this.colStarts);
    const sides = this.lineSizes().map((sums) => rangeOver(world, sums));
    this.norm = Math.max(...sides.map(({ largest }) => largest));
    this.spread = Math.max(...sides.map(({ spread }) => spread));
  }

  /** From each rank's own rows, which have all the columns, in the order of the ranks. A rank may have none. */
  static async fromRows<V extends Values = Float64Array>(
    world: World,
    rows: MatrixInput<V>,
  ): Promise<DistributedMatrix<V>> {
    const transport = transportOf(world);
    return together(transport, async () => {
      const local = await agreed(transport, () => toSparse(toMatrix(rows, 'rows')));
      await checkSame(transport, 'The number of columns', String(local.cols));
      const starts = startsOf(fromEach(transport, local.rows));
      const values = DistributedMatrix.alike(transport, local.values);
      return new DistributedMatrix<V>(
        transport,
        new SparseMatrix(local.rows, local.cols, local.indptr, local.indices, values),
        starts,
      );
    });
  }

  /**
   * From entries that any rank may give, such as those of its own elements. Duplicates are summed. The rows are shared
   * so that each rank has about as many entries, or else as in `like`.
   */
  static async fromTriplets<I extends ValuesInput>(
    world: World,
    triplets: Triplets<I>,
    options: { like?: SharedOperator } = {},
  ): Promise<DistributedMatrix<ValuesOf<I>>> {
    const transport = transportOf(world);
    return together(transport, async () => {
      const given = await agreed(transport, () => {
        checkByTable('fromTriplets', options, { like: {} });
        const matrix = toSparse(toMatrix(SparseMatrix.fromTriplets(triplets), 'The matrix'));
        if (matrix.rows === (options.like?.rows ?? matrix.rows)) return matrix;
        throw new RitzkitError(
          'size-mismatch',
          `The matrix has ${matrix.rows} rows, but must be shared like one of ${options.like?.rows}.`,
        );
      });
      await checkSame(transport, 'The shape', `${given.rows}×${given.cols}`);
      const entries = { ...entriesIn(given, 0), values: DistributedMatrix.alike(transport, given.values) };
      const starts = options.like?.rowStarts ?? balancedStarts(transport, entries.i, given.rows);
      return new DistributedMatrix<ValuesOf<I>>(transport, deal(transport, entries, starts, given.cols), starts);
    });
  }

  /** Complex on every rank if on any. */
  private static alike(world: Transport, values: Values): Values {
    const needsZeros = largestOverRanks(world, Number(isComplex(values))) > 0 && !isComplex(values);
    return needsZeros ? { re: values, im: new Float64Array(values.length) } : values;
  }

  /** The square block of this rank's rows and columns. */
  diagonalBlock(): SparseMatrix<V> {
    const [first, end] = this.colStarts.slice(this.world.rank);
    return restricted(this.local, 0, this.local.rows, end - first, (j) =>
      j < end ? j - first : -1,
    ) as SparseMatrix<V>;
  }

  /** Whether it equals its adjoint, to rounding. Every rank must call this. */
  isHermitian(): boolean {
    if (this.rows !== this.cols) return false;
    const [gaps] = lineSums(addSparse(this.local, this.adjointRows(), -1));
    const [sizes] = lineSums(this.local);
    return !largestOverRanks(
      this.transport,
      Number(gaps.some((gap, i) => gap > ROUNDINGS * Number.EPSILON * sizes[i])),
    );
  }

  /** @internal */
  bind(backend: Backend, scale: number): Operator {
    const { rows, cols, transport } = this;
    const executor = splitOf(backend);
    const stored = executor.storeHalo(this.halo, scale);
    return {
      rows,
      cols,
      apply: (y, x) => backend.product(y, stored, x),
      applyAdjoint: (y, x) => {
        this.adjointHalo ??= planHalo(transport, this.adjointRows(), this.colStarts, this.rowStarts);
        backend.product(y, executor.storeHalo(this.adjointHalo, scale), x);
      },
    };
  }

  private adjointRows(): AnySparse {
    const { i, j, values } = entriesIn(this.local, this.rowStarts[this.world.rank]);
    const conjugated = mapParts(values, (part, at) => (at ? scaledValues(part, -1) : part));
    return deal(this.transport, { i: j, j: i, values: conjugated }, this.colStarts, this.rows);
  }

  /** The sums of moduli of this rank's rows, and of its columns, to which the halo's sums are sent back. */
  private lineSizes(): Float64Array[] {
    const { transport, halo } = this;
    const [rows, cols, remote] = [this.local.rows, halo.picker.cols, halo.received[transport.size]].map(
      (length) => new Float64Array(length),
    );
    for (const band of halo.bands) {
      for (const part of band.remote ? [band.own, band.remote] : [band.own]) {
        const [ofRows, ofCols] = lineSums(part);
        addScaled(rows.subarray(band.from), 1, ofRows);
        addScaled(part === band.own ? cols : remote, 1, ofCols);
      }
    }
    const returning = new HaloExchange(transport, { sent: halo.received, received: halo.sent }, 1, false);
    const back = returning.start(new DenseMatrix(remote.length, 1, remote))();
    for (const [at, j] of halo.picker.indices.entries()) cols[j] += back.re[at];
    return [rows, cols];
  }
}
