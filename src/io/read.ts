import { callUser } from '../core/errors.ts';
import type { Matrix } from '../matrix/input.ts';
import { badFile, Reading, type ReadOptions } from './reading.ts';
import { ByteStream, chunksOf, type MatrixSource } from './stream/bytes.ts';
import { HEAD_BYTES, LineReader, normalizeText } from './stream/lines.ts';
import { isMatrixMarket, readMatrixMarket } from './text/matrix-market.ts';

/** Reads a matrix from the contents of a file. */
export async function readMatrix(source: MatrixSource, options: ReadOptions = {}): Promise<Matrix> {
  const reading = new Reading(options);
  const bytes = new ByteStream(chunksOf(source, options.signal), reading);
  try {
    const text = await normalizeText(bytes, reading);
    const head = new TextDecoder().decode(await text.peek(HEAD_BYTES)).split('\n');
    if (!isMatrixMarket(head)) throw badFile('The file has no %%MatrixMarket banner.');
    const matrix = await readMatrixMarket(new LineReader(text), reading);
    callUser('onSummary', () => options.onSummary?.({ format: reading.formats.join(', '), notes: reading.notes }));
    return matrix;
  } finally {
    await bytes.close();
  }
}
