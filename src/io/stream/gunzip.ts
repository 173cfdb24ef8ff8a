// Decompression by the platform's DecompressionStream, which also checks the checksum.
import { messageOf, RitzkitError } from '../../core/errors.ts';
import { type Chunks, iterateStream } from './bytes.ts';

/** Deflate expands up to a thousandfold, so small pieces keep what is in flight small. */
const PIECE_BYTES = 2 ** 13;

export async function* gunzip(chunks: Chunks, wrapper: 'gzip' | 'deflate' = 'gzip'): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream(wrapper);
  const writer = writable.getWriter();
  let sourceFault: RitzkitError | undefined;
  const feed = async (): Promise<void> => {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) await writer.write(chunk.slice(at, at + PIECE_BYTES));
    }
    await writer.close();
  };
  feed().catch((error: unknown) => {
    if (error instanceof RitzkitError) sourceFault = error;
    return writer.abort(error).catch(() => undefined);
  });
  try {
    yield* iterateStream(readable);
  } catch (cause) {
    const message = `The compressed data are damaged or truncated (${messageOf(cause) || 'no reason given'}).`;
    throw sourceFault ?? new RitzkitError('bad-file', message, { cause });
  }
}
