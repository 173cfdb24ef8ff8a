// Runs of binary numbers of any width and byte order.

import { NumberList } from '../assemble.ts';
import { type ByteStream, viewOf } from '../stream/bytes.ts';

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

function halfFloat(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size = exponent === 31 ? Number.NaN : exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  return bits >> 15 ? -size : size;
}

const GETTERS: Record<string, Getter> = {
  f8: (view, at, little) => view.getFloat64(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  f2: (view, at, little) => halfFloat(view.getUint16(at, little)),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  i4: (view, at, little) => view.getInt32(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  i1: (view, at) => view.getInt8(at),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  u4: (view, at, little) => view.getUint32(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  u1: (view, at) => view.getUint8(at),
};

/** A multiple of every item size. */
const CHUNK_BYTES = 2 ** 16;

/** Types have NumPy's names, which end in their size: 'f8', 'i4', 'u1'. */
export const isNumberType = (type: string): boolean => Object.hasOwn(GETTERS, type);
export const bytesPerItem = (type: string): number => Number(type[1]);

/** Appends `count` numbers to a list, which grows only as they arrive. */
export async function readNumbers(
  bytes: ByteStream,
  { type, little }: { type: string; little: boolean },
  count: number,
  list = new NumberList(),
): Promise<NumberList> {
  const [get, size] = [GETTERS[type], bytesPerItem(type)];
  for (let left = count * size; left > 0; left -= CHUNK_BYTES) {
    const view = viewOf(await bytes.takeExactly(Math.min(left, CHUNK_BYTES)));
    for (let at = 0; at < view.byteLength; at += size) list.push(get(view, at, little));
  }
  return list;
}
