// Files on disk: reading through one reused buffer, and writing so that a failure leaves the old file whole.
import { randomUUID } from 'node:crypto';
import { constants, createWriteStream, type Stats } from 'node:fs';
import { access, chmod, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import process from 'node:process';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { messageOf, RitzkitError } from '../core/errors.ts';
import { iterateStream } from '../io/stream/bytes.ts';
import { type WriteOptions, writeMatrix } from '../io/write.ts';
import type { MatrixInput } from '../matrix/input.ts';
import type { ValuesInput } from '../matrix/values.ts';

const FORMATS: Record<string, WriteOptions['format']> = { mtx: 'matrix-market', npy: 'npy', csv: 'csv' };

/** "ENOENT: no such file or directory, open 'x'" without its code and its call. */
const reasonOf = (error: unknown): string => messageOf(error).replace(/^E[A-Z]+: (.*?)(, .*)?$/s, '$1');
const statOrNull = (path: string): Promise<Stats | null> => stat(path).catch(() => null);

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

/** A place for a result. It is checked when it is made, so that a slip shows before the solve and not after it. */
export class OutputFile {
  readonly path: string;
  /** What is there now. */
  readonly existing: Stats | null;
  private readonly options: WriteOptions;

  private constructor(path: string, existing: Stats | null, format: WriteOptions['format']) {
    this.path = path;
    this.existing = existing;
    this.options = { format };
  }

  /** The format follows the extension. '-' and devices get Matrix Market. */
  static async check(path: string, inputs: readonly string[]): Promise<OutputFile> {
    const refuse = (reason: string): never => {
      throw new RitzkitError('invalid-option', `${path} cannot be written: ${reason}.`);
    };
    if (path === '-') return new OutputFile(path, null, 'matrix-market');
    const existing = await statOrNull(path);
    if (existing?.isDirectory()) refuse('it is a directory');
    const isDevice = existing !== null && !existing.isFile();
    const extension = /\.(mtx|npy|csv)(?:\.gz)?$/i.exec(path)?.[1].toLowerCase() ?? (isDevice ? 'mtx' : '');
    if (!extension) refuse('its name must end in .mtx, .npy or .csv, with or without .gz');
    for (const input of existing?.isFile() ? await Promise.all(inputs.map(statOrNull)) : []) {
      if (input && input.ino === existing?.ino && input.dev === existing.dev) refuse('it is also an input');
    }
    for (const place of [...(existing ? [path] : []), ...(isDevice ? [] : [dirname(path)])]) {
      await access(place, constants.W_OK).catch((error: unknown) => refuse(reasonOf(error)));
    }
    return new OutputFile(path, existing, FORMATS[extension]);
  }

  /** Writes every file under a temporary name, and renames them only when all are on disk. */
  static async writeAll(outputs: (readonly [OutputFile, MatrixInput | ValuesInput])[], signal: AbortSignal) {
    const moves: [temporary: string, target: string][] = [];
    let current = '';
    try {
      for (const [file, matrix] of outputs) {
        current = file.path;
        await file.stage(iterateStream(writeMatrix(matrix, file.options)), moves, signal);
      }
      for (const [temporary, target] of moves) await rename(temporary, target);
    } catch (cause) {
      await Promise.all(moves.map(([temporary]) => rm(temporary, { force: true })));
      if (cause instanceof RitzkitError) throw cause;
      throw new RitzkitError('bad-file', `${current} could not be written: ${reasonOf(cause)}.`, { cause });
    }
  }

  private async stage(chunks: AsyncIterable<Uint8Array>, moves: [string, string][], signal: AbortSignal) {
    const { path, existing } = this;
    if (path === '-') return writeToStandardOutput(chunks, signal);
    if (existing && !existing.isFile()) return pipeline(chunks, createWriteStream(path), { signal });
    // A link keeps pointing at the file, and the file keeps its permissions.
    const target = existing ? await realpath(path) : path;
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
    if (await new Promise((resolve) => process.stdout.write(chunk, resolve))) return;
  }
}
