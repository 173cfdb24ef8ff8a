// One pull-based view of every kind of source, with look-ahead.
import { messageOf, RitzkitError } from '../../core/errors.ts';
import { throwIfAborted } from '../../core/pacing.ts';
import { show } from '../../core/validate.ts';
import { badFile, type Reading } from '../reading.ts';

/** The contents of a file. A string is the text itself, not a path. */
export type MatrixSource =
  string | Uint8Array | ArrayBuffer | Blob | Response | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string>;

/** A chunk is valid only until the next one is asked for, so that a producer can reuse its buffer. */
export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const SLICE_BYTES = 2 ** 16;

/** One character a byte, for short runs. TextDecoder's 'latin1' would change some. */
export const latin1 = (bytes: Uint8Array): string => Array.from(bytes, (byte) => String.fromCharCode(byte)).join('');
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export const byteCount = (pieces: readonly Uint8Array[]): number => pieces.reduce((sum, { length }) => sum + length, 0);
export const bytesOfText = (text: string): Uint8Array => Uint8Array.from(text, (letter) => letter.charCodeAt(0));
export const endsEarly = (): Error => badFile('The data end before the matrix does. The file may be truncated.');

function toBytes(piece: unknown): Uint8Array {
  if (typeof piece === 'string') return new TextEncoder().encode(piece);
  if (ArrayBuffer.isView(piece)) return new Uint8Array(piece.buffer, piece.byteOffset, piece.byteLength);
  if (piece instanceof ArrayBuffer) return new Uint8Array(piece);
  const hint = piece instanceof Promise ? ' It is a promise: await it first.' : '';
  const wanted = "a file's contents as a string, bytes, a Blob, a Response or a stream";
  throw new RitzkitError('invalid-argument', `readMatrix needs ${wanted}, but got ${show(piece)}.${hint}`);
}

/** Safari's streams are not async iterables. */
export function iterateStream<T>(stream: ReadableStream<T>): AsyncIterable<T> {
  const reader = stream.getReader();
  const iterator: AsyncIterator<T> = {
    next: () => reader.read() as Promise<IteratorResult<T>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
  return { [Symbol.asyncIterator]: () => iterator };
}

function piecesOf(source: MatrixSource): AsyncIterable<unknown> | null {
  if (typeof source !== 'object' || source === null) return null;
  if ('getReader' in source) return iterateStream(source);
  if ('stream' in source) return iterateStream(source.stream());
  if (Symbol.asyncIterator in source) return source;
  if (!('ok' in source)) return null;
  if (!source.ok) throw badFile(`The server answered with status ${source.status}, not with a file.`);
  return iterateStream(source.body ?? new Blob().stream());
}

/** Rejects as soon as the signal is aborted, even if the source has stalled. */
function unlessAborted<T>(pending: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return pending;
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', reject);
    pending.then(resolve, reject).finally(() => signal.removeEventListener('abort', reject));
  });
}

/** The bytes of a user's source. The source is cancelled when the reading stops early. */
export async function* chunksOf(source: MatrixSource, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  let iterator: AsyncIterator<unknown> | undefined;
  try {
    iterator = piecesOf(source)?.[Symbol.asyncIterator]();
    if (!iterator) yield toBytes(source);
    while (iterator) {
      throwIfAborted(signal);
      const { done, value } = await unlessAborted(iterator.next(), signal);
      if (done) return;
      yield toBytes(value);
    }
  } catch (cause) {
    throwIfAborted(signal);
    if (cause instanceof RitzkitError) throw cause;
    throw new RitzkitError('bad-file', `The file could not be read: ${messageOf(cause)}`, { cause });
  } finally {
    // Not awaited, since a stalled source would never answer.
    Promise.resolve(iterator?.return?.()).catch(() => undefined);
  }
}

export class ByteStream {
  private readonly chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>;
  private readonly reading: Reading;
  private pending: Uint8Array = new Uint8Array(0);
  private total = 0;

  constructor(chunks: Chunks, reading: Reading) {
    this.chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
    this.reading = reading;
  }

  /** How many bytes have been handed out. */
  get position(): number {
    return this.total - this.pending.length;
  }

  /** The next 1 to `most` bytes, or null at the end. */
  async next(most = SLICE_BYTES): Promise<Uint8Array | null> {
    await this.reading.checkpoint();
    while (this.pending.length === 0) {
      const { done, value } = await this.chunks.next();
      if (done) return null;
      this.total += value.length;
      this.reading.checkBytes(this.total);
      this.pending = value;
    }
    const slice = this.pending.subarray(0, Math.min(most, SLICE_BYTES));
    this.pending = this.pending.subarray(slice.length);
    return slice;
  }

  /** The next `length` bytes, or all that is left, in slices. */
  async *slices(length = Infinity): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0; ) {
      const slice = await this.next(left);
      if (!slice) return;
      left -= slice.length;
      yield slice;
    }
  }

  /** A copy of the next `length` bytes, or of fewer at the end. Memory grows with what arrives, not with `length`. */
  async take(length = Infinity): Promise<Uint8Array> {
    const pieces = await this.takePieces(length);
    if (pieces.length === 1) return pieces[0];
    const whole = new Uint8Array(byteCount(pieces));
    let at = 0;
    for (const piece of pieces) {
      whole.set(piece, at);
      at += piece.length;
      await this.reading.checkpoint();
    }
    return whole;
  }

  /** The same, in pieces. */
  async takePieces(length = Infinity): Promise<Uint8Array[]> {
    const pieces: Uint8Array[] = [];
    for await (const slice of this.slices(length)) pieces.push(slice.slice());
    return pieces;
  }

  /** Like `take`, but the file must not end first. */
  async takeExactly(length: number): Promise<Uint8Array> {
    const taken = await this.take(length);
    if (taken.length < length) throw endsEarly();
    return taken;
  }

  /** Like `take`, but the bytes stay in the stream. */
  async peek(length: number): Promise<Uint8Array> {
    if (this.pending.length === 0) {
      const first = await this.next();
      if (first) this.pending = new Uint8Array(first.buffer, first.byteOffset, first.length + this.pending.length);
    }
    if (this.pending.length < length) {
      const start = await this.take(length);
      const joined = new Uint8Array(start.length + this.pending.length);
      joined.set(start);
      joined.set(this.pending, start.length);
      this.pending = joined;
    }
    return this.pending.slice(0, length);
  }

  /** Passes over `length` bytes, or all that is left, and says how many there were. */
  async skip(length = Infinity): Promise<number> {
    let count = 0;
    for await (const slice of this.slices(length)) count += slice.length;
    return count;
  }

  /** Runs `body`, reads on to the end, where a checksum may wait, and lets go of the source on every path. */
  async use<T>(body: (bytes: ByteStream) => Promise<T>): Promise<T> {
    try {
      const result = await body(this);
      await this.skip();
      return result;
    } finally {
      // Not awaited, since a decompressor may still be waiting on a stalled source.
      Promise.resolve(this.chunks.return?.()).catch(() => undefined);
    }
  }
}
