// What the runtime needs of the processes that share a solve. Every rank must make the same calls in the same order.

export type Message = readonly [rank: number, data: Float64Array | Int32Array];

/** What this rank has communicated. */
export interface Traffic {
  sums: number;
  /** Messages to single ranks, and their bytes. */
  messages: number;
  messageBytes: number;
}

export interface Communicator {
  readonly rank: number;
  readonly size: number;
  readonly traffic: Traffic;
  /** Replaces each entry by its sum over the ranks. */
  sum(values: Float64Array): void;
  /** Starts the messages, and gives the function that waits for them. */
  exchange(sends: readonly Message[], receives: readonly Message[]): () => void;
}

/** The number that each rank gives. */
export function fromEach(world: Communicator, value: number): Float64Array {
  const values = new Float64Array(world.size);
  values[world.rank] = value;
  world.sum(values);
  return values;
}

export const totalOverRanks = (world: Communicator, value: number): number =>
  startsOf(fromEach(world, value))[world.size];

export const largestOverRanks = (world: Communicator, value: number): number => Math.max(...fromEach(world, value));

/** Sends `outgoing[r]` to rank r, and gives what each rank sent here, whose lengths are `lengths`. */
export function allToAll<A extends Float64Array | Int32Array>(
  world: Communicator,
  outgoing: readonly A[],
  lengths = lengthsToCome(world, outgoing),
): A[] {
  const Kind = outgoing[0].constructor as new (length: number) => A;
  const incoming = outgoing.map((own, rank) => (rank === world.rank ? own : new Kind(lengths[rank])));
  const others = (list: readonly A[]): Message[] =>
    [...list.entries()].filter(([rank, { length }]) => rank !== world.rank && length > 0);
  world.exchange(others(outgoing), others(incoming))();
  return incoming;
}

function lengthsToCome(world: Communicator, outgoing: readonly ArrayLike<number>[]): number[] {
  const lengths = outgoing.map(({ length }) => Float64Array.of(length));
  return allToAll(
    world,
    lengths,
    lengths.map(() => 1),
  ).map(([length]) => length);
}

/** 0, and then the running sums. */
export function startsOf(counts: ArrayLike<number>): number[] {
  const starts = [0];
  for (let at = 0; at < counts.length; at++) starts.push(starts[at] + counts[at]);
  return starts;
}

/** The rank r with starts[r] ≤ index < starts[r + 1]. */
export function ownerOf(starts: readonly number[], index: number): number {
  let [low, high] = [0, starts.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (starts[middle] <= index) low = middle;
    else high = middle;
  }
  return low;
}

/** As nearly equal shares of `length` as there can be. */
export const evenStarts = (length: number, ranks: number): number[] =>
  Array.from({ length: ranks + 1 }, (_, rank) => Math.floor((rank * length) / ranks));
