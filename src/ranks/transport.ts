// MPI through koffi. MPICH's handles are integers, and Open MPI's are the addresses of symbols.
// All calls are of the kind that does not block, so that a waiting rank can give its core away.

import { RitzkitError } from '../core/errors.ts';
import { firstIndices } from '../matrix/values.ts';
import type { Communicator, Message } from '../runtime/split/world.ts';

/** A variable, so that bundlers do not follow the import. */
const PACKAGE = 'koffi';
const LIBRARIES = {
  mpich: ['libmpich.so.12', 'libmpi.so.12', 'libmpi.12.dylib'],
  openmpi: ['libmpi.so.40', 'libmpi.40.dylib'],
};
/** From MPICH's mpi.h, which Intel's and Cray's MPI share. */
const MPICH = { world: 0x44000000, double: 0x4c00080b, byte: 0x4c00010d, sum: 0x58000003, noStatus: 1 };
const OPEN_MPI = {
  world: 'ompi_mpi_comm_world',
  double: 'ompi_mpi_double',
  byte: 'ompi_mpi_byte',
  sum: 'ompi_mpi_op_sum',
};
/** Milliseconds for which a rank polls before it naps, with a core of its own and without, and the length of a nap. */
const POLLING = { alone: 20, crowded: 0.5, nap: 0.02 };
/** MPI counts with 32 bits, so longer messages go in parts. */
const LONGEST_MESSAGE = 2 ** 30;

type Handle = number | bigint;
type Native = (...args: unknown[]) => Handle;
interface NativeLibrary {
  func(name: string, result: string, parameters: string[]): Native;
}
interface Koffi {
  load(path: string | null, options?: { global: boolean }): NativeLibrary;
}

const missing = (message: string, cause?: unknown): RitzkitError => new RitzkitError('no-mpi', message, { cause });

async function loadLibrary(): Promise<{ library: NativeLibrary; handles: Record<keyof typeof MPICH, Handle> }> {
  const { env } = process;
  // MPICH's UCX layer writes warnings to the standard output, where they would spoil a JSON report.
  env.UCX_LOG_FILE ??= 'stderr';
  // UCX tests its memory hooks by moving the end of the heap, which is unsafe while the runtime's threads are freeing.
  env.UCX_MEM_EVENTS ??= 'no';
  const koffi: Koffi = await import(/* @vite-ignore */ PACKAGE).then(
    (module) => module.default,
    (cause) =>
      Promise.reject(
        missing("MPI is reached through the 'koffi' package, which did not load. Run: npm install koffi", cause),
      ),
  );
  // The library must be the launcher's own, or each process would think itself alone.
  const usual = env.OMPI_COMM_WORLD_SIZE
    ? LIBRARIES.openmpi
    : env.PMI_RANK
      ? LIBRARIES.mpich
      : Object.values(LIBRARIES).flat();
  const names = env.RITZKIT_MPI_LIBRARY ? [env.RITZKIT_MPI_LIBRARY] : usual;
  for (const name of names) {
    let library: NativeLibrary;
    try {
      library = koffi.load(name, { global: true });
    } catch {
      continue;
    }
    const find = koffi.load(null).func('dlsym', 'uintptr_t', ['intptr_t', 'str']);
    // RTLD_DEFAULT
    const addressOf = (symbol: string): Handle => find(process.platform === 'darwin' ? -2 : 0, symbol);
    if (!addressOf(OPEN_MPI.world)) return { library, handles: MPICH };
    const [world, double, byte, sum] = Object.values(OPEN_MPI).map(addressOf);
    return { library, handles: { world, double, byte, sum, noStatus: 0 } };
  }
  throw missing(
    `No MPI library was found among ${names.join(', ')}. On Debian, run: apt-get install mpich. Or name one in RITZKIT_MPI_LIBRARY.`,
  );
}

export interface Transport extends Communicator {
  /** Whether this machine may have more ranks than cores. */
  isCrowded: boolean;
  /** Whether every rank also calls this within the time. It uses a channel of its own, so a sum may be waiting. */
  meet(milliseconds: number): boolean;
  /** Tells the ranks above that this one has failed, and waits to hear the same from one below. */
  isFirstToFail(milliseconds: number): boolean;
  abort(code: number): never;
  finalize(): void;
}

