// Monte Carlo estimates of the sums Σ M(i, j)·M(i, k) over boxes of indices, with a stream of samples for each sum.
// Polydorides, Wang and Bertsekas, "Approximate solution of large-scale linear inverse problems with Monte Carlo
// simulation" (2009). j and k are uniform in their ranges, and i follows a coarse interpolant of the size of the terms.

import { callUser, RitzkitError } from '../../core/errors.ts';
import { streamKey } from '../../core/random.ts';
import { refuseOption, show } from '../../core/validate.ts';
import type { ExtendedMatrix } from '../../kernels/sampling/contract.ts';
import { extendedEntry } from '../../kernels/sampling/cpu.ts';
import { sampleProductsKernel } from '../../kernels/sampling/kernel.ts';
import { largestMagnitude, unitScale } from '../../matrix/values.ts';
import type { Session } from '../../runtime/session.ts';

/** Independent groups of samples. Leaving out one at a time shows the error of anything computed from them. */
export const GROUPS = 16;
const LONGEST_CHUNK = 128;
/** The density is at least this share of its average, so that what the trial points miss is still sampled. */
const UNIFORM_SHARE = 0.005;
const SPOT_CHECKS = 32;

/** With a basis, a range of columns is the support of its function l. */
export type IndexRange = readonly [first: number, count: number, l?: number];
export type Box = readonly [i: IndexRange, j: IndexRange, k: IndexRange];

export interface Sampling {
  readonly samples: number;
  readonly importance: 'linear' | 'constant' | 'none';
  readonly trialPoints: number;
  /** Set if one stream serves every entry of a Gram matrix. Its rows are independent, or follow the chain. */
  readonly single?: { readonly chain?: RowChain };
}

/** An irreducible Markov chain on the rows. */
export interface RowChain {
  /** The row after i. `random()` is uniform on [0, 1). */
  next(i: number, random: () => number): number;
  /** The stationary probability of row i. */
  probability(i: number): number;
}

export interface Estimates {
  readonly values: Float64Array;
  readonly errors: Float64Array;
  /** For each group, the values without it. */
  readonly replicas: readonly Float64Array[];
}

export function checkedEntry(source: ExtendedMatrix, i: number, j: number, l = 0): number {
  const value = callUser('An entry function', () => extendedEntry(source, i, j, l));
  if (Number.isFinite(value)) return value;
  const [weight, factor] = [source.weights?.entry(i) ?? 1, j < source.cols ? (source.basis?.entry(j, l) ?? 1) : 1];
  if (!(weight >= 0 && weight < Infinity)) refuseOption(`weights.entry(${i})`, 'a finite number of at least 0', weight);
  if (!Number.isFinite(factor)) throw new RitzkitError('not-finite', `basis.entry(${j}, ${l}) is ${show(factor)}.`);
  const at = j === source.cols ? [i] : source.transposed ? [j, i] : [i, j];
  throw new RitzkitError(
    'not-finite',
    `entry(${at.join(', ')}) is ${show(value)}. Every entry must be a finite number.`,
  );
}

/** The size of the entries in a range of columns, at the start of each interval of rows and at the last row. */
class Profiles {
  private readonly known = new Map<string, Float64Array>();
  private readonly source: ExtendedMatrix;
  readonly intervals: number;

  constructor(source: ExtendedMatrix, intervals: number) {
    this.source = source;
    this.intervals = intervals;
  }

  start([, count]: IndexRange, interval: number): number {
    return interval * Math.floor(count / this.intervals) + Math.min(interval, count % this.intervals);
  }

  of(rows: IndexRange, [first, count, l]: IndexRange): Float64Array {
    const key = `${rows} ${first} ${count} ${l}`;
    const known = this.known.get(key);
    if (known) return known;
    const columns = [...new Set([1, 3, 5].map((sixths) => first + Math.floor((count * sixths) / 6)))];
    const profile = Float64Array.from({ length: this.intervals + 1 }, (_, t) => {
      const i = rows[0] + Math.min(rows[1] - 1, this.start(rows, t));
      return columns.reduce((sum, j) => sum + Math.abs(checkedEntry(this.source, i, j, l)) / columns.length, 0);
    });
    this.known.set(key, profile);
    return profile;
  }
}

