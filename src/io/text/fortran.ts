// Fortran's formatted input: where a format puts the fields of a line, and what number a field holds.
import { badLine, quote } from '../reading.ts';

export interface FortranField {
  start: number;
  end: number;
  /** Digits after the point that a field without one implies. */
  decimals: number;
  /** The power of ten by which a field without an exponent was multiplied. */
  scale: number;
  blanksAreZeros: boolean;
}

/** The fields of the first line, and of each later one, which starts again from the format's last group. */
export type FortranFormat = [first: FortranField[], later: FortranField[]];

export const FORTRAN_NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ]([+-]?\d+)|([+-]\d+))?$/i;
/** The longest line that a format may describe. Cards had 80 columns. */
export const MAX_CARD_WIDTH = 2 ** 16;
const MAX_FORMAT_LENGTH = 80;
/** A count and one item: a bracket, a scale, a move, a switch, or a field such as I5, D20.12 or E16.8E3. */
const ITEM = /([+-]?\d*)(?:([()PX,:]|B[NZ]|S[PS]?)|(T[RL]?)(\d+)|(I|E[SN]?|[DFG])(\d+)(?:\.(\d+)(?:E\d)?)?)/gy;

/** Reads a format such as (16I5), (1X,2E10.2) or (1P,2(E10.2,1X)), in capitals and without blanks. */
export function parseFormat(text: string, line: number): FortranFormat {
  const refuse = (): never => {
    throw badLine(line, `expected a Fortran format such as (16I5) or (1P,4E20.12), but found ${quote(text)}.`);
  };
  const items = text.length <= MAX_FORMAT_LENGTH ? [...text.matchAll(ITEM)] : [];
  if (text[0] !== '(' || items.map(([item]) => item).join('') !== text) refuse();
  let [column, scale, blanksAreZeros, lastGroup, steps] = [0, 0, false, 1, 0];
  let fields: FortranField[] = [];

  /** Follows the items from `first` to the bracket that closes them, and gives its position. */
  const follow = (first: number, depth: number): number => {
    for (let at = first; at < items.length; at++) {
      const [, count, sign, move, distance, letter, width, decimals = 0] = items[at];
      const times = Number(count || 1);
      if (sign === ')') return at;
      if (!(times > 0 || (sign === 'P' && times <= 0)) || Number(width) === 0) refuse();
      if (sign === 'P') scale = times;
      else if (sign === 'X') column += times;
      else if (sign === 'BN' || sign === 'BZ') blanksAreZeros = sign === 'BZ';
      else if (move)
        column = move === 'T' ? Number(distance) - 1 : column + (move === 'TR' ? 1 : -1) * Number(distance);
      if (sign === '(' && depth === 0) lastGroup = at;
      for (let [left, opening] = [letter || sign === '(' ? times : 1, at]; left > 0; left--) {
        if (sign === '(') at = follow(opening + 1, depth + 1);
        if (letter) {
          const real = letter === 'I' ? { decimals: 0, scale: 0 } : { decimals: Number(decimals), scale };
          fields.push({ start: column, end: column + Number(width), blanksAreZeros, ...real });
          column += Number(width);
        }
        if (++steps > 4 * MAX_CARD_WIDTH || column < 0 || column > MAX_CARD_WIDTH) refuse();
      }
    }
    return refuse();
  };
  const lineFrom = (start: number): FortranField[] => {
    [column, fields] = [0, []];
    follow(start, 0);
    return fields.length > 0 ? fields : refuse();
  };
  const first = lineFrom(1);
  return [first, lineFrom(lastGroup)];
}

/** A blank field is zero. */
export function parseField(text: string, { decimals, scale, blanksAreZeros }: FortranField, line: number): number {
  const packed = text.trimStart().replaceAll(' ', blanksAreZeros ? '0' : '');
  if (packed === '') return 0;
  const match = FORTRAN_NUMBER.exec(packed);
  const [, digits = '', exponent = match?.[3] ?? -scale] = match ?? [];
  const value = Number(`${digits}e${Number(exponent) - (digits.includes('.') ? 0 : decimals)}`);
  if (Number.isFinite(value)) return value;
  if (match || /nan|inf/i.test(text)) throw badLine(line, `${quote(text)} is not a finite number.`, 'not-finite');
  throw badLine(line, `${quote(text)} is not a number.`);
}
