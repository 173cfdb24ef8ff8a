// The choice of one matrix among the named variables of a file, which a stream offers one at a time.
import { suggestion } from '../core/validate.ts';
import type { Matrix } from '../matrix/input.ts';
import { KEPT_NAMES } from './binary/archive.ts';
import { badFile, checkMemberCount, detached, quote, type Reading } from './reading.ts';

export interface FileVariable {
  /** With the names of the structures that hold it, as in 'Problem.A'. */
  name: string;
  rows: number;
  cols: number;
}

/** Structures and cells are searched this deep. */
export const MAX_NESTING = 6;
/** The rank of a variable that was asked for by its full name. */
const NAMED = 6;

/**
 * Takes the variable that the option `member` names; else SuiteSparse's `Problem.A`; else the only matrix; else the
 * only vector. A stream cannot go back, so each variable that beats those before it is read.
 */
export class VariableChoice {
  private readonly reading: Reading;
  private readonly names: string[] = [];
  private seen = 0;
  private best: { rank: number; names: string[]; matrix: Matrix } | null = null;

  constructor(reading: Reading) {
    this.reading = reading;
  }

  /** To be called for each variable, also for those that are not offered. */
  count(): void {
    checkMemberCount(++this.seen);
  }

  /** Says whether the variable was read. */
  async offer(variable: FileVariable, read: () => Promise<Matrix>): Promise<boolean> {
    const [name, rank, { best }] = [detached(variable.name.slice(-200)), this.rankOf(variable), this];
    if (this.names.length < KEPT_NAMES) this.names.push(name);
    if (best?.rank === rank && best.names.length < KEPT_NAMES) best.names.push(name);
    if (rank <= (best?.rank ?? 0)) return false;
    this.best = { rank, names: [name], matrix: await read() };
    return true;
  }

  result(): Matrix {
    const { names, best, reading } = this;
    const list = (some: string[]): string => some.slice(0, 10).map(quote).join(', ') + (some.length > 10 ? '…' : '');
    if (names.length === 0) throw badFile('The file holds no two-dimensional array of numbers.');
    if (!best) {
      const wanted = reading.member ?? '';
      throw badFile(`The file has no matrix ${quote(wanted)}, only ${list(names)}.${suggestion(wanted, names)}`);
    }
    if (best.names.length > 1) {
      throw badFile(`The file holds several matrices: ${list(best.names)}. Set the option member to one.`);
    }
    if (best.rank < NAMED && names.length > 1) {
      reading.notes.push(`${list(best.names)} was read, of ${list(names)}. Set the option member to choose.`);
    }
    return best.matrix;
  }

  private rankOf({ name, rows, cols }: FileVariable): number {
    const wanted = this.reading.member;
    if (wanted !== undefined) return name === wanted ? NAMED : Number(name.endsWith(`.${wanted}`));
    if (name === 'Problem.A') return NAMED - 1;
    return rows * cols === 0 ? 1 : 2 + Number(rows > 1) + Number(cols > 1);
  }
}
