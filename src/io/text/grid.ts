// Reads a delimited table into a grid of numbers, whatever they turn out to mean.

import { NumberList } from '../assemble.ts';
import type { ReadOptions } from '../reading.ts';
import { atLine, badFile, badLine, detached, quote, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import {
  chooseDelimiter,
  hasAttributes,
  isBlank,
  isComment,
  RecordJoiner,
  splitCells,
  withPlainWeight,
} from './cells.ts';
import { DIRECTION, type Frame, findFrame, type Row } from './frame.ts';
import type { Declarations } from './headings.ts';
import { declarationsOf } from './headings.ts';
import { canonicalName, NameList, VertexNames } from './names.ts';
import { NumeralReader } from './numerals.ts';

/** The form of the table is judged from this many rows, or from fewer if they are long. */
const SAMPLE_ROWS = 100;
const SAMPLE_CHARACTERS = 2 ** 17;
/** Two rows must do if they are as long as this. */
const LONG_SAMPLE_CHARACTERS = 2 ** 20;
const KEPT_COMMENTS = 20;
const DELIMITER_NAMES: Record<string, string> = { ',': 'CSV', ';': 'CSV', '\t': 'TSV' };

export class Grid {
  rows = 0;
  /** The columns in use. Those of a row that are stored may be one more, which holds times. */
  cols: number;
  readonly stride: number;
  /** Row by row. */
  readonly re = new NumberList();
  im: NumberList | null = null;
  readonly frame: Frame;
  readonly declared: Declarations;
  readonly labels = new NameList();
  /** The names in the first two columns. Unless these are users and items, they are one set. */
  readonly vertices: readonly VertexNames[] = [];
  /** The line of each row. */
  readonly lines = new NumberList();
  /** With a column of directions: 1 for each row that is directed, and how many are. */
  readonly directions = new NumberList();
  directedRows = 0;
  readonly numerals: NumeralReader;

  constructor(frame: Frame, declared: Declarations, decimal?: '.' | ',') {
    this.frame = frame;
    this.declared = declared;
    this.cols = this.stride = frame.columns.length;
    this.numerals = new NumeralReader(decimal);
    if (!frame.namedVertices) return;
    const sources = new VertexNames();
    this.vertices = [sources, frame.layout === 'ratings' ? new VertexNames() : sources];
  }

  at(i: number, j: number): number {
    return this.re.at(i * this.stride + j);
  }

  imaginaryAt(i: number, j: number): number {
    return this.im ? this.im.at(i * this.stride + j) : 0;
  }

  row(i: number): number[] {
    return Array.from({ length: this.cols }, (_, j) => this.at(i, j));
  }

  append(cells: readonly string[], line: number): void {
    const { columns, ignored, labelColumn, directionColumn, namedVertices } = this.frame;
    let filled = 0;
    for (let j = 0; j < cells.length; j++) if (cells[j] !== '' && !ignored.has(j)) filled++;
    const gap = columns.find((j) => !cells[j]);
    if (gap !== undefined && gap < cells.length)
      throw badLine(line, `cell ${gap + 1} is empty. Write 0 for a zero entry.`);
    if (filled !== this.cols || gap !== undefined) {
      throw badLine(
        line,
        `expected ${this.cols} cells of data, but found ${filled}: ${quote(
          cells
            .slice(0, 60)
            .map((cell) => cell.slice(0, 60))
            .join(' '),
        )}.`,
      );
    }
    if (labelColumn >= 0) {
      if (/^(?:grand )?(?:totals?|sum):?$/i.test(cells[labelColumn])) {
        throw badLine(line, `${quote(cells[labelColumn])} looks like a row of totals. Delete or rename it.`);
      }
      this.labels.push(canonicalName(cells[labelColumn]));
    }
    if (directionColumn >= 0) {
      const word = cells[directionColumn] ?? '';
      if (!DIRECTION.test(word)) throw badLine(line, `${quote(word)} is neither Directed nor Undirected.`);
      const isDirected = Number(word.toLowerCase() === 'directed');
      this.directions.push(isDirected);
      this.directedRows += isDirected;
    }
    columns.forEach((j, position) => {
      const isName = namedVertices && position < 2;
      const value = isName
        ? this.vertices[position].numberOf(cells[j])
        : this.numerals.read(cells[j], line, this.re.length);
      const imaginary = isName ? null : this.numerals.imaginary;
      if (imaginary !== null) this.im ??= new NumberList();
      while (this.im && this.im.length < this.re.length) this.im.push(0);
      this.re.push(value);
      this.im?.push(imaginary ?? 0);
    });
    this.lines.push(line);
    this.rows++;
  }
}

async function takeSample(lines: LineReader, records: RecordJoiner) {
  const rows: Omit<Row, 'cells'>[] = [];
  const comments: string[] = [];
  let declared: string | undefined;
  for (
    let size = 0;
    rows.length < SAMPLE_ROWS && (size < SAMPLE_CHARACTERS || rows.length < (size < LONG_SAMPLE_CHARACTERS ? 4 : 2));
  ) {
    const piece = (await lines.nextLine())?.trimEnd();
    if (piece === undefined) break;
    const text = records.join(piece, lines.line);
    // Excel's own way to name the delimiter.
    const separator = rows.length === 0 ? /^"?sep=(.)?"?$/i.exec(text) : null;
    const isData = !(separator || isBlank(text) || isComment(text));
    if (separator) declared = separator[1] ?? '\t';
    else if (isData) {
      rows.push({ line: lines.line, text });
      size += text.length;
    } else if (isComment(text) && comments.length < KEPT_COMMENTS) comments.push(detached(text.slice(0, 200)));
    lines.account(text, isData);
  }
  if (rows.length === 0) records.finish();
  if (rows.length === 0) throw badFile('The file is empty, or holds only comments.');
  return { rows, comments, declared };
}

/** 1,234 is a fraction where semicolons part the cells, and 1.234 is one everywhere else. */
async function checkDecimalMark({ numerals, re }: Grid, delimiter: string, reading: Reading): Promise<void> {
  const doubt = await numerals.settle(re, reading);
  if (numerals.percentage) reading.notes.push(`Percentages such as ${quote(numerals.percentage)} were divided by 100.`);
  if (numerals.thousands) {
    reading.notes.push(
      `${quote(numerals.thousands)} was taken as thousands, since other numbers show the decimal mark.`,
    );
  }
  if (!doubt || (doubt.mark === '.' && delimiter !== ';')) return;
  const cure = "Set the option decimal to '.' or ',' to say which is the decimal mark.";
  if (delimiter === ';') reading.notes.push(`${quote(doubt.cell)} was taken as a fraction, not as thousands. ${cure}`);
  else throw badLine(doubt.line, `${quote(doubt.cell)} may be a fraction or thousands. ${cure}`);
}

/** Judges the form of the table from its first rows, and reads those. Their text is let go on return. */
async function startGrid(lines: LineReader, records: RecordJoiner, reading: Reading) {
  const { options, notes } = reading;
  const { rows, comments, declared: separator } = await takeSample(lines, records);
  const isAttributed = hasAttributes(rows[rows.length - 1].text);
  const plain = isAttributed ? withPlainWeight : (text: string): string => text;
  const texts = rows.map(({ text }) => plain(text));
  const delimiter = separator ?? chooseDelimiter(texts, options.decimal);
  const split = (text: string, line: number): string[] => splitCells(plain(text), delimiter, line);
  const sample = rows.map((row) => ({ ...row, cells: split(row.text, row.line) }));
  await reading.checkpoint();
  const declared: Declarations = { ...declarationsOf(comments), ...(isAttributed && { layout: 'edges' }) };
  // NetworkX writes no header, so any word among the vertices is a name.
  const implied: ReadOptions = isAttributed ? { layout: 'edges', vertices: 'names' } : {};
  const frame = findFrame(sample, {
    ...options,
    layout: options.layout ?? implied.layout,
    vertices: options.vertices ?? implied.vertices,
  });
  const grid = new Grid(frame, declared, options.decimal);
  for (const { cells, line } of sample.slice(frame.start)) {
    grid.append(cells, line);
    atLine(line, () => reading.checkEntries(grid.rows));
    await reading.checkpoint();
  }
  if (frame.start > 0) {
    const cure = frame.headerInDoubt ? ' If the row of numbers above is data, set the option header to false.' : '';
    notes.push(`The data start on line ${sample[frame.start].line}; text above is a title or header.${cure}`);
  }
  if (isAttributed) notes.push("Of the attributes of an edge only 'weight' was read, as 1 where there is none.");
  return { grid, delimiter, split };
}

export async function readGrid(lines: LineReader, reading: Reading): Promise<Grid> {
  const { notes } = reading;
  const records = new RecordJoiner();
  const { grid, delimiter, split } = await startGrid(lines, records, reading);
  await lines.forEachLine((piece) => {
    const text = records.join(piece, lines.line);
    if (isBlank(text) || isComment(text)) return false;
    grid.append(split(text, lines.line), lines.line);
    // No layout has more than five numbers for an entry.
    atLine(lines.line, () => reading.checkEntries(grid.cols > 5 ? grid.re.length : grid.rows));
    return true;
  });
  records.finish();
  await checkDecimalMark(grid, delimiter, reading);
  reading.formats.push((grid.cols > 1 && DELIMITER_NAMES[delimiter]) || 'text');
  const { labelColumn, directionColumn, ignored } = grid.frame;
  if (labelColumn >= 0) notes.push('The first column was taken as row labels.');
  const others = [...ignored].filter((j) => j !== labelColumn && j !== directionColumn).map((j) => j + 1);
  if (others.length > 0)
    notes.push(`These columns were taken as remarks and left out: ${others.slice(0, 10).join(', ')}.`);
  return grid;
}
