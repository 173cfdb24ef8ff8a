// Reads assembled matrices in Harwell-Boeing format (Duff, Grimes and Lewis, "Sparse matrix test problems") and in its
// successor, Rutherford-Boeing. Both hold compressed columns in fixed-width Fortran fields.

import type { Matrix } from '../../matrix/input.ts';
import { EntryList, interleaved, NumberList, type Symmetry, walkCompressed } from '../assemble.ts';
import { atLine, badLine, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import type { FortranFormat } from './fortran.ts';
import { FORTRAN_NUMBER, MAX_CARD_WIDTH, parseField, parseFormat } from './fortran.ts';

const TYPE_LINE = /^\s*([rcipq])([suhzr])([ae])\s+(\d+)\s+(\d+)\s+(\d+)/i;
const SYMMETRY_OF: Record<string, Symmetry> = { s: 'symmetric', h: 'hermitian', z: 'skew-symmetric' };

export const isHarwellBoeing = (head: readonly string[]): boolean =>
  head
    .slice(0, 10)
    .some((text, at) => TYPE_LINE.test(text) && /^\s*\(/.test(head.slice(at + 1).find((next) => next.trim()) ?? ''));

interface CardSection {
  what: string;
  count: number;
  format: FortranFormat;
  /** Gets each number with those before it. */
  isValid?: (value: number, earlier: NumberList) => boolean;
}

/** The lines of the file, read as Fortran would. That takes blanks for zeros, so a cut must be told by other signs. */
class Deck {
  /** Whether a line ended before its last field began. */
  hasShortLine = false;
  private readonly lines: LineReader;
  /** Whether blank lines were met where they cannot be zeros. Later ones are then taken for spacing too. */
  private isSpaced = false;
  private lastWithExponent = '';
  private hasBareZero = false;

  constructor(lines: LineReader) {
    this.lines = lines;
  }

  async next(): Promise<string | null> {
    const text = await this.lines.nextLine(MAX_CARD_WIDTH);
    if (text !== null) this.lines.account(text, text.trim() !== '');
    return text?.replaceAll('\r', '') ?? null;
  }

  async nextFilled(what: string): Promise<string> {
    for (let text = await this.next(); text !== null; text = await this.next()) {
      if (text.trim()) return text;
      this.isSpaced ||= what !== 'title';
    }
    throw this.endsIn(what);
  }

  async readIndices(section: CardSection): Promise<NumberList> {
    const list = new NumberList();
    while (list.length < section.count) this.readLine(await this.nextFilled(section.what), section, list);
    return list;
  }

  /** A blank line is a line of zeros if the values would not suffice without it, or if more sections follow. */
  async readValues(section: CardSection, isLast: boolean): Promise<NumberList> {
    const { count, format } = section;
    const [list, blanks, perLine] = [new NumberList(), new NumberList(), format[1].length];
    while (list.length < count) {
      const text = await this.next();
      if (text === null) break;
      if (text.trim() || !(isLast || this.isSpaced)) this.readLine(text, section, list);
      else if (!this.isSpaced && !this.lines.endedMidLine) blanks.push(list.length);
    }
    if (list.length === count) return list;
    if (list.length + perLine * blanks.length < count) throw this.endsIn('values');
    const filled = new NumberList();
    for (let [at, blank] = [0, 0]; filled.length < count; ) {
      if (blank === blanks.length || blanks.at(blank) !== at) filled.push(list.at(at++));
      else {
        for (let field = 0; field < perLine; field++) filled.push(0);
        blank++;
      }
    }
    return filled;
  }

  private endsIn(what: string): Error {
    return badLine(this.lines.line, `the file ends in the ${what}. It may be truncated.`);
  }

  private readLine(text: string, { what, count, format, isValid }: CardSection, list: NumberList): void {
    const { line, endedMidLine } = this.lines;
    const fields = format[list.length === 0 ? 0 : 1];
    const expected = Math.min(fields.length, count - list.length);
    // Many programs write other widths than they declare, but with blanks between the fields.
    const words = text.trim().split(/\s+/);
    const byWords = words.length === expected && words.every((word) => FORTRAN_NUMBER.test(word));
    const last = fields[expected - 1];
    const cellAt = (at: number): string => (byWords ? words[at] : text.slice(fields[at].start, fields[at].end));
    if (endedMidLine && text.length < last.end && this.isCut(cellAt(expected - 1).trim(), cellAt(0).trim(), byWords)) {
      throw badLine(line, 'the last number is cut short. The file may be truncated.');
    }
    for (let at = 0; at < expected; at++) {
      const cell = cellAt(at);
      const value = parseField(cell, fields[at], line);
      if (isValid?.(value, list) === false) throw badLine(line, `${value} is out of range among the ${what}.`);
      list.push(value);
      if (/\d\.?[ED+-]/i.test(cell)) this.lastWithExponent = cell.trim();
      else if (value === 0 && cell.trim()) this.hasBareZero = true;
    }
    if (!byWords && text.trimEnd().length <= last.start) this.hasShortLine = true;
  }

  /** Whether the last number of a file with no final line feed, which does not fill its field, has lost its end. */
  private isCut(cell: string, firstInLine: string, byWords: boolean): boolean {
    const model = this.lastWithExponent || firstInLine;
    // Old compilers print a zero as '0.', which is also how 0.25E+01 starts.
    if (/^-?(?:0\.?|\.0)0*$/.test(cell)) return /^[+-]?0\./.test(model) && !this.hasBareZero;
    return !byWords || (/[ED+-]\d\d+$/i.test(model) && !/\d\.?[ED+-][+-]?\d\d+$/i.test(cell));
  }
}

export async function readHarwellBoeing(lines: LineReader, reading: Reading): Promise<Matrix> {
  const deck = new Deck(lines);
  let [counts, text] = ['', await deck.nextFilled('title')];
  while (!TYPE_LINE.test(text)) [counts, text] = [text, await deck.nextFilled('header')];
  const [, field, structure, storage, ...sizes] = TYPE_LINE.exec(text.toLowerCase()) ?? [];
  const [rows, cols, count] = sizes.map(Number);
  const symmetry = SYMMETRY_OF[structure] ?? 'general';
  const [, , , valueLines, rightHandSideLines] = counts.trim().split(/\s+/).map(Number);
  reading.formats.push(rightHandSideLines === undefined ? 'Rutherford-Boeing' : 'Harwell-Boeing');
  if (storage === 'e') throw badLine(lines.line, 'the matrix is a list of finite elements. Save it assembled.');
  if (symmetry !== 'general' && rows !== cols) {
    throw badLine(lines.line, `a ${symmetry} matrix must be square, but the size is ${rows}×${cols}.`);
  }
  atLine(lines.line, () => reading.checkSize(rows, cols, count));
  const parts = { r: 1, i: 1, c: 2 }[field] ?? 0;
  const formatLine = (await deck.nextFilled('header')).toUpperCase().replace(/\s/g, '');
  const descriptors = formatLine.split(/(?<=\))(?=\()/);
  const formats = [0, 1, parts ? 2 : 1].map((at) => parseFormat(descriptors[at] ?? '', lines.line));
  const hasRightHandSides = rightHandSideLines > 0;
  if (hasRightHandSides) {
    await deck.nextFilled('header');
    reading.notes.push('The right-hand sides in the file were not read.');
  }
  const isPointer = (value: number, earlier: NumberList): boolean => {
    const { length } = earlier;
    const least = length === cols ? count + 1 : length ? earlier.at(length - 1) : 1;
    return Number.isInteger(value) && value >= least && value <= (length ? count + 1 : 1);
  };
  const isRow = (value: number): boolean => Number.isInteger(value) && value >= 1 && value <= rows;
  const pointers = await deck.readIndices({
    what: 'column pointers',
    count: cols + 1,
    format: formats[0],
    isValid: isPointer,
  });
  const indices = await deck.readIndices({ what: 'row indices', count, format: formats[1], isValid: isRow });
  const lineBefore = lines.line;
  const values = await deck.readValues(
    { what: 'values', count: parts * count, format: formats[2] },
    !hasRightHandSides,
  );
  // Short lines were filled with zeros. That was wrong if their values come later.
  if (
    deck.hasShortLine &&
    (hasRightHandSides ? lines.line - lineBefore < valueLines : /\d/.test((await deck.next()) ?? ''))
  ) {
    throw badLine(lines.line, `the values go on, so some lines hold fewer than the format ${descriptors[2]} says.`);
  }
  const source = parts ? interleaved(values, parts === 2) : { re: () => 1, im: null };
  const entries = new EntryList(parts === 2);
  await walkCompressed({ majors: cols, pointers, count, base: 1 }, reading, (j, at) => {
    entries.push(indices.at(at) - 1, j, source.re(at), source.im?.(at) ?? 0);
  });
  return entries.assemble({ rows, cols, symmetry }, reading);
}
