// Finds where the numbers are in the first rows of a table: below titles and a header, and right of labels.
import { badFile, badLine, quote, type ReadOptions } from '../reading.ts';
import { numbersIn } from './cells.ts';
import { looksNumeric } from './numerals.ts';

export interface Row {
  readonly line: number;
  readonly text: string;
  readonly cells: readonly string[];
}

export interface Frame {
  /** The position in the sample of the first row of data. */
  start: number;
  /** The names of the columns, if a header gives them. */
  names: readonly string[] | null;
  /** The column of row labels, or −1. */
  labelColumn: number;
  /** The columns that hold data. */
  columns: number[];
  /** Whether the first two of them hold the names of vertices. */
  namedVertices: boolean;
}

const INDEX_NAME = /^(?:id|index|idx|no\.?|nr\.?|row|node|name|label|unnamed: 0)$/i;
const EDGE_NAMES = /^(?:source|src|from\w*|u|tail|node_?1|id_?1) (?:target|dst|dest\w*|to\w*|v|head|node_?2|id_?2)\b/i;
const TRIPLET_NAMES = /^(?:i|r|rows?(?:[ _]?i\w*)?) (?:j|c|col(?:umn)?s?(?:[ _]?i\w*)?) \S/i;

/** The layout that a header spells out. */
export function layoutNamed(names: readonly string[]): 'edges' | 'triplets' | null {
  const text = names.join(' ');
  return names.length > 3 ? null : EDGE_NAMES.test(text) ? 'edges' : TRIPLET_NAMES.test(text) ? 'triplets' : null;
}

/** 0, 1, 2… or 1, 2, 3… */
export const isCounting = (values: readonly number[]): boolean =>
  (values[0] === 0 || values[0] === 1) && values.every((value, at) => value === values[0] + at);

const isText = (cell = ''): boolean => cell !== '' && !looksNumeric(cell);
const numbersOf = (cells: readonly string[]): number[] => cells.map((cell) => Number(cell || Number.NaN));

/** An edge list such as "ann bob" or "ann,bob,2.5". Some name must recur, or any two words a line would pass. */
function namedEdgeFrame(sample: readonly Row[], options: ReadOptions): Frame | null {
  const [{ cells: first }] = sample;
  const start = (options.header ?? (layoutNamed(first) !== null || isText(first[2]))) ? 1 : 0;
  const body = sample.slice(start).map(({ cells }) => cells);
  const width = body[0]?.length;
  if ((width !== 2 && width !== 3) || !body.every((cells) => cells.length === width && !isText(cells[2]))) return null;
  const names = body.flatMap((cells) => cells.slice(0, 2));
  const isDeclared = options.layout === 'edges' || (options.layout === undefined && layoutNamed(first) === 'edges');
  const isEvident = options.layout === undefined && names.every(isText) && new Set(names).size < names.length;
  if (!(isEvident || (isDeclared && 2 * names.filter(isText).length >= names.length))) return null;
  return {
    start,
    names: start ? first : null,
    labelColumn: -1,
    columns: [0, 1, 2].slice(0, width),
    namedVertices: true,
  };
}

/** The form that most of the sample's numbers have: the first column in use, the width, and whether text leads. */
function commonForm(sample: readonly Row[]): { offset: number; width: number; ledByText: boolean } {
  const numeric = sample.map(({ cells }) => ({ cells, weight: numbersIn(cells) })).filter(({ weight }) => weight > 0);
  if (numeric.length === 0) {
    const { line, text } = sample.find(({ cells }) => cells.some(looksNumeric)) ?? sample[0];
    const isPath = sample.length === 1 && /^\S+\.[a-z]{2,4}$/i.test(text.trim());
    if (isPath) throw badFile(`${quote(text)} looks like the name of a file. Pass the file's contents.`);
    throw badLine(line, `${quote(text)} is not a row of numbers, nor the start of a matrix in any known format.`);
  }
  const offset = Math.min(...numeric.map(({ cells }) => cells.findIndex(Boolean)));
  const forms = new Map<string, { width: number; ledByText: boolean; weight: number }>();
  for (const { cells, weight } of numeric) {
    const [width, ledByText] = [cells.length, isText(cells[offset])];
    const key = `${width} ${ledByText}`;
    forms.set(key, { width, ledByText, weight: weight + (forms.get(key)?.weight ?? 0) });
  }
  return { offset, ...[...forms.values()].reduce((best, form) => (form.weight > best.weight ? form : best)) };
}

