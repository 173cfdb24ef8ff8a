// Samples of M(i, j)·M(i, k)/density(i). Indices are drawn in integer arithmetic alone, so they are exact past 2²⁴ and
// the same on the GPU. The lesser of two uniform indices follows a falling ramp, and the greater a rising one.

import { callUser } from '../../core/errors.ts';
import { scramble } from '../../core/random.ts';
import type { CpuContext } from '../../runtime/cpu/context.ts';
import type { ExtendedMatrix, SampleProductsArgs } from './contract.ts';
import { STREAM_HEAD } from './contract.ts';

/** Entry (i, j) of M, in a range whose function is l. */
export function extendedEntry(source: ExtendedMatrix, i: number, j: number, l: number): number {
  const { matrix, vector, transposed, cols, weights, basis } = source;
  const root = weights ? Math.sqrt(weights.entry(i)) : 1;
  if (j === cols) return root * vector.entry(i);
  return root * (transposed ? matrix.entry(j, i) : matrix.entry(i, j)) * (basis ? basis.entry(j, l) : 1);
}

class Sampler {
  private readonly args: SampleProductsArgs;
  private readonly table: Uint32Array;
  private key = 0;
  private draws = 0;

  constructor(args: SampleProductsArgs, table: Uint32Array) {
    this.args = args;
    this.table = table;
  }

  sample(stream: number, index: number): number {
    const { table } = this;
    const { intervals, strata } = this.args;
    this.key = scramble(scramble(index) ^ table[stream]) | 0;
    this.draws = 0;
    const marks = stream + STREAM_HEAD;
    const ticket = Math.floor(((index % strata) * 2 ** 30 + (this.draw() >>> 2)) / strata) | 0;
    let low = 0;
    for (let span = 2 * intervals; span > 1; ) {
      const half = span >> 1;
      // Marks and tickets are under 2³¹, so the sign bit compares them without a branch to mispredict.
      low += half & ~((ticket - table[marks + low + half]) >> 31);
      span -= half;
    }
    const interval = low >> 1;
    const rows = table[stream + 2];
    const shorter = Math.floor(rows / intervals);
    const longer = rows - shorter * intervals;
    const size = shorter + (interval < longer ? 1 : 0);
    const first = this.drawBelow(size);
    const second = this.drawBelow(size);
    const offset = low & 1 ? Math.max(first, second) : Math.min(first, second);
    const i = table[stream + 1] + interval * shorter + Math.min(interval, longer) + offset;
    const at = marks + 2 * interval;
    const falling = (table[at + 1] - table[at]) * (size - offset - 0.5);
    const rising = (table[at + 2] - table[at + 1]) * (offset + 0.5);
    const density = ((falling + rising) * rows * 2 ** -29) / (size * size);
    return (this.drawEntry(i, stream + 3) * this.drawEntry(i, stream + 6)) / density;
  }

  /** The mean of an entry of the range and its mirror image, in which a linear trend across the range cancels. */
  private drawEntry(i: number, range: number): number {
    const { source, scales } = this.args;
    const first = this.table[range];
    const count = this.table[range + 1];
    const scale = scales[first === source.cols ? 1 : 0];
    const offset = this.drawBelow(count);
    const l = this.table[range + 2];
    const entry = extendedEntry(source, i, first + offset, l);
    return scale * (count === 1 ? entry : (entry + extendedEntry(source, i, first + count - 1 - offset, l)) / 2);
  }

  private draw(): number {
    return scramble(Math.imul(++this.draws, 0x9e3779b9) ^ this.key);
  }

  /** Uniform by rejection, since a remainder would favour some indices. */
  private drawBelow(count: number): number {
    if (count === 1) return 0;
    const shift = Math.clz32(count - 1);
    let value = this.draw() >>> shift;
    while (value >= count) value = this.draw() >>> shift;
    return value;
  }
}

export function sampleProductsOnCpu(context: CpuContext, args: SampleProductsArgs): void {
  const { streams, intervals, chunks, length, first, moments } = args;
  const { f64 } = context.workspace;
  const sampler = new Sampler(args, new Uint32Array(f64.buffer, context.tableAddress(streams), streams.length));
  callUser('An entry function', () => {
    for (let row = 0; row < moments.rows; row++) {
      const stream = Math.floor((first + row) / chunks) * (STREAM_HEAD + 2 * intervals + 1);
      const start = ((first + row) % chunks) * length;
      let mean = 0;
      let squares = 0;
      for (let at = 0, last = 0; at < length; at++) {
        const value = sampler.sample(stream, start + at);
        mean += (value - mean) / (at + 1);
        if (at > 0) squares += (value - last) ** 2 / 2;
        last = value;
      }
      f64[context.address(moments, row, 0) / 8] = mean;
      f64[context.address(moments, row, 1) / 8] = squares;
    }
  });
}
