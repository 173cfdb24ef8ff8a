// Reads Matrix Market files (Boisvert, Pozo and Remington, "The Matrix Market exchange formats: initial design").
// Tidy lines are parsed from bytes. Any other line is decoded and goes the slow way, which also words the refusals.

import { suggestion } from '../../core/validate.ts';
import type { Matrix } from '../../matrix/input.ts';
import {
  assembleDense,
  conflictAt,
  EntryList,
  interleaved,
  NumberList,
  SYMMETRIES,
  type Symmetry,
} from '../assemble.ts';
import { atLine, badLine, quote, type Reading } from '../reading.ts';
import { type LineReader, NEWLINE } from '../stream/lines.ts';
import { NumeralReader } from './numerals.ts';
import { LineScanner, WINDOW_BYTES } from './scanner.ts';

/** Stray characters may come first: a file whose banner went unseen would be read as triplets, and lose its symmetry. */
const BANNER = /^[\s"]*(?:[^%#]{1,16})?%+\s*matrix ?market(?=[\s,;]+(?:matrix|vector)\b|\s*$)/i;
/** Whatever follows this much of a line is a comment, or a fault. */
const LINE_BYTES = 2 ** 16;
const isSkipped = (text: string): boolean => /^\s*(?:[%#]|$)/.test(text.replace(/^[\s,;"\p{Cc}]+/u, ''));
const wordsOf = (text: string, separators = /[\s,;"]+/): string[] => text.split(separators).filter(Boolean);

export const isMatrixMarket = (head: readonly string[]): boolean => head.some((text) => BANNER.test(text));

interface Header {
  coordinate: boolean;
  /** How many numbers make one value: 0 for a pattern, and 2 for a complex matrix. */
  parts: number;
  symmetry: Symmetry;
  rows: number;
  cols: number;
  /** The number of stored entries. */
  count: number;
}

async function readHeader(lines: LineReader, reading: Reading): Promise<Header> {
  let text = await lines.nextLine(LINE_BYTES);
  while (text !== null && !BANNER.test(text)) text = await lines.nextLine(LINE_BYTES);
  const words = wordsOf((text ?? '').replace(BANNER, '').toLowerCase());
  const choose = <T extends string>(word: string | undefined, what: string, choices: readonly T[]): T => {
    if (choices.includes(word as T)) return word as T;
    const found = word ? `is ${quote(word)}` : 'is missing';
    throw badLine(
      lines.line,
      `the ${what} must be one of ${choices.join(', ')}, but ${found}.${suggestion(word, choices)}`,
    );
  };
  const isVector = choose(words[0], 'object', ['matrix', 'vector']) === 'vector';
  const coordinate = choose(words[1], 'format', ['coordinate', 'array']) === 'coordinate';
  const fields = ['real', 'double', 'integer', 'unsigned-integer', 'complex', ...(coordinate ? ['pattern'] : [])];
  const field = choose(words[2], 'field', fields);
  const symmetry = choose(words[3], 'symmetry', SYMMETRIES);
  if (isVector && coordinate) throw badLine(lines.line, 'a sparse vector is not read. Save it as an n×1 matrix.');
  do {
    text = await lines.nextLine(LINE_BYTES);
    if (text === null) throw badLine(lines.line, 'the file ends before the line that gives the size.');
    lines.account(text, false);
  } while (isSkipped(text));
  const names = isVector ? ['rows'] : ['rows', 'columns', ...(coordinate ? ['entries'] : [])];
  const sizes = wordsOf(text.replace(/[%#].*/, '')).map(Number);
  if (sizes.length !== names.length || !sizes.every((size) => Number.isInteger(size) && size >= 0)) {
    throw badLine(lines.line, `expected the numbers of ${names.join(', ')}, but found ${quote(text)}.`);
  }
  const [rows, cols = 1, listed] = sizes;
  if (symmetry !== 'general' && rows !== cols) {
    throw badLine(lines.line, `a ${symmetry} matrix must be square, but the size is ${rows}×${cols}.`);
  }
  atLine(lines.line, () => reading.checkSize(rows, cols, listed ?? rows * cols));
  const triangle = (rows * (rows + (symmetry === 'skew-symmetric' ? -1 : 1))) / 2;
  const count = listed ?? (symmetry === 'general' ? rows * cols : triangle);
  return { coordinate, parts: field === 'pattern' ? 0 : field === 'complex' ? 2 : 1, symmetry, rows, cols, count };
}

class Body {
  found = 0;
  readonly entries: EntryList;
  readonly numbers = new NumberList();
  private readonly header: Header;
  private readonly lines: LineReader;
  private readonly base: number;
  private readonly numerals = new NumeralReader();
  private readonly decoder = new TextDecoder();
  /** The numbers of the current line. */
  private readonly fields = Float64Array.of(0, 0, 1, 0);
  private readonly width: number;

  constructor(header: Header, lines: LineReader, base: number) {
    this.header = header;
    this.lines = lines;
    this.base = base;
    this.entries = new EntryList(header.parts === 2);
    this.width = header.parts + (header.coordinate ? 2 : 0);
  }

  readBlock(block: Uint8Array): void {
    for (let start = 0; start < block.length; ) {
      const length = block.subarray(start, start + WINDOW_BYTES).lastIndexOf(NEWLINE) + 1;
      if (length > 0) this.readWindow(block.subarray(start, start + length));
      start = length > 0 ? start + length : this.readLine(block, start);
    }
  }

  private readWindow(window: Uint8Array): void {
    const { header, base } = this;
    const form = { ...header, base, refusesDiagonal: header.symmetry === 'skew-symmetric' };
    const scanner = LineScanner.of(window);
    for (let start = 0; start < window.length; ) {
      const run = scanner.scan(start, header.count - this.found, form);
      if (header.coordinate) this.entries.pushRun(run);
      else for (const value of run.values) this.numbers.push(value);
      this.found += run.count;
      this.lines.line += run.lines;
      start = run.lines > 0 ? run.end : this.readLine(window, start);
    }
  }

  /** Gives the start of the next. */
  private readLine(bytes: Uint8Array, start: number): number {
    const end = bytes.indexOf(NEWLINE, start);
    this.lines.line++;
    if (end > start && bytes[start] !== 37) this.readUntidy(bytes.subarray(start, end));
    return end + 1;
  }

  private readUntidy(bytes: Uint8Array): void {
    const { line } = this.lines;
    const text = this.decoder.decode(bytes.subarray(0, LINE_BYTES));
    if (bytes.length > LINE_BYTES && !/[%#]/.test(text))
      throw badLine(line, `${quote(text)} is too long for an entry.`);
    if (isSkipped(text)) return;
    const data = text.replace(/\s[%#].*/s, '');
    const spaced = wordsOf(data, /[\s;"]+/);
    // Commas between digits are decimal marks if blanks already part the fields.
    const hasDecimalCommas = spaced.length > 1 || this.width === 1;
    const words = hasDecimalCommas ? spaced.map((word) => word.replace(/(?<!,),+$/, '')) : wordsOf(data);
    if (words.length !== this.width) {
      const { coordinate, parts } = this.header;
      const names = [
        ...(coordinate ? ['row', 'column'] : []),
        ...[[], ['value'], ['real part', 'imaginary part']][parts],
      ];
      throw badLine(line, `the header calls for ${names.join(', ')} on each line, but this one is ${quote(text)}.`);
    }
    words.forEach((word, field) => {
      this.fields[field] = this.numerals.read(word, line);
      if (this.numerals.imaginary !== null) throw badLine(line, `${quote(word)} is not a real number.`);
    });
    this.store();
  }

  private store(): void {
    const { fields, header } = this;
    if (++this.found > header.count) {
      throw badLine(this.lines.line, `there are more entries than the ${header.count} that the header calls for.`);
    }
    if (!header.coordinate) {
      for (let part = 0; part < header.parts; part++) this.numbers.push(fields[part]);
      return;
    }
    const i = (fields[0] - this.base) | 0;
    const j = (fields[1] - this.base) | 0;
    const isExact = i + this.base === fields[0] && j + this.base === fields[1];
    if (!(isExact && i >= 0 && i < header.rows && j >= 0 && j < header.cols)) this.refusePosition();
    if (i === j && header.symmetry === 'skew-symmetric' && (fields[2] !== 0 || fields[3] !== 0)) {
      throw badLine(this.lines.line, 'a skew-symmetric matrix cannot have a nonzero entry on its diagonal.');
    }
    this.entries.push(i, j, fields[2], fields[3]);
  }

  private refusePosition(): never {
    const [i, j] = this.fields;
    const { rows, cols } = this.header;
    const hint = i === 0 || j === 0 ? ' If this file counts from 0, set the option indexBase to 0.' : '';
    const message = `(${i}, ${j}) is not a position in a ${rows}×${cols} matrix, counting from ${this.base}.${hint}`;
    throw badLine(this.lines.line, message);
  }
}

export async function readMatrixMarket(lines: LineReader, reading: Reading): Promise<Matrix> {
  reading.formats.push('Matrix Market');
  const header = await readHeader(lines, reading);
  const { rows, cols, count, symmetry } = header;
  const base = reading.options.indexBase ?? 1;
  const body = new Body(header, lines, base);
  for (let block = await lines.nextBlock(); block; block = await lines.nextBlock()) {
    const before = body.found;
    body.readBlock(block);
    lines.account(block, body.found > before);
  }
  if (body.found < count) {
    const message = `the file ends after ${body.found} of the ${count} entries that its header calls for. It may be truncated.`;
    throw badLine(lines.line, message);
  }
  if (!header.coordinate) return assembleDense(interleaved(body.numbers, header.parts === 2), header, reading);
  const onConflict = (i: number, j: number): never => {
    throw conflictAt(i + base, j + base, symmetry);
  };
  return body.entries.assemble({ rows, cols, symmetry, onConflict }, reading);
}
