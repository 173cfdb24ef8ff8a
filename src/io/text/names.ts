// The names and identifiers in a table. They are kept in typed arrays, so that no number of them fills the heap.
import { RitzkitError } from '../../core/errors.ts';
import { scramble } from '../../core/random.ts';
import { NumberList } from '../assemble.ts';
import { detached, type Reading } from '../reading.ts';

const MAX_NAME_CHARACTERS = 2 ** 28;
/** The most heap that one list of labels in a summary may take, at 32 bytes a string and 2 a character. */
const MAX_LABEL_BYTES = 2 ** 27;
/** Putting combining marks in order takes quadratic time, so longer names stay as they are. */
const MAX_NORMALIZED_LENGTH = 1024;
const TEXT_BITS = 14;
const TEXT_MASK = 2 ** TEXT_BITS - 1;

/** The one spelling of names that differ only in how their accents and blanks are encoded. */
export const canonicalName = (name: string): string =>
  name.length <= MAX_NORMALIZED_LENGTH && /[^ -~]/.test(name) ? name.normalize('NFC').replace(/\s/g, ' ') : name;

/** Numbers things from 0 by their hashes. It is many small tables, so that none takes long to grow. */
class HashNumbering {
  /** Unknown to whoever wrote the file, who could otherwise make all hashes collide. */
  readonly seed = Math.floor(Math.random() * 2 ** 32);
  private readonly hashes = new NumberList();
  private readonly tables = Array.from({ length: 256 }, () => new Int32Array(4));
  private readonly counts = new Int32Array(256);

  /** The number of the thing with this hash that `matches`, or −1. */
  find(hash: number, matches: (index: number) => boolean): number {
    const table = this.tables[hash & 255];
    for (let slot = hash >>> 8; ; slot++) {
      const index = table[slot & (table.length - 1)] - 1;
      if (index < 0 || (this.hashes.at(index) === hash && matches(index))) return index;
    }
  }

  add(hash: number): number {
    const [old, index] = [this.tables[hash & 255], this.hashes.length];
    this.hashes.push(hash);
    if (2 * ++this.counts[hash & 255] > old.length) {
      this.tables[hash & 255] = new Int32Array(2 * old.length);
      for (const entry of old) if (entry > 0) this.place(entry - 1);
    }
    this.place(index);
    return index;
  }

  private place(index: number): void {
    const hash = this.hashes.at(index);
    const table = this.tables[hash & 255];
    let slot = hash >>> 8;
    while (table[slot & (table.length - 1)] > 0) slot++;
    table[slot & (table.length - 1)] = index + 1;
  }
}

export class NameList {
  private characters = 0;
  private readonly blocks: Uint16Array[] = [];
  private readonly ends = new NumberList();

  get length(): number {
    return this.ends.length;
  }

  push(name: string): void {
    if (this.characters + name.length > MAX_NAME_CHARACTERS) {
      throw new RitzkitError('too-large', `The names are past the limit of ${MAX_NAME_CHARACTERS} characters in all.`);
    }
    for (let at = 0; at < name.length; at++, this.characters++) {
      if ((this.characters & TEXT_MASK) === 0) this.blocks.push(new Uint16Array(TEXT_MASK + 1));
      this.blocks[this.characters >> TEXT_BITS][this.characters & TEXT_MASK] = name.charCodeAt(at);
    }
    this.ends.push(this.characters);
  }

  at(index: number): string {
    let name = '';
    for (let [at, end] = [this.startOf(index), this.ends.at(index)]; at < end; ) {
      const piece = this.blocks[at >> TEXT_BITS].subarray(at & TEXT_MASK, (at & TEXT_MASK) + end - at);
      name += Reflect.apply(String.fromCharCode, null, piece);
      at += piece.length;
    }
    return name;
  }

  /** For the summary. */
  toLabels(reading: Reading, first = 0): Promise<string[] | undefined> {
    return labelsOf(this.length - first, this.characters, (index) => this.at(first + index), reading);
  }

  protected holdsAt(index: number, name: string): boolean {
    let at = this.startOf(index);
    if (this.ends.at(index) - at !== name.length) return false;
    for (let k = 0; k < name.length; k++, at++) {
      if (this.blocks[at >> TEXT_BITS][at & TEXT_MASK] !== name.charCodeAt(k)) return false;
    }
    return true;
  }

  private startOf(index: number): number {
    return index > 0 ? this.ends.at(index - 1) : 0;
  }
}

/** Distinct names, numbered as they first appear. */
class NameSet extends NameList {
  private readonly numbering = new HashNumbering();

  indexOf(name: string): number {
    return this.numbering.find(this.hashOf(name), (index) => this.holdsAt(index, name));
  }

  add(name: string): number {
    this.push(name);
    return this.numbering.add(this.hashOf(name));
  }

  private hashOf(name: string): number {
    let hash = this.numbering.seed;
    for (let at = 0; at < name.length; at++) hash = scramble(hash ^ name.charCodeAt(at));
    return hash;
  }
}

export class VertexNames extends NameSet {
  /** The first name that differs from an earlier one only in case. */
  caseTwin: string | null = null;
  /** The names with capitals, in small letters. */
  private readonly folded = new NameSet();

  numberOf(cell: string): number {
    const name = canonicalName(cell);
    const known = this.indexOf(name);
    if (known >= 0) return known;
    if (this.caseTwin === null && name.length <= MAX_NORMALIZED_LENGTH) {
      const small = name.toLowerCase();
      if (this.folded.indexOf(small) >= 0 || (small !== name && this.indexOf(small) >= 0))
        this.caseTwin = detached(name);
      else if (small !== name) this.folded.add(small);
    }
    return this.add(name);
  }
}

/** Distinct numbers. Once all are added, they can be ranked. */
export class NumberSet {
  private readonly numbering = new HashNumbering();
  private readonly values = new NumberList();
  private ascending: Float64Array | null = null;

  get size(): number {
    return this.values.length;
  }

  add(value: number): void {
    const hash = scramble(scramble(value ^ this.numbering.seed) ^ (value / 2 ** 32));
    if (this.numbering.find(hash, (index) => this.values.at(index) === value) >= 0) return;
    this.numbering.add(hash);
    this.values.push(value);
  }

  get sorted(): Float64Array {
    this.ascending ??= new Float64Array(this.size).map((_, at) => this.values.at(at)).sort();
    return this.ascending;
  }

  rankOf(value: number): number {
    const { sorted } = this;
    let low = 0;
    for (let high = sorted.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if (sorted[middle] < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Labels are made only for a caller who asks for the summary. */
export async function labelsOf(
  count: number,
  characters: number,
  nameAt: (index: number) => string,
  reading: Reading,
): Promise<string[] | undefined> {
  if (count <= 0 || !reading.options.onSummary) return undefined;
  if (32 * count + 2 * characters > MAX_LABEL_BYTES) {
    reading.notes.push(
      `The ${count} labels would take over ${MAX_LABEL_BYTES} bytes, and are left out of the summary.`,
    );
    return undefined;
  }
  const labels: string[] = [];
  await reading.inSlices(count, (from, to) => {
    for (let index = from; index < to; index++) labels.push(nameAt(index));
  });
  return labels;
}
