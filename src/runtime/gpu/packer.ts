// Converts the entries of a sparse matrix to a GPU's format, and sends them a run at a time. Fresh pages for all of them
// at once would cost more than the conversion.

import type { ScalarType } from '../../../shaders/shader.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { wordsPerEntry } from './encoding.ts';

const RUN_ENTRIES = 2 ** 16;

type Send = (first: number, columns: Uint32Array, words: Float32Array) => void;

export class Packer {
  /** The places that have been reserved, and those of them that have been sent. */
  filled = 0;
  private sent = 0;
  private columns: Uint32Array;
  private words: Float32Array;
  private readonly indices: Int32Array;
  private readonly re: Float64Array;
  private readonly im: Float64Array | null;
  private readonly scale: number;
  private readonly firstCol: number;
  private readonly isPair: boolean;
  private readonly perEntry: number;
  private readonly send: Send;

  /** There will be `count` places in all. Columns are counted from `firstCol`. */
  constructor(type: ScalarType, matrix: AnySparse, scale: number, firstCol: number, count: number, send: Send) {
    ({ indices: this.indices, re: this.re, im: this.im } = matrix);
    [this.scale, this.firstCol, this.send] = [scale, firstCol, send];
    [this.isPair, this.perEntry] = [type.format !== 'f32', wordsPerEntry(type)];
    this.columns = new Uint32Array(Math.min(count, RUN_ENTRIES));
    this.words = new Float32Array(this.columns.length * this.perEntry);
  }

  /** The first of the next `count` places, which are zero, for `place`. */
  reserve(count: number): number {
    if (this.filled - this.sent + count > this.columns.length) this.flush();
    if (count > this.columns.length)
      [this.columns, this.words] = [new Uint32Array(count), new Float32Array(count * this.perEntry)];
    this.filled += count;
    return this.filled - count - this.sent;
  }

  /** Copies the entries `from` to `end − 1` of the matrix to the places `first + levels[k]`, for k = 0, 1, …. */
  place(from: number, end: number, first: number, levels: Int32Array | null): void {
    const { indices, re, im, scale, firstCol, isPair, perEntry, columns, words } = this;
    for (let at = from; at < end; at++) {
      const place = first + (levels === null ? at - from : levels[at - from]);
      const word = place * perEntry;
      const value = re[at] * scale;
      columns[place] = indices[at] - firstCol;
      words[word] = value;
      if (isPair) words[word + 1] = value - Math.fround(value);
      if (im === null) continue;
      const imaginary = im[at] * scale;
      words[word + (perEntry >> 1)] = imaginary;
      if (isPair) words[word + 3] = imaginary - Math.fround(imaginary);
    }
  }

  /** Gives those entries the next places, in order. */
  append(from: number, end: number): void {
    this.place(from, end, this.reserve(end - from), null);
  }

  flush(): void {
    const count = this.filled - this.sent;
    const [columns, words] = [this.columns.subarray(0, count), this.words.subarray(0, count * this.perEntry)];
    this.send(this.sent, columns, words);
    for (const array of [columns, words]) array.fill(0);
    this.sent = this.filled;
  }
}
