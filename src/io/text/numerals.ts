// Numbers as people and programs spell them: decimal commas, grouped thousands, percentages, Fortran exponents, and
// complex values.

import { NumberList } from '../assemble.ts';
import { badLine, quote, type Reading } from '../reading.ts';

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const PLAIN_WITH_COMMA = /^[+-]?\d+,\d+$/;
/** Fortran drops the letter from an exponent of three digits. */
const SPELLED = /^([+-]?)([\d.,][\d.,' ]*)(?:[edq]([+-]?\d+)|([+-]\d{3}))?( ?%)?$/i;
const NOT_FINITE = /^[+-]?(?:nan(?:\(\w*\))?|inf|infinity|∞|na|n\/a|null|none|#[a-z/0]+[!?]?|1\.#[a-z]+\d*)$/i;
const GROUPED = /^[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*$/;
const IMAGINARY = /^(.*[\d.]) ?\*?(?:i|j|im)$/i;
/** No format writes a number this long, and the bound keeps matching linear. */
const MAX_LENGTH = 1100;

type Mark = '.' | ',';
interface Numeral {
  value: number;
  /** The decimal mark that the spelling shows, if any. */
  mark: Mark | null;
  /** Whether that mark could as well group thousands, as in 1,234. */
  doubtful: boolean;
}

const tidy = (text: string): string => text.replace(/[−–]/g, '-').replace(/\s/g, ' ').replace(/’/g, "'");
const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.');

function parseReal(text: string, decimal?: Mark): Numeral | null {
  const match = SPELLED.exec(text);
  if (!match || (match[4] && !match[2].includes('.'))) return null;
  const [, sign, spelled, written = match[4] ?? '0', , percent] = match;
  const [digits, exponent] = percent ? [spelled.trimEnd(), BigInt(written) - 2n] : [spelled, written];
  const last = Math.max(digits.lastIndexOf('.'), digits.lastIndexOf(','));
  const symbol = digits[last] as Mark | undefined;
  const groupsOnly = symbol && (digits.indexOf(symbol) < last || (decimal && symbol !== decimal));
  const [whole, fraction] = symbol && !groupsOnly ? [digits.slice(0, last), digits.slice(last + 1)] : [digits, ''];
  if (!/^\d*$/.test(fraction) || !(/^\d*$/.test(whole) || GROUPED.test(whole))) return null;
  if (fraction === '' && (whole === '' || digits.endsWith(','))) return null;
  return {
    value: Number(`${sign}0${whole.replace(/\D/g, '')}.${fraction}e${exponent}`),
    mark: symbol ? (groupsOnly ? otherMark(symbol) : symbol) : null,
    doubtful: !groupsOnly && GROUPED.test(digits) && !(match[3] ?? match[4]),
  };
}

/** The real and imaginary parts of 1+2i, (1+2j) or 2im as text, or the text alone if it is not of that form. */
function splitComplex(text: string): string[] {
  const body = IMAGINARY.exec(text.replace(/^\((.*)\)$/, '$1'))?.[1].replace(/ ?([+-]) ?/g, '$1');
  if (!body) return [text];
  const cut = body.search(/[\d.][+-]/) + 1;
  return cut ? [body.slice(0, cut), body.slice(cut).replace(/^\+-/, '-')] : ['0', body];
}

/** Whether a cell stands where a number would, even if it is NaN or a spreadsheet's error. */
export function looksNumeric(cell: string): boolean {
  if (cell.length > MAX_LENGTH) return false;
  return PLAIN.test(cell) || NOT_FINITE.test(cell) || splitComplex(tidy(cell)).every((part) => parseReal(part));
}

interface MarkedCell {
  mark: Mark;
  cell: string;
  line: number;
}

function markConflict(later: MarkedCell, earlier: MarkedCell): Error {
  const cure = "If one mark groups thousands, set the option decimal to the other: '.' or ','.";
  const cells = `${quote(later.cell)} and ${quote(earlier.cell)} on line ${earlier.line}`;
  return badLine(later.line, `${cells} have different decimal marks. ${cure}`);
}

/** Reads the numbers of one file, and sees to it that they agree on the decimal mark. */
export class NumeralReader {
  /** The imaginary part of the last number, or null if it was written as a real one. */
  imaginary: number | null = null;
  /** The first cell that was a percentage, and the first whose mark proved to group thousands. */
  percentage: string | null = null;
  thousands: string | null = null;

  private readonly decimal?: Mark;
  /** The first cell whose mark can only be the decimal one. */
  private sure: MarkedCell | null = null;
  /** Before that: the first cell with each mark, and the place and the other value of each cell with it. */
  private readonly doubts = new Map<Mark, { first: MarkedCell; others: NumberList }>();

  constructor(decimal?: Mark) {
    this.decimal = decimal;
  }

  /** Only a cell of a table, which has a `place` in the list that `settle` gets, may be a percentage or show thousands. */
  read(cell: string, line: number, place?: number): number {
    this.imaginary = null;
    if (cell.length > MAX_LENGTH) throw badLine(line, `${quote(cell)} is too long for a number.`);
    if (PLAIN.test(cell) && (this.sure?.mark === '.' || !cell.includes('.'))) {
      const value = Number(cell);
      if (Number.isFinite(value)) return value;
    }
    if (this.sure?.mark === ',' && this.decimal !== '.' && PLAIN_WITH_COMMA.test(cell)) {
      const value = Number(cell.replace(',', '.'));
      if (Number.isFinite(value)) return value;
    }
    if (cell.endsWith('%') && place === undefined) throw badLine(line, `${quote(cell)} is not a number.`);
    if (cell.endsWith('%')) this.percentage ??= cell;
    const parts = splitComplex(tidy(cell));
    const [re, im = null] = parts.map((part) => this.readPart(part, cell, line, parts.length > 1 ? undefined : place));
    this.imaginary = im;
    return re;
  }

  /** Corrects the numbers whose mark proved to group thousands. If none settled the matter, gives the first in doubt. */
  async settle(list: NumberList, reading: Reading): Promise<MarkedCell | null> {
    const [first, second] = [...this.doubts.values()].map((doubt) => doubt.first);
    if (!this.sure && second) throw markConflict(second, first);
    if (!this.sure) return first ?? null;
    const grouped = this.doubts.get(otherMark(this.sure.mark));
    if (!grouped) return null;
    this.thousands = grouped.first.cell;
    const { others } = grouped;
    await reading.inSlices(others.length / 2, (from, to) => {
      for (let at = from; at < to; at++) list.set(others.at(2 * at), others.at(2 * at + 1));
    });
    return null;
  }

  private readPart(text: string, cell: string, line: number, place?: number): number {
    const numeral = parseReal(text, this.decimal);
    if (!numeral && !NOT_FINITE.test(text)) throw badLine(line, `${quote(cell)} is not a number.`);
    if (!numeral || !Number.isFinite(numeral.value)) {
      throw badLine(line, `${quote(cell)} is not a finite number. Every entry must be one.`, 'not-finite');
    }
    const { value, mark, doubtful } = numeral;
    if (!mark || mark === this.sure?.mark) return value;
    const marked = { mark, cell, line };
    if (!doubtful || this.decimal || place === undefined) {
      if (this.sure) throw markConflict(marked, this.sure);
      this.sure = marked;
      return value;
    }
    const grouped = parseReal(text, otherMark(mark))?.value ?? value;
    if (this.sure) {
      this.thousands ??= cell;
      return grouped;
    }
    const doubt = this.doubts.get(mark) ?? { first: marked, others: new NumberList() };
    this.doubts.set(mark, doubt);
    doubt.others.push(place);
    doubt.others.push(grouped);
    return value;
  }
}
