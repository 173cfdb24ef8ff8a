// Reads Octave's own text format, in which comments give the name, the type and the size of each variable.
import type { Matrix } from '../../matrix/input.ts';
import { assembleDense, EntryList, interleaved, NumberList } from '../assemble.ts';
import { atLine, badLine, detached, quote, type Reading } from '../reading.ts';
import type { LineReader } from '../stream/lines.ts';
import { VariableChoice } from '../variables.ts';
import { NumeralReader } from './numerals.ts';

const KEYWORD = /^\s*[#%]\s*(name|type|rows|columns|nnz|ndims):\s*(\S.{0,199})/;
const NUMERIC_TYPE = /^(?:global )?(?:sparse |float |u?int\d+ )?(?:complex |bool )?(?:(?:diagonal )?matrix|scalar)$/;

/** Triplets under only some of these comments are left to the reader of tables. */
export function isOctaveText(head: readonly string[]): boolean {
  const found = head.map((text) => KEYWORD.exec(text)).filter((match) => match !== null);
  const [first, second] = found;
  if (first?.[1] !== 'name' || second?.[1] !== 'type') return false;
  if (second[2].includes('sparse')) return found.some(([, key]) => key === 'nnz');
  return /matrix|scalar|struct|string|cell|range|bool/.test(second[2]);
}

/** The lines of one variable after another. */
class OctaveSections {
  /** The first line that has not been used. */
  text: string | null = '';
  private readonly lines: LineReader;
  private readonly numerals = new NumeralReader('.');

  constructor(lines: LineReader) {
    this.lines = lines;
  }

  /** Passes on to the next variable, and gives what its comments say. */
  async nextHeader(): Promise<Record<string, string | undefined> | null> {
    while (this.text !== null && !this.isAtName()) await this.advance();
    if (this.text === null) return null;
    const header: Record<string, string> = {};
    do {
      const [, key, value] = KEYWORD.exec(this.text) ?? [];
      if (key) header[key] = detached(value.trim());
      await this.advance();
    } while (this.text !== null && !this.isAtName() && !this.hasData());
    return header;
  }

  /** The next `count` numbers, on as many lines as they take. A complex one is written (1,2). */
  async numbers(count: number, reading: Reading, isAll = true): Promise<NumberList> {
    const list = new NumberList();
    for (; this.text !== null && !this.isAtName() && (isAll || list.length < count); await this.advance()) {
      for (const [word] of this.hasData() ? this.text.matchAll(/[^\s(,)]+/g) : []) {
        if (list.length === count) throw badLine(this.lines.line, 'there are more entries than the comments declare.');
        list.push(this.numerals.read(word, this.lines.line));
        if (list.length % 2 ** 14 === 0) await reading.checkpoint();
      }
    }
    if (list.length === count) return list;
    throw badLine(this.lines.line, 'there are fewer entries than the comments declare. The file may be truncated.');
  }

  private isAtName(): boolean {
    return KEYWORD.exec(this.text ?? '')?.[1] === 'name';
  }

  private hasData(): boolean {
    return /^\s*[^\s#%]/.test(this.text ?? '');
  }

  private async advance(): Promise<void> {
    this.text = await this.lines.nextLine();
    if (this.text !== null) this.lines.account(this.text, this.hasData());
  }
}

export async function readOctaveText(lines: LineReader, reading: Reading): Promise<Matrix> {
  reading.formats.push('Octave');
  const [sections, choice] = [new OctaveSections(lines), new VariableChoice(reading)];
  for (let header = await sections.nextHeader(); header; header = await sections.nextHeader()) {
    const { name = '', type = '', ndims, nnz } = header;
    choice.count();
    if (!NUMERIC_TYPE.test(type) || (ndims !== undefined && ndims !== '2')) continue;
    // Under 'ndims' the size is the first line of data, and the entries come by columns.
    const given = ndims ? await sections.numbers(2, reading, false) : null;
    const [rows, cols] = [header.rows, header.columns].map((text, at) =>
      type.endsWith('scalar') ? 1 : (given?.at(at) ?? Number(text)),
    );
    const [isSparse, isDiagonal, complex] = ['sparse', 'diagonal', 'complex'].map((word) => type.includes(word));
    const count = isSparse ? Number(nnz) : isDiagonal ? Math.min(rows, cols) : rows * cols;
    if (![rows, cols, count].every((size) => Number.isInteger(size) && size >= 0)) {
      throw badLine(lines.line, `the comments do not give the size of ${quote(name)}.`);
    }
    await choice.offer({ name, rows, cols }, async () => {
      atLine(lines.line, () => reading.checkSize(rows, cols, count));
      const [indices, parts] = [isSparse ? 2 : 0, complex ? 2 : 1];
      const list = await sections.numbers(count * (indices + parts), reading);
      if (!isSparse && !isDiagonal)
        return assembleDense(interleaved(list, complex), { rows, cols, byRows: !ndims }, reading);
      const cell = (j: number) => (at: number) => list.at(at * (indices + parts) + j);
      const source = { re: cell(indices), im: complex ? cell(indices + 1) : null };
      const [rowOf, columnOf] = [0, 1].map((j) => (isSparse ? cell(j) : (at: number) => at + 1));
      const [entries, size] = [new EntryList(complex), { rows, cols }];
      await reading.inSlices(count, (from, to) => {
        for (let at = from; at < to; at++) entries.pushChecked(size, rowOf(at) - 1, columnOf(at) - 1, source, at);
      });
      return entries.assemble(size, reading);
    });
  }
  return choice.result();
}