/** A stream as `sampleProductsKernel` takes it. */
function streamEntries(profiles: Profiles, box: Box, { importance }: Sampling, key: number): number[] {
  const [rows, ...columns] = box;
  const [left, right] = columns.map((range) => profiles.of(rows, range));
  const [leftScale, rightScale] = [left, right].map((profile) => unitScale(largestMagnitude(profile)));
  const heights = left.map((size, t) => (importance === 'none' ? 1 : size * leftScale * (right[t] * rightScale)));
  const floor = (UNIFORM_SHARE * heights.reduce((sum, height) => sum + height)) / heights.length || 1;
  const marks = [0];
  for (let t = 0; t < profiles.intervals; t++) {
    const size = profiles.start(rows, t + 1) - profiles.start(rows, t);
    const ends = [heights[t], heights[size === 1 ? t : t + 1]];
    for (const height of ends)
      marks.push(
        marks[marks.length - 1] + size * (floor + (importance === 'linear' ? height : (ends[0] + ends[1]) / 2)),
      );
  }
  return [
    key,
    rows[0],
    rows[1],
    ...columns.flatMap(([first, count, l = 0]) => [first, count, l]),
    ...marks.map((mark) => Math.round((2 ** 30 * mark) / marks[marks.length - 1])),
  ];
}

export function checkEstimates(estimates: Estimates): Estimates {
  if (estimates.errors.every(Number.isFinite)) return estimates;
  throw new RitzkitError(
    'not-finite',
    'A sampled entry, or a sum of products, is not finite. Check the entry functions and their scale.',
  );
}

export class Estimator {
  readonly session: Session;
  readonly sampling: Sampling;
  private streams = 0;

  constructor(session: Session, sampling: Sampling) {
    this.session = session;
    this.sampling = sampling;
  }

  /** The key of a stream that no other sum uses. */
  newKey(): number {
    return streamKey(this.session.options.seed ?? 0, this.streams++);
  }

  /** The sum over each box. `phase` is for progress reports. */
  async estimate(source: ExtendedMatrix, boxes: readonly Box[], phase: string): Promise<Estimates> {
    const fewestRows = boxes.reduce((least, [rows]) => Math.min(least, rows[1]), Infinity);
    const profiles = new Profiles(source, Math.min(this.sampling.trialPoints - 1, fewestRows));
    const largest = [0, 0];
    for (const [rows, ...columns] of boxes) {
      for (const range of columns) {
        const part = range[0] === source.cols ? 1 : 0;
        largest[part] = Math.max(largest[part], largestMagnitude(profiles.of(rows, range)));
      }
      await this.session.checkpoint();
    }
    const scales = [unitScale(largest[0]), unitScale(largest[1])] as const;
    await this.spotCheck(source, scales, boxes);
    const { means, squares, samples } = await this.sample(source, scales, boxes, profiles, this.sampling, phase);
    const [values, errors] = [new Float64Array(boxes.length), new Float64Array(boxes.length)];
    const replicas = Array.from({ length: GROUPS }, () => new Float64Array(boxes.length));
    boxes.forEach(([rows, ...columns], at) => {
      const factor = columns.reduce(
        (size, [first, count]) => (size * count) / scales[first === source.cols ? 1 : 0],
        rows[1],
      );
      const groups = means.subarray(GROUPS * at, GROUPS * (at + 1));
      const mean = groups.reduce((sum, value) => sum + value) / GROUPS;
      const spread = groups.reduce((sum, value) => sum + ((value - mean) ** 2 * samples) / GROUPS, squares[at]);
      values[at] = factor * mean;
      errors[at] =
        factor * Math.hypot(Math.sqrt(spread / samples / (samples - 1)), this.session.backend.unitRoundoff * mean);
      replicas.forEach((replica, g) => {
        replica[at] = factor * (mean + (mean - groups[g]) / (GROUPS - 1));
      });
    });
    return checkEstimates({ values, errors, replicas });
  }

