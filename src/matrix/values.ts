// Arrays of real or complex numbers, as users pass and receive them.
import { RitzkitError } from '../core/errors.ts';
import { show } from '../core/validate.ts';

export type ComplexArray = { re: Float64Array; im: Float64Array };
export type Values = Float64Array | ComplexArray;
export type RealInput = ArrayLike<number>;
export type ComplexInput = { re: RealInput; im: RealInput };
export type ValuesInput = RealInput | ComplexInput;
/** The array type that input of type `I` is stored as. */
export type ValuesOf<I> = I extends ComplexInput ? ComplexArray : Float64Array;

/** An array of a result. The published declarations narrow it to one on an `ArrayBuffer` (scripts/build-types.mjs). */
export type FreshArray = Float64Array;
export type FreshComplex = { re: FreshArray; im: FreshArray };
/** The same for real or complex values. */
export type Fresh<V> = V extends Float64Array ? FreshArray : V extends ComplexArray ? FreshComplex : V;

export const isComplex = (values: Values): values is ComplexArray => 're' in values;
export const realPart = (values: Values): Float64Array => (isComplex(values) ? values.re : values);
export const imaginaryPart = (values: Values): Float64Array | null => (isComplex(values) ? values.im : null);
export const fromParts = (re: Float64Array, im: Float64Array | null): Values => (im ? { re, im } : re);
export const partsOf = (values: Values): Float64Array[] => (isComplex(values) ? [values.re, values.im] : [values]);

export const zeros = (length: number, complex: boolean): Values =>
  fromParts(new Float64Array(length), complex ? new Float64Array(length) : null);

/** Applies a real-linear map to each part; `part` is 1 for the imaginary one. */
export function mapParts<V extends Values>(values: V, map: (array: Float64Array, part: number) => Float64Array): V {
  const [re, im] = partsOf(values).map(map);
  return fromParts(re, im) as V;
}

/** A copy multiplied by a real factor. */
export function scaledValues<V extends Values>(values: V, factor: number): V {
  return mapParts(values, (part) => writeScaled(new Float64Array(part.length), factor, part));
}

// Long loops are functions of their own, which the runtime compiles once and for all.
function writeScaled(y: Float64Array, factor: number, x: Float64Array): Float64Array {
  for (let at = 0; at < x.length; at++) y[at] = factor * x[at];
  return y;
}

function addPart(y: Float64Array, factor: number, x: Float64Array): void {
  for (let at = 0; at < x.length; at++) y[at] += factor * x[at];
}

function toFloat64(input: unknown, name: string): Float64Array {
  if (input instanceof Float64Array) return input;
  if (!Array.isArray(input) && !(ArrayBuffer.isView(input) && 'length' in input)) {
    throw new RitzkitError(
      'invalid-argument',
      `${name} must be an array of numbers or { re, im }, but is ${show(input)}.`,
    );
  }
  const list = input as ArrayLike<unknown>;
  const array = new Float64Array(list.length);
  for (let at = 0; at < list.length; at++) {
    const value = list[at];
    if (typeof value !== 'number') {
      throw new RitzkitError('invalid-argument', `${name}[${at}] must be a number, but is ${show(value)}.`);
    }
    array[at] = value;
  }
  return array;
}

/** The input as binary64 arrays. A `Float64Array` is shared, not copied. */
export function toValues(input: ValuesInput, name: string): Values {
  if (typeof input !== 'object' || input === null || !('re' in input)) return toFloat64(input, name);
  const [re, im] = [toFloat64(input.re, `${name}.re`), toFloat64(input.im, `${name}.im`)];
  if (re.length !== im.length) {
    throw new RitzkitError('size-mismatch', `${name}.re has ${re.length} entries, but ${name}.im has ${im.length}.`);
  }
  return { re, im };
}

