// Finds where the numbers are in the first rows of a table: below titles and a header, and between columns of text.

import { badFile, badLine, quote, type ReadOptions, type TableLayout } from '../reading.ts';
import { numbersIn } from './cells.ts';
import { headsPairs, isIndexName, isUnixTime, rolesOf } from './headings.ts';
import { canonicalName } from './names.ts';
import { looksNumeric } from './numerals.ts';

export interface Row {
  readonly line: number;
  readonly text: string;
  readonly cells: readonly string[];
}

export interface Frame {
  /** The position in the sample of the first row of data. */
  start: number;
  /** The names that a header gives the columns of data, and the layout that they spell out. */
  names?: string[];
  layout?: TableLayout;
  /** The column of row labels, or −1. */
  labelColumn: number;
  /** The columns that hold data, in the order to read them. */
  columns: number[];
  /** Columns of labels or remarks. All others must be empty. */
  ignored: ReadonlySet<number>;
  /** Whether the first two columns of data hold the names of vertices. */
  namedVertices: boolean;
  /** The column that says 'Directed' or 'Undirected', as Gephi's does, or −1. */
  directionColumn: number;
  /** Whether the header is a row of numbers that might have been data. */
  headerInDoubt?: boolean;
}

/** What most of the sample's numbers are in: rows of this width, whose first cell in use may be text. */
interface TableForm {
  offset: number;
  width: number;
  ledByText: boolean;
}

/** The most rows of titles, names and units above an edge list. */
const HEADING_ROWS = 10;

/** 0, 1, 2… or 1, 2, 3… */
export const isCounting = (values: readonly number[]): boolean =>
  (values[0] === 0 || values[0] === 1) && values.every((value, at) => value === values[0] + at);

/** Whole numbers from 1900 to 2100 that only rise or only fall. Two must be neighbours. */
function areYears(values: readonly number[]): boolean {
  const step = values[1] - values[0];
  const isYear = (value: number, at: number): boolean =>
    Number.isInteger(value) && value >= 1900 && value <= 2100 && (at === 0 || (value - values[at - 1]) * step > 0);
  return (values.length > 2 || Math.abs(step) === 1) && values.every(isYear);
}