  /** Single terms from the back end must be those of the host functions, or the WGSL describes another problem. */
  private async spotCheck(
    source: ExtendedMatrix,
    scales: readonly [number, number],
    boxes: readonly Box[],
  ): Promise<void> {
    const spots = Array.from({ length: SPOT_CHECKS }, (_, at): Box => {
      const box = boxes[Math.round((at * (boxes.length - 1)) / (SPOT_CHECKS - 1))];
      const [i, j, k] = box.map(([first, count, l], axis): IndexRange => [first + (streamKey(at, axis) % count), 1, l]);
      return [i, j, k];
    });
    const once: Sampling = { samples: GROUPS, importance: 'none', trialPoints: 2 };
    const { means } = await this.sample(source, scales, spots, new Profiles(source, 1), once);
    spots.forEach(([[i], ...columns], at) => {
      const [left, right] = columns.map(
        ([column, , l]) => checkedEntry(source, i, column, l) * scales[column === source.cols ? 1 : 0],
      );
      if (Math.abs(means[GROUPS * at] - left * right) <= 0.01 * Math.max(1, Math.abs(left * right))) return;
      const message = `An entry function disagrees with its wgsl, or with itself when called again, near index ${i}. Both must give the same fixed matrix, within the range of f32.`;
      throw new RitzkitError('invalid-argument', message);
    });
  }

  /** The mean of each group of each stream, and each stream's squared deviations within its groups. */
  private async sample(
    source: ExtendedMatrix,
    scales: readonly [number, number],
    boxes: readonly Box[],
    profiles: Profiles,
    sampling: Sampling,
    phase?: string,
  ) {
    const { session } = this;
    const { backend } = session;
    const chunksInGroup = Math.ceil(sampling.samples / GROUPS / LONGEST_CHUNK);
    const [chunks, length] = [GROUPS * chunksInGroup, Math.ceil(sampling.samples / GROUPS / chunksInGroup)];
    const [means, squares] = [new Float64Array(GROUPS * boxes.length), new Float64Array(boxes.length)];
    const total = chunks * boxes.length;
    const batch = Math.min(
      2 ** 16,
      backend.traits.stripEntries / 32,
      chunks * Math.ceil(2 ** 18 / (profiles.intervals + 4)),
    );
    const firstKey = this.streams;
    this.streams += boxes.length;
    for (let from = 0; from < total; from += batch) {
      const count = Math.min(batch, total - from);
      const firstBox = Math.floor(from / chunks);
      const table = boxes
        .slice(firstBox, Math.ceil((from + count) / chunks))
        .flatMap((box, at) =>
          streamEntries(profiles, box, sampling, streamKey(session.options.seed ?? 0, firstKey + firstBox + at)),
        );
      const [{ re: found }] = await backend.scope(() => {
        const [moments, streams] = [backend.block(count, 2), backend.table(Uint32Array.from(table))];
        backend.run(sampleProductsKernel, {
          source,
          scales,
          streams,
          intervals: profiles.intervals,
          chunks,
          length,
          strata: sampling.importance === 'none' ? 1 : length,
          first: from % chunks,
          moments,
        });
        return backend.read(moments);
      });
      // Chunks join their group one by one, by the update of Chan, Golub and LeVeque.
      for (let row = 0; row < count; row++) {
        const [group, before] = [Math.floor((from + row) / chunksInGroup), (from + row) % chunksInGroup];
        const change = found[row] - means[group];
        means[group] += change / (before + 1);
        squares[Math.floor(group / GROUPS)] += found[count + row] + (change * change * length * before) / (before + 1);
      }
      if (!phase) continue;
      session.iterations += count * length;
      session.report({ phase, fraction: (from + count) / total });
    }
    return { means, squares, samples: chunks * length };
  }
}

/** The standard error of a number, from its values without each group in turn (Tukey's jackknife). */
export function jackknife(replicas: readonly number[]): number {
  const mean = replicas.reduce((sum, value) => sum + value) / GROUPS;
  return Math.sqrt((GROUPS - 1) / GROUPS) * Math.hypot(...replicas.map((value) => value - mean));
}