/** The position of the first NaN or infinity, or −1. */
export function firstNonFinite(values: Values): number {
  for (const part of partsOf(values)) {
    // A finite sum clears four entries at once.
    let at = 0;
    while (at + 3 < part.length && Number.isFinite(part[at] + part[at + 1] + part[at + 2] + part[at + 3])) at += 4;
    for (; at < part.length; at++) if (!Number.isFinite(part[at])) return at;
  }
  return -1;
}

function largestOf(before: number, part: Float64Array): number {
  let largest = before;
  for (let at = 0; at < part.length; at++) {
    const size = Math.abs(part[at]);
    // Math.max is slow, but passes NaN on, so it is called only when it may matter.
    if (!(size <= largest)) largest = Math.max(largest, size);
  }
  return largest;
}

export const largestMagnitude = (values: Values): number => partsOf(values).reduce(largestOf, 0);

/** The power of two that brings `size` near 1. Multiplying by it is exact. */
export function unitScale(size: number): number {
  return size > 0 ? 2 ** -Math.max(-1022, Math.min(1023, Math.round(Math.log2(size)))) : 1;
}

/** A sum of squares in this range has not overflowed, and has lost nothing that matters to underflow. */
const isSafeSum = (squares: number): boolean => squares > 1e-280 && squares < 1e280;

function squaresOf(part: Float64Array, scale: number): number {
  let sum = 0;
  for (let at = 0; at < part.length; at++) sum += part[at] * scale * (part[at] * scale);
  return sum;
}

/** The 2-norm of factor·values, safe from overflow and underflow. */
export function scaledNorm(values: Values, factor: number): number {
  const squares = (scale: number): number => partsOf(values).reduce((sum, part) => sum + squaresOf(part, scale), 0);
  const plain = squares(factor);
  if (isSafeSum(plain)) return Math.sqrt(plain);
  const scale = unitScale(largestMagnitude(values));
  return (Math.sqrt(squares(scale)) / scale) * factor;
}

export const norm2 = (values: Values): number => scaledNorm(values, 1);

export function scaleInPlace(values: Values, factor: number): void {
  for (const part of partsOf(values)) writeScaled(part, factor, part);
}

/** |re + i·im|, several times as fast as `Math.hypot`. */
export function modulusOf(re: number, im: number): number {
  const squares = re * re + im * im;
  return isSafeSum(squares) ? Math.sqrt(squares) : Math.hypot(re, im);
}

/** y ← y + factor·x, where y is complex if x is. */
export function addScaled(y: Values, factor: number, x: Values): void {
  for (const [p, part] of partsOf(x).entries()) addPart(partsOf(y)[p], factor, part);
}

export function copyValues(y: Values, x: Values): void {
  for (const [p, target] of partsOf(y).entries()) {
    const source = partsOf(x)[p] ?? [];
    target.fill(0, source.length).set(source);
  }
}

/** The modulus of each entry. */
export function moduli(values: Values): Float64Array {
  const [re, im] = partsOf(values);
  const sizes = new Float64Array(re.length);
  for (let at = 0; at < re.length; at++) sizes[at] = im ? modulusOf(re[at], im[at]) : Math.abs(re[at]);
  return sizes;
}

/** A copy with entry i multiplied by weight i. The weights repeat, so they serve every column of a matrix. */
export function timesEach<V extends Values>(values: V, weights: Float64Array): V {
  return mapParts(values, (part) => {
    const product = new Float64Array(part.length);
    for (let top = 0; top < part.length; top += weights.length) {
      for (let i = 0; i < weights.length; i++) product[top + i] = part[top + i] * weights[i];
    }
    return product;
  });
}

export function reciprocals(weights: Float64Array): Float64Array {
  const inverses = new Float64Array(weights.length);
  for (let i = 0; i < weights.length; i++) inverses[i] = 1 / weights[i];
  return inverses;
}

/** 0, 1, …, count − 1 */
export const firstIndices = (count: number): number[] => Array.from({ length: count }, (_, j) => j);