export async function openTransport(): Promise<Transport> {
  const { library, handles } = await loadLibrary();
  // In a signature, h is a handle, i an int and p a pointer.
  const types: Record<string, string> = {
    h: handles === MPICH ? 'int' : 'uintptr_t',
    i: 'int',
    p: 'void *',
    s: 'uintptr_t',
  };
  const bind = (name: string, signature: string): Native =>
    library.func(
      `MPI_${name}`,
      'int',
      [...signature].map((letter) => types[letter]),
    );
  const [isend, irecv, iallreduce, test] = [
    bind('Isend', 'pihiihp'),
    bind('Irecv', 'pihiihp'),
    bind('Iallreduce', 'ppihhhp'),
    bind('Test', 'pps'),
  ];
  const [flag, asleep] = [new Int32Array(1), new Int32Array(new SharedArrayBuffer(4))];
  const ask = (name: string): number => (bind(name, 'hp')(handles.world, flag) ? -1 : flag[0]);
  // Other threads compute, and only this one communicates: MPI_THREAD_FUNNELED.
  bind('Init_thread', 'ppip')(null, null, 1, flag);
  const [rank, size] = [ask('Comm_rank'), ask('Comm_size')];
  const duplicate = new BigUint64Array(1);
  bind('Comm_dup', 'hp')(handles.world, duplicate);
  const failures = handles === MPICH ? new Int32Array(duplicate.buffer)[0] : duplicate[0];
  /** MPI reads and writes these until their requests end, so the collector must not take them. */
  const pinned = new Set<unknown>();

  function poll(isDone: () => boolean, milliseconds = Infinity): boolean {
    for (const began = performance.now(); !isDone(); ) {
      const waited = performance.now() - began;
      if (waited > milliseconds) return false;
      if (waited > (transport.isCrowded ? POLLING.crowded : POLLING.alone)) Atomics.wait(asleep, 0, 0, POLLING.nap);
    }
    return true;
  }

  /** Makes a call that ends in a request, and gives the test for its end. */
  function start(call: Native, ...args: unknown[]): () => boolean {
    const request = new BigUint64Array(1);
    pinned.add(args);
    call(...args, request);
    return () => !test(request, flag, handles.noStatus) && flag[0] !== 0 && pinned.delete(args);
  }

  function startAll(call: Native, messages: readonly Message[]): (() => boolean)[] {
    return messages.flatMap(([peer, { buffer, byteOffset, byteLength }]) =>
      firstIndices(Math.ceil(byteLength / LONGEST_MESSAGE)).map((part) => {
        const bytes = new Uint8Array(buffer, byteOffset, byteLength).subarray(
          part * LONGEST_MESSAGE,
          (part + 1) * LONGEST_MESSAGE,
        );
        return start(call, bytes, bytes.length, handles.byte, peer, 0, handles.world);
      }),
    );
  }

  const traffic = { sums: 0, messages: 0, messageBytes: 0 };
  const transport: Transport = {
    isCrowded: true,
    rank,
    size,
    traffic,
    sum(values) {
      if (size === 1 || values.length === 0) return;
      traffic.sums++;
      poll(start(iallreduce, values.slice(), values, values.length, handles.double, handles.sum, handles.world));
    },
    exchange(sends, receives) {
      traffic.messages += sends.length;
      for (const [, { byteLength }] of sends) traffic.messageBytes += byteLength;
      const open = [...startAll(irecv, receives), ...startAll(isend, sends)];
      return () => {
        for (const isDone of open) poll(isDone);
      };
    },
    meet: (milliseconds) => poll(start(bind('Ibarrier', 'hp'), failures), milliseconds),
    isFirstToFail(milliseconds) {
      for (let peer = rank + 1; peer < size; peer++)
        start(isend, new Uint8Array(1), 1, handles.byte, peer, 0, failures);
      const notices = firstIndices(rank).map((peer) =>
        start(irecv, new Uint8Array(1), 1, handles.byte, peer, 0, failures),
      );
      return !poll(() => notices.some((hasCome) => hasCome()), rank && milliseconds);
    },
    abort(code) {
      // The launcher needs a moment to pass on what has been printed.
      Atomics.wait(asleep, 0, 0, 100);
      bind('Abort', 'hi')(handles.world, code);
      process.exit(code);
    },
    finalize: () => void bind('Finalize', '')(),
  };
  return transport;
}
