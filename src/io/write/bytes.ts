// What the binary writers share: runs of numbers as bytes, and compression by the platform.
import { RitzkitError } from '../../core/errors.ts';
import { createCheckpoint } from '../../core/pacing.ts';
import { iterateStream } from '../stream/bytes.ts';

const ENTRIES_PER_CHUNK = 2 ** 13;

/** Entries of `size` bytes, 4 for integers and 8 for floats, with those of the parts side by side. */
export function* numberBytes(parts: readonly ArrayLike<number>[], size: 4 | 8, little = true): Generator<Uint8Array> {
  for (let first = 0; first < parts[0].length; first += ENTRIES_PER_CHUNK) {
    const count = Math.min(ENTRIES_PER_CHUNK, parts[0].length - first);
    const view = new DataView(new ArrayBuffer(size * count * parts.length));
    parts.forEach((part, offset) => {
      for (let at = 0; at < count; at++) {
        if (size === 8) view.setFloat64(8 * (at * parts.length + offset), part[first + at], little);
        else view.setInt32(4 * (at * parts.length + offset), part[first + at], little);
      }
    });
    yield new Uint8Array(view.buffer);
  }
}

/** A stream that asks for each chunk only when it is read. */
export function streamOf(chunks: Iterator<Uint8Array> | AsyncIterator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
  });
}

/** All of the compressed bytes, since the formats give their number first. */
export async function compressed(chunks: Iterable<Uint8Array>, wrapper: 'gzip' | 'deflate'): Promise<Uint8Array[]> {
  const { readable, writable } = new CompressionStream(wrapper);
  const [writer, pieces] = [writable.getWriter(), [] as Uint8Array[]];
  const checkpoint = createCheckpoint(undefined);
  const feed = async (): Promise<void> => {
    for (const chunk of chunks) {
      await writer.write(chunk as Uint8Array<ArrayBuffer>);
      await checkpoint();
    }
    await writer.close();
  };
  const collect = async (): Promise<void> => {
    for await (const piece of iterateStream(readable)) pieces.push(piece);
  };
  await Promise.all([feed(), collect()]);
  return pieces;
}

export function checkFileBytes(format: string, bytes: number, limit: number): void {
  if (bytes < limit) return;
  const message = `The matrix takes ${bytes} bytes, and ${format} holds fewer than ${limit}. Use another format.`;
  throw new RitzkitError('too-large', message);
}
