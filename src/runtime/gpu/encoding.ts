// Conversion between binary64 and the f32 words of the four scalar types. An entry is (re), (re, im),
// (re high, re low) or (re high, re low, im high, im low).
import type { ScalarType } from '../../../shaders/shader.ts';

export interface HostParts {
  readonly re: Float64Array;
  readonly im: Float64Array | null;
}

const wordsPerReal = ({ format }: ScalarType): number => (format === 'f32' ? 1 : 2);
export const wordsPerEntry = (type: ScalarType): number => wordsPerReal(type) * (type.complex ? 2 : 1);

/** The two f32 words whose sum is nearest to x. */
export const splitDouble = (x: number): [number, number] => [Math.fround(x), Math.fround(x - Math.fround(x))];

// Each loop is a function of its own, with no branch in it, since all data of a solve passes through them.

function encodeSingles(words: Float32Array, first: number, step: number, part: Float64Array, scale: number): void {
  for (let i = 0; i < part.length; i++) words[first + i * step] = part[i] * scale;
}

function encodePairs(words: Float32Array, first: number, step: number, part: Float64Array, scale: number): void {
  for (let i = 0, at = first; i < part.length; i++, at += step) {
    const value = part[i] * scale;
    words[at] = value;
    words[at + 1] = value - Math.fround(value);
  }
}

function decodeSingles(words: Float32Array, first: number, step: number, part: Float64Array): void {
  for (let i = 0; i < part.length; i++) part[i] = words[first + i * step];
}

function decodePairs(words: Float32Array, first: number, step: number, part: Float64Array): void {
  for (let i = 0, at = first; i < part.length; i++, at += step) part[i] = words[at] + words[at + 1];
}

/** Entries `from` to `from + count − 1`, times `scale`. */
export function encode(
  type: ScalarType,
  { re, im }: HostParts,
  from: number,
  count: number,
  scale: number,
): Float32Array<ArrayBuffer> {
  const [perReal, perEntry] = [wordsPerReal(type), wordsPerEntry(type)];
  const words = new Float32Array(count * perEntry);
  const encodePart = perReal === 2 ? encodePairs : encodeSingles;
  encodePart(words, 0, perEntry, re.subarray(from, from + count), scale);
  if (im) encodePart(words, perReal, perEntry, im.subarray(from, from + count), scale);
  return words;
}

/** Puts the entries of `words` into the host arrays, starting at entry `to`. */
export function decode(type: ScalarType, words: Float32Array, { re, im }: HostParts, to: number): void {
  const [perReal, perEntry] = [wordsPerReal(type), wordsPerEntry(type)];
  const decodePart = perReal === 2 ? decodePairs : decodeSingles;
  const end = to + words.length / perEntry;
  decodePart(words, 0, perEntry, re.subarray(to, end));
  if (im) decodePart(words, perReal, perEntry, im.subarray(to, end));
}
