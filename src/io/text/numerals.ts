// Numbers as people and programs spell them: decimal commas, grouped thousands, Fortran exponents, complex values.
import { badLine, quote } from '../reading.ts';

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** Fortran drops the letter from an exponent of three digits. */
const SPELLED = /^([+-]?)([\d.,][\d.,' ]*)(?:[edq]([+-]?\d+)|([+-]\d{3}))?$/i;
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
  const [, sign, digits, exponent = match[4] ?? '0'] = match;
  const last = Math.max(digits.lastIndexOf('.'), digits.lastIndexOf(','));
  const symbol = digits[last] as Mark | undefined;
  const groupsOnly = symbol && (digits.indexOf(symbol) < last || (decimal && symbol !== decimal));
  const [whole, fraction] = symbol && !groupsOnly ? [digits.slice(0, last), digits.slice(last + 1)] : [digits, ''];
  if (!/^\d*$/.test(fraction) || !(/^\d*$/.test(whole) || GROUPED.test(whole))) return null;
  if (fraction === '' && (whole === '' || digits.endsWith(','))) return null;
  return {
    value: Number(`${sign}0${whole.replace(/\D/g, '')}.${fraction}e${exponent}`),
    mark: symbol ? (groupsOnly ? otherMark(symbol) : symbol) : null,
    doubtful: !groupsOnly && GROUPED.test(digits) && text.endsWith(digits),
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

/** Reads the numbers of one file, and sees to it that they agree on the decimal mark. */
export class NumeralReader {
  /** The imaginary part of the last number, or null if it was written as a real one. */
  imaginary: number | null = null;

  private readonly decimal?: Mark;
  private first: { mark: Mark; cell: string; line: number } | null = null;
  private settled = false;

  constructor(decimal?: Mark) {
    this.decimal = decimal;
  }

  read(cell: string, line: number): number {
    this.imaginary = null;
    if (PLAIN.test(cell) && (!cell.includes('.') || (this.settled && this.first?.mark === '.'))) {
      const value = Number(cell);
      if (Number.isFinite(value)) return value;
    }
    if (cell.length > MAX_LENGTH) throw badLine(line, `${quote(cell)} is too long for a number.`);
    const [re, im = null] = splitComplex(tidy(cell)).map((part) => this.readPart(part, cell, line));
    this.imaginary = im;
    return re;
  }

  /** The first number whose mark might group thousands, if no other number settled the matter. */
  get doubt(): { mark: Mark; cell: string; line: number } | null {
    return this.settled ? null : this.first;
  }

  private readPart(text: string, cell: string, line: number): number {
    const numeral = parseReal(text, this.decimal);
    if (!numeral && !NOT_FINITE.test(text)) throw badLine(line, `${quote(cell)} is not a number.`);
    if (!numeral || !Number.isFinite(numeral.value)) {
      throw badLine(line, `${quote(cell)} is not a finite number. Every entry must be one.`, 'not-finite');
    }
    const { value, mark, doubtful } = numeral;
    if (!mark) return value;
    this.first ??= { mark, cell, line };
    this.settled ||= !doubtful || this.decimal !== undefined;
    if (mark === this.first.mark) return value;
    const earlier = `${quote(this.first.cell)} on line ${this.first.line}`;
    const cure = "If one mark groups thousands, set the option decimal to the other: '.' or ','.";
    throw badLine(line, `${quote(cell)} and ${earlier} have different decimal marks. ${cure}`);
  }
}
