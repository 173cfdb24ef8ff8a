// Splits the lines of a table into cells, and finds out which delimiter does that best.
import { badLine } from '../reading.ts';
import { looksNumeric } from './numerals.ts';

/** ' ' stands for any run of blanks and tabs. Earlier ones win ties. */
const DELIMITERS = [';', '\t', ',', '|', ' '];
const MAX_LINES_IN_CELL = 20;

/** A spreadsheet's #N/A or #DIV/0! is a broken value, not a comment. */
export const isComment = (text: string): boolean => /^\s*"?(?:%|\/\/|```|#(?!N\/A|[A-Z/0]+[!?]))/.test(text);
export const isBlank = (text: string): boolean => !/[^\s,;|"\p{Cc}]/u.test(text);

/** Joins the lines of a quoted cell that has line breaks in it. */
export class RecordJoiner {
  private open: { text: string; line: number } | null = null;

  /** The whole record, or '' while it is unfinished. */
  join(piece: string, line: number): string {
    if (!this.open && (!piece.includes('"') || isComment(piece))) return piece;
    const text = this.open ? `${this.open.text} ${piece}` : piece;
    // A quotation mark inside a cell, as in 5" beam, opens nothing.
    const isOpen = /(?:^|[,;\t|])"/.test(text.replace(/(?<=^|[,;\s|])"[^"]*"(?:"[^"]*")*/g, 'x'));
    this.open = isOpen ? { text, line: this.open?.line ?? line } : null;
    if (this.open && line - this.open.line > MAX_LINES_IN_CELL) this.finish();
    return isOpen ? '' : text;
  }

  finish(): void {
    if (this.open) throw badLine(this.open.line, 'a quotation mark is never closed.');
  }
}

function splitQuoted(text: string, delimiter: string): string[] {
  const cells = [''];
  let quoted = false;
  for (const character of text) {
    if (character === '"') quoted = !quoted;
    else if (!quoted && (character === delimiter || (delimiter === ' ' && character === '\t'))) cells.push('');
    else cells[cells.length - 1] += character;
  }
  return delimiter === ' ' ? cells.filter(Boolean) : cells;
}

/** The trimmed cells, without empty ones at the end. */
export function splitCells(line: string, delimiter: string): string[] {
  const text = delimiter === ' ' ? line.replace(/\s[#%]\s.*|;\s?$/s, '').trim() : line;
  const raw = text.includes('"') ? splitQuoted(text, delimiter) : text.split(delimiter === ' ' ? /[ \t]+/ : delimiter);
  const cells = raw.map((cell) => cell.trim());
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** How many numbers a row has, or 0 if there is text in it beyond `labels` leading cells. */
export function numbersIn(cells: readonly string[], labels = 1): number {
  const filled = cells.filter(Boolean);
  const lastText = filled.findLastIndex((cell) => !looksNumeric(cell));
  return lastText < labels ? filled.length - lastText - 1 : 0;
}

export function chooseDelimiter(sample: readonly string[], decimal?: string): string {
  // One column of numbers with decimal commas looks like two columns of integers, unless a fraction starts with 0.
  const isColumn = sample.slice(1).every((text) => /^\s*[+-]?\d+(?:,\d+(?:e[+-]?\d+)?)?\s*$/i.test(text));
  const hasFractions = decimal === ',' || (decimal === undefined && sample.some((text) => /,0\d/.test(text)));
  if (isColumn && hasFractions && !sample[0].includes('"')) return ';';
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((score, text) => {
      const cells = splitCells(text, delimiter);
      // Two names may lead, as in an edge list. Other rows with text in them count only if nothing else does.
      return (
        score + (numbersIn(cells, 2) || 1e-3 * cells.filter(looksNumeric).length + 1e-6 * Number(cells.length > 1))
      );
    }, 0),
  );
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}
