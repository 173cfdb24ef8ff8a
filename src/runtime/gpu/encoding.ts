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
  (im ? [re, im] : [re]).forEach((part, index) => {
    for (let i = 0, to = index * perReal; i < count; i++, to += perEntry) {
      const value = part[from + i] * scale;
      words[to] = value;
      if (perReal === 2) words[to + 1] = value - Math.fround(value);
    }
  });
  return words;
}

/** Puts the entries of `words` into the host arrays, starting at entry `to`. */
export function decode(type: ScalarType, words: Float32Array, { re, im }: HostParts, to: number): void {
  const [perReal, perEntry] = [wordsPerReal(type), wordsPerEntry(type)];
  (im ? [re, im] : [re]).forEach((part, index) => {
    for (let i = to, from = index * perReal; from < words.length; i++, from += perEntry) {
      part[i] = perReal === 2 ? words[from] + words[from + 1] : words[from];
    }
  });
}