const isText = (cell = ''): boolean => cell !== '' && !looksNumeric(cell);
/** Also '$12' or '1.5x', which are slips and not words. */
const startsAsNumber = (cell: string): boolean => /^[(\p{Sc}]?[+−-]?\.?\p{Nd}/u.test(cell);
const numbersOf = (cells: readonly string[]): number[] => cells.map((cell) => Number(cell || Number.NaN));
const columnOf = (rows: readonly Row[], j: number): string[] => rows.map(({ cells }) => cells[j] ?? '');
const upTo = (length: number): number[] => Array.from({ length }, (_, at) => at);

const hasDigit = (cell = ''): boolean => /\p{Nd}/u.test(cell);

const isDate = (cell = ''): boolean => /^(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?:[T ]\d.{0,30})?$/.test(cell);
export const DIRECTION = /^(?:directed|undirected|mutual)$/i;

/** The row that heads a list of names, or −1. In 'node1, node2' above 'node2, node3' the names are data. */
function findNamesHeader(sample: readonly Row[], { header }: ReadOptions): number {
  const stemOf = (name: string): string => name.slice(0, 100).replace(/(?<!\d)\d+$|(?<=[^ _.-][ _.-]?)[A-Z]$/, '#');
  const isHeader = ({ cells }: Row, at: number): boolean => {
    const ends = cells.filter(Boolean).slice(0, 3);
    if (!rolesOf(cells) && !(at === 0 && headsPairs(ends) && !ends.some(looksNumeric))) return false;
    const mayBeEdge = !isText(ends[2]) && !header && (!rolesOf(cells) || ends[0].length === 1 || hasDigit(ends[0]));
    if (!mayBeEdge) return true;
    const stems = ends.slice(0, 2).map(stemOf);
    const recurs = sample.some(
      (row, i) => i !== at && row.cells.slice(0, 3).some((cell) => stems.includes(stemOf(cell))),
    );
    return !recurs && !(ends[0].length === 1 && sample[at - 1]?.cells[1]?.length === 1);
  };
  return header === false ? -1 : sample.slice(0, HEADING_ROWS).findIndex(isHeader);
}

/** An edge list such as "ann bob" or "ann,bob,2.5". Some name must recur, or any two words a line would pass. */
function namedEdgeFrame(sample: readonly Row[], options: ReadOptions): Omit<Frame, 'directionColumn'> | null {
  const { header, vertices } = options;
  const headerAt = findNamesHeader(sample, options);
  const roles = headerAt < 0 ? null : rolesOf(sample[headerAt].cells);
  const model = sample[roles ? headerAt : sample.length - 1].cells;
  const isData = (cell: string): boolean => cell !== '' && !isDate(cell) && !DIRECTION.test(cell);
  const columns = roles?.order ?? upTo(model.length).filter((j) => isData(model[j]));
  // A fourth column can only hold times.
  if (columns.length < 2 || columns.length > (isUnixTime(Number(model[columns[3]])) ? 4 : 3)) return null;
  // Titles, and rows with a word where the weight would be, come before the edges.
  const isHeading = ({ cells }: Row): boolean =>
    (!roles && cells.filter(Boolean).length === 1) || (isText(cells[columns[2]]) && !hasDigit(cells[columns[2]]));
  let start = headerAt + 1;
  while (header !== false && start < Math.min(HEADING_ROWS, sample.length) && isHeading(sample[start])) start++;
  const body = sample.slice(header ? Math.max(1, start) : start);
  const [sources, targets, weights = []] = columns.map((j) => columnOf(body, j));
  const names = [...sources, ...targets];
  const layout = options.layout ?? roles?.layout ?? (headerAt < 0 ? undefined : 'edges');
  const words = names.filter(isText).length;
  const isList = layout === 'edges' || layout === 'ratings';
  // A declared list with a broken row is taken all the same, so that the row gets its own message.
  const isDeclared = vertices === 'names' ? words > 0 : isList && 2 * words >= names.length;
  const isEven = body.every(({ cells }) => cells.length === model.length) && !weights.some(isText);
  const isEvident =
    options.layout === undefined && isEven && words === names.length && new Set(names.map(canonicalName)).size < words;
  // Binary64 would merge identifiers of this length.
  const isTooLong = (isList || vertices === 'names') && names.some((name) => name.length >= 16 && !/\D/.test(name));
  if (body.length === 0 || layout === 'dense' || !(isDeclared || isEvident || isTooLong)) return null;
  const hasName = (j: number): boolean => roles !== null || model[j] !== '';
  return {
    start: sample.length - body.length,
    names: headerAt < 0 ? undefined : columns.map((j) => sample[headerAt].cells[j] ?? ''),
    layout: layout === 'ratings' ? layout : 'edges',
    labelColumn: -1,
    columns,
    ignored: new Set(upTo(model.length).filter((j) => !columns.includes(j) && hasName(j))),
    namedVertices: true,
  };
}

/** Columns after the first that hold words and nothing else, in the rows that hold the most numbers. */
function remarkColumns(sample: readonly Row[]): number[] {
  const counts = sample.map(({ cells }) => cells.filter(looksNumeric).length);
  const most = Math.max(1, ...counts);
  const body = sample.filter((_, at) => counts[at] === most);
  if (body.length < 2) return [];
  const [first, width] = [body[0].cells.findIndex(Boolean), Math.max(...body.map(({ cells }) => cells.length))];
  return upTo(width).filter((j) => {
    const cells = columnOf(body, j).filter(Boolean);
    return (
      j > first && cells.length > 0 && cells.every((cell) => isText(cell) && (!startsAsNumber(cell) || isDate(cell)))
    );
  });
}

function commonForm(sample: readonly Row[]): TableForm {
  const numeric = sample.map(({ cells }) => ({ cells, weight: numbersIn(cells) })).filter(({ weight }) => weight > 0);
  if (numeric.length === 0) {
    const { line, text } = sample.find(({ cells }) => cells.some(looksNumeric)) ?? sample[0];
    const isPath = sample.length === 1 && /^[^\s,;]+\.[a-z]{2,4}$/i.test(text.trim());
    if (isPath) throw badFile(`${quote(text)} looks like the name of a file. Pass the file's contents.`);
    throw badLine(line, `${quote(text)} is not a row of numbers, nor the start of a matrix in any known format.`);
  }
  const offset = Math.min(...numeric.map(({ cells }) => cells.findIndex(Boolean)));
  const forms = new Map<string, TableForm & { weight: number }>();
  for (const { cells, weight } of numeric) {
    const [width, ledByText] = [cells.length, isText(cells[offset])];
    const key = `${width} ${ledByText}`;
    forms.set(key, { offset, width, ledByText, weight: weight + (forms.get(key)?.weight ?? 0) });
  }
  return [...forms.values()].reduce((best, form) => (form.weight > best.weight ? form : best));
}

/** A header of numbers shows by its corner, and by numbering the columns as the rows are numbered. */
function isNumericHeader(
  cells: readonly string[],
  below: readonly Row[],
  { offset, width, ledByText }: TableForm,
): boolean {
  const corner = cells.length === width ? cells[offset] : '';
  if (below.length === 0 || cells.length < width - 1 || cells.length > width || looksNumeric(corner)) return false;
  if (ledByText && cells.length < width) return !isText(cells[offset]);
  if (ledByText) return corner === '' || isIndexName(corner) || areYears(numbersOf(cells.slice(offset + 1)));
  if (hasDigit(corner) && !isIndexName(corner)) return false;
  const [across, down] = [
    numbersOf(cells.slice(cells.length - (width - offset - 1))),
    numbersOf(columnOf(below, offset)),
  ];
  // A symmetric matrix with a slip in its first cell mirrors too, but its first row is seldom a list of labels.
  const areLabels =
    new Set(across).size === across.length &&
    (across.every((value) => Number.isInteger(value) && value >= 0) ||
      across.every((value, j) => value > (across[j - 1] ?? 0)));
  const mirrors = across.length > 1 && areLabels && across.every((value, j) => j >= down.length || value === down[j]);
  return width - offset > 1 && ((isCounting(across) && isCounting(down)) || (mirrors && down.length > 1));
}

/** Years or percentages, over rows that hold none, name the columns. */
function isScaleHeader(cells: readonly string[], below: readonly Row[], firstValue: number): boolean {
  const [across, rows] = [cells.slice(firstValue), below.map((row) => row.cells.slice(firstValue))];
  if (across.length < 2 || rows.length < 2) return false;
  const isPercentage = (cell: string): boolean => cell.endsWith('%');
  if (across.every(isPercentage)) return !rows.some((row) => row.some(isPercentage));
  const years = numbersOf(across);
  if (!areYears(years)) return false;
  // Two whole numbers over more of them are as likely an edge.
  if (years.length === 2 && rows.every((row) => numbersOf(row).every(Number.isInteger))) return false;
  const isRegular = years.length > 2 && years.every((year, at) => year === years[0] + at * (years[1] - years[0]));
  const isNear = (value: number): boolean => value >= 1800 && value <= 2200;
  return rows.every((row) => (isRegular ? !areYears(numbersOf(row)) : !numbersOf(row).some(isNear)));
}

/** The first row of data, and whether a header of numbers is above it. */
function findStart(
  sample: readonly Row[],
  form: TableForm,
  options: ReadOptions,
): [start: number, numericHeader: boolean, inDoubt?: boolean] {
  const firstValue = form.offset + Number(options.rowLabels ?? form.ledByText);
  for (const [at, { cells, line }] of sample.entries()) {
    const isFull = cells.length === form.width;
    if (options.header === false && isFull) return [at, false];
    const values = isFull ? cells.slice(firstValue) : cells;
    const isNumeric = values.length > 0 && !values.some(isText);
    const isHeader = options.header
      ? isNumeric && sample[at - 1]?.cells.length !== form.width
      : numbersIn(cells) > 0 && isNumericHeader(cells, sample.slice(at + 1), form);
    if (isHeader && at + 1 < sample.length) return [at + 1, true];
    const mayBeHeader =
      isFull && !isHeader && sample[at - 1]?.cells.length !== form.width && (options.layout ?? 'dense') === 'dense';
    if (mayBeHeader && isScaleHeader(cells, sample.slice(at + 1), firstValue)) return [at + 1, true, true];
    if (isNumeric && !isHeader) return [at, false];
    // A row of data with a slip in it must not pass for a title or a header.
    const enough = isFull ? Math.max(1, values.length / 2) : Math.max(2, form.width - firstValue);
    if (!options.header && values.filter(startsAsNumber).length >= enough) {
      const cure = 'If the line is a header, set the option header to true.';
      throw badLine(line, `${quote(values.find(isText) ?? '')} is not a number. ${cure}`);
    }
  }
  throw badLine(sample[sample.length - 1].line, 'no row of numbers follows this line.');
}

/** Whether a first column of numbers holds labels, by the corner of the header above it. */
function hasLabelCorner(
  header: readonly string[],
  body: readonly Row[],
  form: TableForm,
  numericHeader: boolean,
): boolean {
  const { offset, width } = form;
  if (width - offset < 2 || (header.length !== width && header.length !== width - 1)) return false;
  const corner = header.length === width ? header[offset] : null;
  if (numericHeader || corner === '') return !looksNumeric(corner ?? '');
  if (!isCounting(numbersOf(columnOf(body, offset)))) return false;
  // R leaves the corner out, and quotes its row numbers.
  return corner === null ? body[0].text.startsWith('"') : isIndexName(corner) && !rolesOf(header.slice(offset));
}

export function findFrame(rows: readonly Row[], options: ReadOptions): Frame {
  const directionColumn = rows[rows.length - 1].cells.findIndex((cell, j) => j > 1 && DIRECTION.test(cell));
  const named = namedEdgeFrame(rows, options);
  if (named) return { ...named, directionColumn };
  const remarks = new Set([...remarkColumns(rows), ...(directionColumn < 0 ? [] : [directionColumn])]);
  const sample = rows.map((row) => {
    const cells = row.cells.map((cell, j) => (remarks.has(j) ? '' : cell));
    return { ...row, cells: cells.slice(0, cells.findLastIndex(Boolean) + 1) };
  });
  const form = commonForm(sample);
  const { offset, width } = form;
  const [start, numericHeader, headerInDoubt] = findStart(sample, form, options);
  const [above, body] = [sample.slice(0, start).map(({ cells }) => cells), sample.slice(start)];
  const header =
    above.findLast((cells) => rolesOf(cells.filter(Boolean))) ?? above.find((cells) => cells.length === width);
  // A row of units under the header may well leave its first cell empty.
  const lastAbove = !numericHeader && header?.[offset] && header.slice(offset).every(Boolean) ? header : above.at(-1);
  const labelled = options.rowLabels ?? (form.ledByText || hasLabelCorner(lastAbove ?? [], body, form, numericHeader));
  // A column with no name and nothing in it is spacing.
  const isUsed = (j: number): boolean =>
    !remarks.has(j) && (Boolean(header?.[j]) || body.length < 2 || columnOf(body, j).some(Boolean));
  const used = upTo(Math.max(width, header?.length ?? 0)).filter((j) => j >= offset + Number(labelled) && isUsed(j));
  if (used.length === 0) throw badLine(body[0].line, 'there are no numbers after the row label.');
  const roles = header && options.layout !== 'dense' ? rolesOf(used.map((j) => header[j] ?? '')) : null;
  const columns = roles?.order.map((at) => used[at]) ?? used;
  const ignored = new Set([
    ...(labelled ? [offset] : []),
    ...remarks,
    ...(roles ? used.filter((j) => !columns.includes(j)) : []),
  ]);
  const isBrief = roles !== null && header?.[columns[0]].length === 1;
  const isGraph = directionColumn >= 0 && used.length <= 3;
  // Three rows under 'i, j, k' or 'u, v, w' are as likely a 3×3 matrix.
  const layout =
    isBrief && body.length === used.length ? undefined : (roles?.layout ?? (isGraph ? 'edges' : undefined));
  return {
    start,
    names: header && columns.map((j) => header[j] ?? ''),
    layout,
    labelColumn: labelled ? offset : -1,
    columns,
    ignored,
    namedVertices: false,
    directionColumn,
    headerInDoubt,
  };
}