export function findFrame(sample: readonly Row[], options: ReadOptions): Frame {
  const named = namedEdgeFrame(sample, options);
  if (named) return named;
  const { offset, width, ledByText } = commonForm(sample);
  const firstColumnFrom = (start: number): number[] => numbersOf(sample.slice(start).map(({ cells }) => cells[offset]));
  /** A header of numbers shows by its corner, and by numbering the columns as the rows are numbered. */
  const isNumericHeader = (at: number): boolean => {
    const { cells } = sample[at];
    const corner = cells.length === width ? cells[offset] : '';
    if (at + 1 === sample.length || cells.length < width - 1 || cells.length > width || looksNumeric(corner))
      return false;
    if (ledByText) return cells.length === width ? corner === '' || INDEX_NAME.test(corner) : !isText(cells[offset]);
    const [across, down] = [numbersOf(cells.slice(cells.length - (width - offset - 1))), firstColumnFrom(at + 1)];
    const mirrors = across.length > 1 && across.every((value, j) => j >= down.length || value === down[j]);
    return width - offset > 1 && ((isCounting(across) && isCounting(down)) || (mirrors && down.length > 1));
  };
  let [start, hasNumericHeader] = [0, false];
  for (; start < sample.length; start++) {
    const { cells, line } = sample[start];
    const values = cells.slice(offset + Number(options.rowLabels ?? ledByText));
    const isFull = cells.length === width;
    if (options.header === false && isFull) break;
    const isNumeric = !(isFull ? values : cells).some(isText);
    const isBelowNames = sample[start - 1]?.cells.length === width;
    hasNumericHeader = options.header ? isNumeric && !isBelowNames : numbersIn(cells) > 0 && isNumericHeader(start);
    if (isNumeric || hasNumericHeader) break;
    // A row of data with a slip in it must not pass for a header.
    if (isFull && !options.header && 2 * values.filter((cell) => /^[+-]?\.?\d/.test(cell)).length >= values.length) {
      const cure = 'If the line is a header, set the option header to true.';
      throw badLine(line, `${quote(values.find(isText) ?? '')} is not a number. ${cure}`);
    }
  }
  if (hasNumericHeader) start++;
  if (start >= sample.length) throw badLine(sample[start - 1].line, 'no row of numbers follows this line.');
  const header = sample[start - 1]?.cells ?? [];
  const corner = header.length === width ? header[offset] : header.length === width - 1 && start > 0 ? '' : null;
  const isNumbered = isCounting(firstColumnFrom(start)) && width - offset > 1 && !layoutNamed(header.slice(offset));
  const cornerSaysSo =
    (hasNumericHeader && corner !== null && !looksNumeric(corner)) ||
    (corner === '' && header.length === width) ||
    (isNumbered &&
      corner !== null &&
      (INDEX_NAME.test(corner) || (corner === '' && sample[start].text.trim()[0] === '"')));
  const labelled = options.rowLabels ?? (ledByText || cornerSaysSo);
  const body = sample.slice(start).filter(({ cells }) => cells.length === width);
  // A column that is empty all the way down is spacing.
  const isUsed = (j: number): boolean => body.length < 2 || body.some(({ cells }) => cells[j] !== '');
  const columns = Array.from({ length: width }, (_, j) => j).filter((j) => j >= offset + Number(labelled) && isUsed(j));
  if (columns.length === 0) throw badLine(sample[start].line, 'there are no numbers after the row label.');
  const names = header.length === width ? columns.map((j) => header[j]) : null;
  return { start, names, labelColumn: labelled ? offset : -1, columns, namedVertices: false };
}
