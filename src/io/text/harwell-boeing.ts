// Reads assembled matrices in Harwell-Boeing format (Duff, Grimes and Lewis, "Sparse matrix test problems") and in its
// successor, Rutherford-Boeing. Both hold compressed columns in fixed-width Fortran fields.
import type { Matrix } from '../../matrix/input.ts';
import { EntryList, NumberList, type Symmetry } from '../assemble.ts';
import { atLine, badLine, quote, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';

const TYPE_LINE = /^\s*([rcipq])([suhzr])([ae])\s+(\d+)\s+(\d+)\s+(\d+)/i;
const SYMMETRY_OF: Record<string, Symmetry> = { s: 'symmetric', h: 'hermitian', z: 'skew-symmetric' };
/** As in (16I5), (1P,4D20.12) or (1P5E16.8E3). */
const DESCRIPTOR =
  /^\((?:([+-]?\d+)P,?)?(\d*)\(?(?:([+-]?\d+)P,?)?(?:(\d*)X,)?(I|E[SN]?|[DFG])(\d+)(?:\.(\d+)(?:E\d)?)?\)+$/;
const FORTRAN_NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d+))?$/i;

export const isHarwellBoeing = (head: readonly string[]): boolean =>
  head
    .slice(0, 10)
    .some((text, at) => TYPE_LINE.test(text) && /^\s*\(/.test(head.slice(at + 1).find((next) => next.trim()) ?? ''));

interface FieldFormat {
  perLine: number;
  width: number;
  /** Digits after the point that a field without one implies. */
  decimals: number;
  /** The power of ten by which a field without an exponent was multiplied. */
  scale: number;
}

function parseFormat(text: string | undefined, line: number): FieldFormat {
  const match = DESCRIPTOR.exec(text ?? '');
  if (!match || Number(match[6]) === 0 || match[2].startsWith('0')) {
    throw badLine(line, `expected a Fortran format such as (16I5) or (1P,4E20.12), but found ${quote(text ?? '')}.`);
  }
  const [, scale = match[3] ?? 0, repeat, , blanks, letter, width, decimals = 0] = match;
  return {
    perLine: Number(repeat || 1),
    width: Number(width) + (blanks === undefined ? 0 : Number(blanks || 1)),
    decimals: letter === 'I' ? 0 : Number(decimals),
    scale: letter === 'I' ? 0 : Number(scale),
  };
}

function parseField(field: string, { decimals, scale }: FieldFormat, line: number): number {
  const match = FORTRAN_NUMBER.exec(field.replaceAll(' ', ''));
  const [, digits = '', exponent = match?.[3] ?? -scale] = match ?? [];
  const value = Number(`${digits}e${Number(exponent) - (digits.includes('.') ? 0 : decimals)}`);
  if (Number.isFinite(value)) return value;
  if (match || /nan|inf/i.test(field)) throw badLine(line, `${quote(field)} is not a finite number.`, 'not-finite');
  throw badLine(
    line,
    field.trim() ? `${quote(field)} is not a number.` : 'a field is missing. The file may be truncated.',
  );
}

async function nextFilledLine(lines: LineReader, what: string): Promise<string> {
  for (let text = await lines.nextLine(); text !== null; text = await lines.nextLine()) {
    lines.account(text, text !== '');
    if (text !== '') return text;
  }
  throw badLine(lines.line, `the file ends in the ${what}. It may be truncated.`);
}

/** Reads `count` numbers. `isValid` gets each with its position. */
async function readSection(
  lines: LineReader,
  { what, count, format }: { what: string; count: number; format: FieldFormat },
  isValid: (value: number, earlier: NumberList) => boolean = () => true,
): Promise<NumberList> {
  const list = new NumberList();
  while (list.length < count) {
    const text = await nextFilledLine(lines, what);
    const expected = Math.min(format.perLine, count - list.length);
    // Many programs write wider fields than they declare, but with blanks between them.
    const words = text.trim().split(/\s+/);
    const isSpaced = words.length === expected && words.every((word) => FORTRAN_NUMBER.test(word));
    const isCut = text.length < expected * format.width - 1 && /\d[ED][+-]?\d/i.test(words[0]);
    if (isSpaced && isCut && !/[ED+-]\d\d+$/i.test(text) && /[ED+-]\d\d+$/i.test(words[0])) {
      throw badLine(lines.line, 'the last number is cut short. The file may be truncated.');
    }
    for (let at = 0; at < expected; at++) {
      const field = isSpaced ? words[at] : text.slice(at * format.width, (at + 1) * format.width);
      const value = parseField(field, format, lines.line);
      if (!isValid(value, list)) throw badLine(lines.line, `${value} is out of range among the ${what}.`);
      list.push(value);
    }
  }
  return list;
}

export async function readHarwellBoeing(lines: LineReader, reading: Reading): Promise<Matrix> {
  let [counts, text] = ['', await nextFilledLine(lines, 'header')];
  while (!TYPE_LINE.test(text)) [counts, text] = [text, await nextFilledLine(lines, 'header')];
  const [, field, structure, storage, ...sizes] = TYPE_LINE.exec(text.toLowerCase()) ?? [];
  const [rows, cols, count] = sizes.map(Number);
  const symmetry = SYMMETRY_OF[structure] ?? 'general';
  const rightHandSideLines = counts.trim().split(/\s+/)[4];
  reading.formats.push(rightHandSideLines === undefined ? 'Rutherford-Boeing' : 'Harwell-Boeing');
  if (storage === 'e') throw badLine(lines.line, 'the matrix is a list of finite elements. Save it assembled.');
  if (symmetry !== 'general' && rows !== cols) {
    throw badLine(lines.line, `a ${symmetry} matrix must be square, but the size is ${rows}×${cols}.`);
  }
  atLine(lines.line, () => reading.checkSize(rows, cols, count));
  const parts = { r: 1, i: 1, c: 2 }[field] ?? 0;
  const formatLine = (await nextFilledLine(lines, 'header')).toUpperCase().replace(/\s/g, '');
  const descriptors = formatLine.split(/(?<=\))(?=\()/);
  const formats = [0, 1, parts ? 2 : 1].map((at) => parseFormat(descriptors[at], lines.line));
  if (Number(rightHandSideLines) > 0) {
    await nextFilledLine(lines, 'header');
    reading.notes.push('The right-hand sides in the file were not read.');
  }
  const pointers = await readSection(
    lines,
    { what: 'column pointers', count: cols + 1, format: formats[0] },
    (value, earlier) => {
      const { length } = earlier;
      const least = length === cols ? count + 1 : length ? earlier.at(length - 1) : 1;
      return Number.isInteger(value) && value >= least && value <= (length ? count + 1 : 1);
    },
  );
  const isRow = (value: number): boolean => Number.isInteger(value) && value >= 1 && value <= rows;
  const indices = await readSection(lines, { what: 'row indices', count, format: formats[1] }, isRow);
  const values = await readSection(lines, { what: 'values', count: parts * count, format: formats[2] });
  const entries = new EntryList(parts === 2);
  for (let j = 0, at = 0; j < cols; j++) {
    for (; at < pointers.at(j + 1) - 1; at++) {
      entries.push(indices.at(at) - 1, j, parts ? values.at(parts * at) : 1, parts === 2 ? values.at(2 * at + 1) : 0);
    }
  }
  return entries.assemble(rows, cols, symmetry);
}
