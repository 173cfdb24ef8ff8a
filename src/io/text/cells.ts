// Splits the lines of a table into cells, and finds out which delimiter does that best.
import { badLine } from '../reading.ts';
import { looksNumeric } from './numerals.ts';

/** ' ' stands for any run of blanks and tabs. Earlier ones win ties. */
const DELIMITERS = [';', '\t', ',', '|', ' '];
const MAX_LINES_IN_CELL = 20;
/** The most characters in a record of several lines, and the most cells in any: each cell is a string on the heap. */
const MAX_JOINED_LENGTH = 2 ** 24;
const MAX_CELLS = 2 ** 20;
/** This much of each line shows the delimiter. */
const TRIAL_LENGTH = 2 ** 12;

/** A spreadsheet's #N/A or #DIV/0! is a broken value, not a comment. */
export const isComment = (text: string): boolean => /^\s*"?(?:%|\/\/|```|#(?!N\/A|[A-Z/0]+[!?]))/.test(text);
export const isBlank = (text: string): boolean => !/[^\s,;|"\p{Cc}]/u.test(text);

/** Whether a line ends inside a quoted cell. A quotation mark inside a cell, as in 5" beam, opens nothing. */
function endsInQuotes(text: string, startsInside: boolean): boolean {
  let [opener, closedAt] = [startsInside ? ',' : '', -2];
  let isInside = startsInside;
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) {
    if (isInside) closedAt = at;
    else if (at > closedAt + 1) opener = text[at - 1] ?? ',';
    isInside = !isInside && ',;| \t'.includes(opener);
  }
  return isInside && opener !== ' ';
}

/** Joins the lines of a quoted cell that has line breaks in it. */
export class RecordJoiner {
  private open: { text: string; line: number } | null = null;

  /** The whole record, or '' while it is unfinished. */
  join(piece: string, line: number): string {
    if (!this.open && (!piece.includes('"') || isComment(piece))) return piece;
    const text = this.open ? `${this.open.text} ${piece}` : piece;
    if (this.open && text.length > MAX_JOINED_LENGTH) this.finish();
    const isOpen = endsInQuotes(piece, this.open !== null);
    this.open = isOpen ? { text, line: this.open?.line ?? line } : null;
    if (this.open && line - this.open.line > MAX_LINES_IN_CELL) this.finish();
    return isOpen ? '' : text;
  }

  finish(): void {
    if (this.open) throw badLine(this.open.line, 'a quotation mark is never closed.');
  }
}

/** A quoted cell without its quotation marks. Only a short one loses those inside it too, which takes a copy. */
function unquote(cell: string): string {
  if (cell.length <= TRIAL_LENGTH) return cell.replaceAll('"', '');
  return cell.startsWith('"') && cell.endsWith('"') ? cell.slice(1, -1) : cell;
}

function splitQuoted(text: string, delimiter: string): string[] {
  const cells: string[] = [];
  let quoted = false;
  for (let [at, start] = [0, 0]; at <= text.length && cells.length <= MAX_CELLS; at++) {
    const character = text[at];
    if (character === '"') quoted = !quoted;
    else if (
      at === text.length ||
      (!quoted && (character === delimiter || (delimiter === ' ' && character === '\t')))
    ) {
      const cell = unquote(text.slice(start, at));
      if (cell || delimiter !== ' ') cells.push(cell);
      start = at + 1;
    }
  }
  return cells;
}

