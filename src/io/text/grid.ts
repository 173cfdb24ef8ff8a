// Reads a delimited table into a grid of numbers, whatever they turn out to mean.
import { NumberList } from '../assemble.ts';
import { atLine, badFile, badLine, quote, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import { chooseDelimiter, isBlank, isComment, RecordJoiner, splitCells } from './cells.ts';
import { type Frame, findFrame, type Row } from './frame.ts';
import { NumeralReader } from './numerals.ts';

/** The form of the table is judged from this many rows, or from fewer if they are long. */
const SAMPLE_ROWS = 100;
const SAMPLE_CHARACTERS = 2 ** 17;
const KEPT_COMMENTS = 20;
const DELIMITER_NAMES: Record<string, string> = { ',': 'CSV', ';': 'CSV', '\t': 'TSV' };

export class Grid {
  rows = 0;
  readonly cols: number;
  /** Row by row. */
  readonly re = new NumberList();
  im: NumberList | null = null;
  readonly frame: Frame;
  readonly comments: readonly string[];
  readonly labels: string[] = [];
  /** The line of each row. */
  readonly lines = new NumberList();
  readonly numerals: NumeralReader;
  private readonly vertices = new Map<string, number>();

  constructor(frame: Frame, comments: readonly string[], decimal?: '.' | ',') {
    this.frame = frame;
    this.comments = comments;
    this.cols = frame.columns.length;
    this.numerals = new NumeralReader(decimal);
  }

  at(i: number, j: number): number {
    return this.re.at(i * this.cols + j);
  }

  append(cells: readonly string[], line: number): void {
    const { columns, ignored, labelColumn, namedVertices } = this.frame;
    let filled = 0;
    for (let j = 0; j < cells.length; j++) if (cells[j] !== '' && !ignored.has(j)) filled++;
    const gap = columns.find((j) => !cells[j]);
    if (gap !== undefined && gap < cells.length)
      throw badLine(line, `cell ${gap + 1} is empty. Write 0 for a zero entry.`);
    if (filled !== this.cols || gap !== undefined) {
      throw badLine(line, `expected ${this.cols} cells of data, but found ${filled}: ${quote(cells.join(' '))}.`);
    }
    if (labelColumn >= 0) {
      if (/^(?:grand )?(?:totals?|sum):?$/i.test(cells[labelColumn])) {
        throw badLine(line, `${quote(cells[labelColumn])} looks like a row of totals. Delete or rename it.`);
      }
      this.labels.push(cells[labelColumn]);
    }
    columns.forEach((j, position) => {
      const isName = namedVertices && position < 2;
      const value = isName ? this.vertexOf(cells[j]) : this.numerals.read(cells[j], line);
      const imaginary = isName ? null : this.numerals.imaginary;
      if (imaginary !== null) this.im ??= new NumberList();
      while (this.im && this.im.length < this.re.length) this.im.push(0);
      this.re.push(value);
      this.im?.push(imaginary ?? 0);
    });
    this.lines.push(line);
    this.rows++;
  }

  private vertexOf(name: string): number {
    const vertex = this.vertices.get(name) ?? this.labels.push(name) - 1;
    this.vertices.set(name, vertex);
    return vertex;
  }
}

async function takeSample(lines: LineReader, records: RecordJoiner) {
  const rows: Omit<Row, 'cells'>[] = [];
  const comments: string[] = [];
  let declared: string | undefined;
  for (let size = 0; rows.length < SAMPLE_ROWS && (size < SAMPLE_CHARACTERS || rows.length < 4); ) {
    const piece = await lines.nextLine();
    if (piece === null) break;
    const text = records.join(piece, lines.line);
    // Excel's own way to name the delimiter.
    const separator = rows.length === 0 ? /^"?sep=(.)?"?$/i.exec(text) : null;
    const isData = !(separator || isBlank(text) || isComment(text));
    if (separator) declared = separator[1] ?? '\t';
    else if (isData) {
      rows.push({ line: lines.line, text });
      size += text.length;
    } else if (isComment(text) && comments.length < KEPT_COMMENTS) comments.push(text.slice(0, 200));
    lines.account(text, isData);
  }
  if (rows.length === 0) records.finish();
  if (rows.length === 0) throw badFile('The file is empty, or holds only comments.');
  return { rows, comments, declared };
}

/** 1,234 is a fraction where semicolons part the cells, and 1.234 is one everywhere else. */
function checkDecimalMark({ numerals: { doubt } }: Grid, delimiter: string, reading: Reading): void {
  if (!doubt || (doubt.mark === '.' && delimiter !== ';')) return;
  const cure = "Set the option decimal to '.' or ',' to say which is the decimal mark.";
  if (delimiter === ';') reading.notes.push(`${quote(doubt.cell)} was taken as a fraction, not as thousands. ${cure}`);
  else throw badLine(doubt.line, `${quote(doubt.cell)} may be a fraction or thousands. ${cure}`);
}

export async function readGrid(lines: LineReader, reading: Reading): Promise<Grid> {
  const { options, notes } = reading;
  const records = new RecordJoiner();
  const { rows, comments, declared } = await takeSample(lines, records);
  const texts = rows.map(({ text }) => text);
  const delimiter = declared ?? chooseDelimiter(texts, options.decimal);
  const sample = rows.map((row) => ({ ...row, cells: splitCells(row.text, delimiter) }));
  const frame = findFrame(sample, options);
  const grid = new Grid(frame, comments, options.decimal);
  const append = (cells: readonly string[], line: number): void => {
    grid.append(cells, line);
    atLine(line, () => reading.checkEntries(grid.rows));
  };
  for (const { cells, line } of sample.slice(frame.start)) append(cells, line);
  await lines.forEachLine((piece) => {
    const text = records.join(piece, lines.line);
    if (isBlank(text) || isComment(text)) return false;
    append(splitCells(text, delimiter), lines.line);
    // No layout has more than four numbers for an entry.
    if (grid.cols > 4) atLine(lines.line, () => reading.checkEntries(grid.re.length));
    return true;
  });
  records.finish();
  checkDecimalMark(grid, delimiter, reading);
  reading.formats.push((grid.cols > 1 && DELIMITER_NAMES[delimiter]) || 'text');
  if (frame.start > 0)
    notes.push(`The data start on line ${sample[frame.start].line}; text above is a title or header.`);
  if (frame.labelColumn >= 0) notes.push('The first column was taken as row labels.');
  const others = [...frame.ignored].filter((j) => j !== frame.labelColumn).map((j) => j + 1);
  if (others.length > 0)
    notes.push(`These columns were taken as remarks and left out: ${others.slice(0, 10).join(', ')}.`);
  if (grid.labels.length > 0) reading.labels = grid.labels;
  return grid;
}
