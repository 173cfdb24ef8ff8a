// Files on disk: reading through one reused buffer, and writing so that a failure leaves the old file whole.
import { randomUUID } from 'node:crypto';
import { constants, createWriteStream, existsSync, fstatSync, renameSync, rmSync, type Stats } from 'node:fs';
import { access, chmod, open, readlink, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import process from 'node:process';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { messageOf, RitzkitError } from '../core/errors.ts';
import { iterateStream } from '../io/stream/bytes.ts';
import { type WriteOptions, writeMatrix } from '../io/write.ts';
import type { MatrixInput } from '../matrix/input.ts';
import type { ValuesInput } from '../matrix/values.ts';

const FORMATS: Record<string, WriteOptions['format']> = {
  mtx: 'matrix-market',
  npy: 'npy',
  csv: 'csv',
  mat: 'mat',
  npz: 'npz',
  petsc: 'petsc',
};
/** As many as the system follows. */
const MAX_LINKS = 40;

/** "ENOENT: no such file or directory, open 'x'" without its code and its call. */
const reasonOf = (error: unknown): string => messageOf(error).replace(/^E[A-Z]+: (.*?)(, .*)?$/s, '$1');
const statOrNull = (path: string): Promise<Stats | null> => stat(path).catch(() => null);

/** Where a path leads after its links, also if nothing is there yet. */
async function destinationOf(path: string): Promise<string> {
  let place = path;
  for (let links = 0; links < MAX_LINKS; links++) {
    const folder = await realpath(dirname(place)).catch(() => resolve(dirname(place)));
    place = join(folder, basename(place));
    const target = await readlink(place).catch(() => null);
    if (target === null) break;
    place = resolve(folder, target);
  }
  return place;
}

const identityOf = ({ dev, ino }: Stats): string => `${dev} ${ino}`;

/** A result, and the names of its rows if it has any. */
export type Contents = readonly [data: MatrixInput | ValuesInput, labels?: readonly string[]];

export async function* readChunks(path: string, onRead: (fraction: number) => void): AsyncGenerator<Uint8Array> {
  const refuse = (cause: unknown): never => {
    throw new RitzkitError('bad-file', `${reasonOf(cause)}.`, { cause });
  };
  const file = await open(path).catch(refuse);
  try {
    const { size } = await file.stat();
    const buffer = new Uint8Array(2 ** 20);
    for (let total = 0; ; ) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length, null).catch(refuse);
      if (bytesRead === 0) return;
      total += bytesRead;
      onRead(size ? total / size : 0);
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** 'model.mat:K' is the member K of model.mat, unless a file has that very name. */
export function splitMember(argument: string): [path: string, member?: string] {
  const [, path, member] = /^(.{2,}):([^:]+)$/s.exec(argument) ?? [];
  return path && !existsSync(argument) && existsSync(path) ? [path, member] : [argument];
}

/** A place for a result. It is checked when it is made, so that a slip shows before the solve and not after it. */
export class OutputFile {
  readonly path: string;
  /** What is there now. */
  readonly existing: Stats | null;
  /** The same for all names of one file. */
  readonly identity: string;
  private readonly destination: string;
  private readonly format: WriteOptions['format'];

  private constructor(path: string, destination: string, existing: Stats | null, format: WriteOptions['format']) {
    this.path = path;
    this.destination = destination;
    this.existing = existing;
    this.format = format;
    const known = path === '-' ? fstatSync(process.stdout.fd) : existing;
    // Windows and macOS do not tell capitals apart.
    const spelling = process.platform === 'linux' ? destination : destination.normalize().toLowerCase();
    this.identity = known && !known.isCharacterDevice() ? identityOf(known) : spelling;
  }

  /** The format follows the extension. '-' and devices get Matrix Market. */
  static async check(path: string, inputs: readonly string[]): Promise<OutputFile> {
    const refuse = (reason: string): never => {
      throw new RitzkitError('invalid-option', `${path} cannot be written: ${reason}.`);
    };
    if (path === '-') return new OutputFile(path, path, null, 'matrix-market');
    const existing = await statOrNull(path);
    if (existing?.isDirectory()) refuse('it is a directory');
    const isDevice = existing !== null && !existing.isFile();
    const extension =
      /\.(mtx|npy|csv|mat|npz|petsc)(?:\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? (isDevice ? 'mtx' : '');
    if (!extension) refuse('its name must end in .mtx, .npy, .csv, .mat, .npz or .petsc, with or without .gz');
    for (const input of existing?.isFile() ? await Promise.all(inputs.map(statOrNull)) : []) {
      if (input && existing && identityOf(input) === identityOf(existing)) refuse('it is also an input');
    }
    const destination = await destinationOf(path);
    for (const place of [...(existing ? [path] : []), ...(isDevice ? [] : [dirname(destination)])]) {
      await access(place, constants.W_OK).catch((error: unknown) => refuse(reasonOf(error)));
    }
    return new OutputFile(path, destination, existing, FORMATS[extension]);
  }

  /** Writes every file under a temporary name, and renames them only when all are on disk. */
  static async writeAll(outputs: (readonly [OutputFile, ...Contents])[], signal: AbortSignal) {
    const moves: [temporary: string, target: string][] = [];
    const discard = (): void => {
      for (const [temporary] of moves) rmSync(temporary, { force: true });
    };
    // At once, since a second signal, or the end of the grace period, would not wait for the writing to stop.
    signal.addEventListener('abort', discard);
    let current = '';
    try {
      for (const [file, matrix, labels] of outputs) {
        current = file.path;
        const options = { format: file.format, ...(file.format === 'csv' && { labels }) };
        await file.stage(iterateStream(writeMatrix(matrix, options)), moves, signal);
      }
      signal.throwIfAborted();
      // No signal is handled between these, so either all files are new or none is.
      for (const [temporary, target] of moves) renameSync(temporary, target);
    } catch (cause) {
      discard();
      if (cause instanceof RitzkitError) throw cause;
      throw new RitzkitError('bad-file', `${current} could not be written: ${reasonOf(cause)}.`, { cause });
    } finally {
      signal.removeEventListener('abort', discard);
    }
  }

  private async stage(chunks: AsyncIterable<Uint8Array>, moves: [string, string][], signal: AbortSignal) {
    const { path, existing, destination: target } = this;
    if (path === '-') return writeToStandardOutput(chunks, signal);
    if (existing && !existing.isFile()) return pipeline(chunks, createWriteStream(path), { signal });
    // A link keeps pointing at the file, and the file keeps its permissions.
    const temporary = join(dirname(target), `.ritzkit-${randomUUID()}.tmp`);
    const file = await open(temporary, 'wx', existing ? 0o600 : 0o666);
    moves.push([temporary, target]);
    try {
      const save = async (source: AsyncIterable<Uint8Array>): Promise<void> => {
        for await (const chunk of source) {
          signal.throwIfAborted();
          for (let at = 0; at < chunk.length; ) at += (await file.write(chunk.subarray(at))).bytesWritten;
        }
      };
      await (/\.gz$/i.test(path) ? pipeline(chunks, createGzip(), save) : save(chunks));
      await file.sync();
    } finally {
      await file.close();
    }
    if (existing) await chmod(temporary, existing.mode & 0o777);
  }
}

async function writeToStandardOutput(chunks: AsyncIterable<Uint8Array>, signal: AbortSignal): Promise<void> {
  for await (const chunk of chunks) {
    signal.throwIfAborted();
    if (await new Promise((done) => process.stdout.write(chunk, done))) return;
  }
}