/** The trimmed cells, without empty ones at the end. */
export function splitCells(record: string, delimiter: string, line = 0): string[] {
  const remarkAt = delimiter === ' ' ? record.search(/\s[#%]\s|;\s?$/) : -1;
  const text = delimiter === ' ' ? (remarkAt < 0 ? record : record.slice(0, remarkAt)).trim() : record;
  const cells = text.includes('"')
    ? splitQuoted(text, delimiter)
    : text.split(delimiter === ' ' ? /[ \t]+/ : delimiter, MAX_CELLS + 1);
  if (cells.length > MAX_CELLS) {
    throw badLine(
      line,
      `there are more than ${MAX_CELLS} cells. Save so long a row as a column, or as .npy.`,
      'too-large',
    );
  }
  for (let at = 0; at < cells.length; at++) cells[at] = cells[at].trim();
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** NetworkX ends each edge with its attributes: `a b {}` or `a b {'weight': 2}`. */
export const hasAttributes = (text: string): boolean => text.indexOf('{') > 2 && /\}"?$/.test(text.trimEnd());

/** The line with the weight in place of the attributes. */
export function withPlainWeight(text: string): string {
  if (!hasAttributes(text)) return text;
  const start = text.indexOf('{');
  const weight = /['"]weight['"]+ ?: ?(?:np\.\w{1,12}\()?([^,})]{0,100})/.exec(text.slice(start))?.[1] ?? '1';
  return text.slice(0, start - Number(text[start - 1] === '"')) + weight.replaceAll("'", '');
}

/** How many numbers a row has, or 0 if there is text in it beyond `labels` leading cells. */
export function numbersIn(cells: readonly string[], labels = 1): number {
  const filled = cells.filter(Boolean);
  const lastText = filled.findLastIndex((cell) => !looksNumeric(cell));
  return lastText < labels ? filled.length - lastText - 1 : 0;
}

const isTabbed = (sample: readonly string[]): boolean =>
  sample.every((text) => splitCells(text, '\t').length === 2 && !splitCells(text, '\t').some(looksNumeric));

export function chooseDelimiter(records: readonly string[], decimal?: string): string {
  // A long record is cut after a digit, so that it does not end in half a number.
  const sample = records.map((text) =>
    text.length > TRIAL_LENGTH ? text.slice(0, TRIAL_LENGTH).replace(/(?<=\d)\D{1,8}$/, '') : text,
  );
  // MovieLens parts its cells by two colons.
  if (sample.every((text) => /^\d+::\d+::/.test(text))) return '::';
  // One column of numbers with decimal commas looks like two columns of integers, unless a fraction starts with 0.
  const isColumn = sample.slice(1).every((text) => /^\s*[+-]?\d+(?:,\d+(?:e[+-]?\d+)?)?\s*$/i.test(text));
  const hasFractions = decimal === ',' || (decimal === undefined && sample.some((text) => /,0\d/.test(text)));
  if (isColumn && hasFractions && !sample[0].includes('"')) return ';';
  // Likewise one column with thousands, as 1,100 over 1.62. As two columns it would be ragged.
  const isGrouped = sample.slice(1).every((text) => /^\s*[+-]?(?:\d+|\d{1,3}(?:,\d{3})+)(?:\.\d*)?\s*$/.test(text));
  const isPlainFraction = (text: string): boolean => /^\s*[+-]?\d+\.\d+\s*$/.test(text);
  const hasRoom = !sample[0].includes(',') || looksNumeric(sample[0].trim());
  if (isGrouped && hasRoom && sample.some(isPlainFraction) && sample.some((text) => /^[^,]*\d,\d{3}\b/.test(text)))
    return ';';
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((score, text) => {
      const cells = splitCells(text, delimiter);
      // Two names may lead, as in an edge list. Other rows with text in them count only if nothing else does.
      return (
        score + (numbersIn(cells, 2) || 1e-3 * cells.filter(looksNumeric).length + 1e-6 * Number(cells.length > 1))
      );
    }, 0),
  );
  const best = DELIMITERS[scores.indexOf(Math.max(...scores))];
  if (best !== ' ' || sample.some((text) => numbersIn(splitCells(text, best), 2) > 1)) return best;
  // In 'person 1,person 2' the numbers belong to the names, and blanks would leave the delimiter inside a word.
  const staysInWord = (delimiter: string): boolean =>
    sample.slice(-10).every((text) => text.split(' ').some((word) => word.includes(delimiter) && !looksNumeric(word)));
  return (
    DELIMITERS.slice(0, -1).find((delimiter) => delimiter !== '\t' && staysInWord(delimiter)) ??
    (isTabbed(sample) ? '\t' : best)
  );
}
