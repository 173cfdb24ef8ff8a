// Joins the processes that `mpiexec` has started, and makes sure that a failure on one ends them all.

import { writeSync } from 'node:fs';
import { availableParallelism, cpus, hostname } from 'node:os';
import type { ErrorCode } from '../core/errors.ts';
import { messageOf, RitzkitError } from '../core/errors.ts';
import { scramble } from '../core/random.ts';
import { show } from '../core/validate.ts';
import { getThreads, setThreads } from '../runtime/cpu/threads.ts';
import { fromEach } from '../runtime/split/world.ts';
import type { Transport } from './transport.ts';
import { openTransport } from './transport.ts';

/** This process among the others. Every rank must make the same calls of `ritzkit/mpi`, in the same order. */
export interface World {
  /** From 0. */
  readonly rank: number;
  readonly size: number;
  /** Replaces each entry by its sum over the ranks. */
  sum(values: Float64Array): void;
}

/** Ranks that fail for one reason do so within this many milliseconds of each other, even on a busy machine. */
const TOGETHER = 3000;
/** The exit code of a job that one rank has ended. */
const FAULT = 3;

let opening: Promise<Transport> | undefined;
const transports = new WeakSet<World>();

/** Gives each rank of a machine an equal share of its cores, unless the user has chosen. */
function shareThreads(world: Transport): void {
  const name = [...hostname()].reduce((hash, letter) => scramble(hash + letter.charCodeAt(0)), 0);
  const neighbours = fromEach(world, name).filter((other) => other === name).length;
  world.isCrowded = neighbours > cpus().length;
  const share = Math.min(availableParallelism(), Math.floor(cpus().length / neighbours), getThreads());
  if (!process.env.RITZKIT_THREADS) setThreads(Math.max(1, share));
}

/** Starts MPI, once. It is finalised when the process exits. Without `mpiexec` there is one rank. */
export function openWorld(): Promise<World> {
  opening ??= openTransport().then((world) => {
    transports.add(world);
    shareThreads(world);
    // Finalising waits for every rank. A launcher ends them all when one exits without it.
    process.once('exit', (code) => (code === 0 || world.meet(TOGETHER)) && world.finalize());
    return world;
  });
  return opening;
}

export function transportOf(world: World): Transport {
  if (transports.has(world)) return world as Transport;
  throw new RitzkitError('invalid-argument', `world must be what openWorld gave, but is ${show(world)}.`);
}

/** The same text on every rank: that of the lowest which has one. */
function firstText(world: Transport, text: string): string {
  const lengths = fromEach(world, text.length);
  const teller = lengths.findIndex(Boolean);
  if (teller < 0) return '';
  const codes = new Float64Array(lengths[teller]).map((_, at) => (world.rank === teller ? text.charCodeAt(at) : 0));
  world.sum(codes);
  return Array.from(codes, (code) => String.fromCharCode(code)).join('');
}

/** Runs work that does not communicate. If it is refused on any rank, every rank throws that refusal. */
export async function agreed<R>(world: Transport, work: () => R | Promise<R>): Promise<R> {
  let [result, fault]: [R | undefined, string] = [undefined, ''];
  try {
    result = await work();
  } catch (error) {
    const code = error instanceof RitzkitError ? error.code : 'callback-failed';
    fault = JSON.stringify([code, world.rank > 0 ? `On rank ${world.rank}: ${messageOf(error)}` : messageOf(error)]);
  }
  const first = firstText(world, fault);
  if (first) throw new RitzkitError(...(JSON.parse(first) as [ErrorCode, string]));
  return result as R;
}

/** Refuses a description that differs between ranks. */
export async function checkSame(world: Transport, what: string, description: string): Promise<void> {
  const first = firstText(world, description);
  await agreed(world, () => {
    if (description !== first)
      throw new RitzkitError(
        'invalid-argument',
        `${what} must be the same on every rank, but is ${description} here and ${first} on rank 0.`,
      );
  });
}

const met = new WeakSet<object>();

/**
 * Runs work that communicates. An error that all ranks meet is thrown as usual. After any other, some ranks would wait
 * for ever, so the lowest rank that failed says why, and ends the job.
 */
export async function together<R>(world: Transport, work: () => Promise<R>): Promise<R> {
  try {
    return await work();
  } catch (error) {
    if (met.has(Object(error)) || world.meet(TOGETHER)) {
      met.add(Object(error));
      throw error;
    }
    if (world.isFirstToFail(TOGETHER / 10))
      writeSync(2, `ritzkit: rank ${world.rank} failed, so all ${world.size} are ended. ${messageOf(error)}\n`);
    else world.meet(TOGETHER);
    return world.abort(FAULT);
  }
}

/** Runs a program on this rank. If it throws on any rank, one message is printed, and every rank ends. */
export async function runRanks(main: (world: World) => unknown): Promise<void> {
  const world = transportOf(await openWorld());
  await together(world, async () => main(world)).catch((error: unknown) => {
    if (world.rank === 0) console.error(error instanceof RitzkitError ? `ritzkit: ${error.message}` : error);
    process.exitCode = 2;
  });
}
