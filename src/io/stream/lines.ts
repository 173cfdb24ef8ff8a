// Text as blocks of whole lines in UTF-8, whatever encoding and line ends it was saved with.
import { badLine, type Reading } from '../reading.ts';
import { ByteStream, type Chunks } from './bytes.ts';

export const NEWLINE = 10;
/** The limit on one line, and on a run of lines with no data. */
const MAX_LINE_BYTES = 2 ** 26;
const MAX_IDLE_LINES = 2 ** 20;
/** One character past Latin-1 doubles the memory of a string, and of each copy of it. */
const MAX_WIDE_LINE_BYTES = 2 ** 24;
/** How much of a file decides its encoding and its format. */
export const HEAD_BYTES = 2 ** 16;

/** UTF-16 shows by its byte-order mark, or by the zero byte in each of its first ASCII characters. */
function wideEncoding([a, b, c, d]: Uint8Array): string | null {
  if ((a === 0xff && b === 0xfe) || (a > 0 && b === 0 && c > 0 && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b > 0 && c === 0 && d > 0)) return 'utf-16be';
  return null;
}

async function* transcode(chunks: Chunks, encoding: string): AsyncGenerator<Uint8Array> {
  const [decoder, encoder] = [new TextDecoder(encoding), new TextEncoder()];
  let held = '';
  for await (const chunk of chunks) {
    const text = held + decoder.decode(chunk, { stream: true });
    held = text.endsWith('\r') ? '\r' : '';
    yield encoder.encode(text.slice(0, text.length - held.length).replace(/\r\n?/g, '\n'));
  }
  yield encoder.encode(decoder.decode());
}

/** The text in UTF-8, without a byte-order mark, and with a line feed in each line end. */
export async function normalizeText(bytes: ByteStream, reading: Reading): Promise<ByteStream> {
  const head = await bytes.peek(HEAD_BYTES);
  const hasBareReturn = head.some((byte, at) => byte === 13 && head[at + 1] !== 13 && (head[at + 1] ?? 10) !== 10);
  const encoding = wideEncoding(head) ?? (hasBareReturn ? 'utf-8' : null);
  if (encoding) return new ByteStream(transcode(bytes.slices(), encoding), reading);
  if (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf) await bytes.skip(3);
  return bytes;
}

function isAscii(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at++) if (bytes[at] > 127) return false;
  return true;
}

export class LineReader {
  /** The number of the last line handed out, from 1. Whoever takes a block counts its lines. */
  line = 0;
  /** Whether the text has ended, and with no line feed. */
  endedMidLine = false;

  private readonly bytes: ByteStream;
  private readonly decoder = new TextDecoder();
  private buffer = new Uint8Array(2 * HEAD_BYTES);
  /** Whole lines are from `start` to `whole`, and an unfinished one from there to `end`. */
  private start = 0;
  private whole = 0;
  private end = 0;
  private idleBytes = 0;
  private lastDataLine = 0;

  constructor(bytes: ByteStream) {
    this.bytes = bytes;
  }

  /** One or more lines, each with its line feed, or null at the end. They are valid until the next call. */
  async nextBlock(): Promise<Uint8Array | null> {
    if (this.start === this.whole && !(await this.refill())) return null;
    const block = this.buffer.subarray(this.start, this.whole);
    this.start = this.whole;
    return block;
  }

  /** The next line without its line feed, or null. Only its first `most` bytes are kept. */
  async nextLine(most = MAX_LINE_BYTES): Promise<string | null> {
    if (this.start === this.whole && !(await this.refill())) return null;
    const end = this.buffer.indexOf(NEWLINE, this.start);
    const text = this.decode(this.buffer.subarray(this.start, Math.min(end, this.start + most)));
    this.start = end + 1;
    this.line++;
    return text;
  }

  /** Calls `visit` on each line that is left. It says whether the line held data. */
  async forEachLine(visit: (text: string) => boolean): Promise<void> {
    for (let block = await this.nextBlock(); block; block = await this.nextBlock()) {
      let hadData = false;
      for (const text of this.decode(block.subarray(0, -1)).split('\n')) {
        this.line++;
        if (visit(text)) hadData = true;
      }
      this.account(block, hadData);
    }
  }

  /** Bounds the work that blank lines and comments can cause, since they compress a thousandfold. */
  account({ length }: { length: number }, hadData: boolean): void {
    this.idleBytes = hadData ? 0 : this.idleBytes + length;
    if (hadData) this.lastDataLine = this.line;
    if (this.idleBytes <= MAX_LINE_BYTES && this.line - this.lastDataLine <= MAX_IDLE_LINES) return;
    const limits = `${MAX_IDLE_LINES} lines or ${MAX_LINE_BYTES} bytes`;
    throw badLine(this.line, `blank lines and comments run on past the limit of ${limits}.`, 'too-large');
  }

  private decode(bytes: Uint8Array): string {
    if (bytes.length > MAX_WIDE_LINE_BYTES && !isAscii(bytes)) {
      const message = `a line that is not ASCII is longer than the limit of ${MAX_WIDE_LINE_BYTES} bytes.`;
      throw badLine(this.line + 1, message, 'too-large');
    }
    return this.decoder.decode(bytes);
  }

  private async refill(): Promise<boolean> {
    this.buffer.copyWithin(0, this.whole, this.end);
    this.end -= this.whole;
    this.start = this.whole = 0;
    while (this.whole === 0) {
      if (this.end > MAX_LINE_BYTES) {
        throw badLine(this.line + 1, `the line is longer than the limit of ${MAX_LINE_BYTES} bytes.`, 'too-large');
      }
      const arrived = await this.bytes.next();
      if (!arrived && this.end === 0) return false;
      this.endedMidLine = !arrived;
      const chunk = arrived ?? Uint8Array.of(NEWLINE);
      if (this.end + chunk.length > this.buffer.length) {
        const larger = new Uint8Array(Math.min(2 * this.buffer.length, MAX_LINE_BYTES + HEAD_BYTES));
        larger.set(this.buffer);
        this.buffer = larger;
      }
      this.buffer.set(chunk, this.end);
      const last = chunk.lastIndexOf(NEWLINE);
      if (last >= 0) this.whole = this.end + last + 1;
      this.end += chunk.length;
    }
    return true;
  }
}
