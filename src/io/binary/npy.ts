// Reads NumPy's .npy format, versions 1 to 3: a header that is a Python dictionary, then the raw entries.
import { DenseMatrix } from '../../matrix/dense.ts';
import type { Matrix } from '../../matrix/input.ts';
import { NumberList } from '../assemble.ts';
import { badFile, quote, type Reading } from '../reading.ts';
import { type ByteStream, latin1, viewOf } from '../stream/bytes.ts';

export const NPY_MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;
/** A multiple of every item size. */
const CHUNK_BYTES = 2 ** 16;

export interface NpyArray {
  shape: number[];
  columnMajor: boolean;
  complex: boolean;
  /** The number of entries, or of characters in a string. */
  length: number;
  /** The parts of a complex entry are side by side, and a string is its character codes. */
  numbers: NumberList;
}

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

function halfFloat(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size = exponent === 31 ? Number.NaN : exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  return bits >> 15 ? -size : size;
}

const GETTERS: Record<string, Getter | undefined> = {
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
/** Types that are read as one or more items of another. */
const ITEM_TYPES: Record<string, string | undefined> = { b1: 'u1', c8: 'f4', c16: 'f8', S3: 'u1', U3: 'u4' };

async function takeExactly(bytes: ByteStream, length: number): Promise<Uint8Array> {
  const taken = await bytes.take(length);
  if (taken.length < length) throw badFile('The .npy data end before the array does. The file may be truncated.');
  return taken;
}

async function readHeader(bytes: ByteStream) {
  const start = await takeExactly(bytes, 8);
  if (!latin1(start).startsWith(NPY_MAGIC) || start[6] < 1 || start[6] > 3) {
    throw badFile('This is not a .npy file of version 1, 2 or 3.');
  }
  const length = (await takeExactly(bytes, start[6] === 1 ? 2 : 4)).reduceRight((sum, byte) => 256 * sum + byte, 0);
  const header = length <= MAX_HEADER_BYTES ? latin1(await takeExactly(bytes, length)).replace(/\s/g, '') : '';
  const order = /['"]fortran_order['"]:(True|False)/.exec(header)?.[1];
  const shape = /['"]shape['"]:\(((?:\d+L?,)*(?:\d+L?)?)\)/.exec(header)?.[1];
  if (order === undefined || shape === undefined) throw badFile(`The .npy header is damaged: ${quote(header)}.`);
  const [, endianness, type = 'structured'] = /['"]descr['"]:['"]([<>|=]?)([^'"]*)['"]/.exec(header) ?? [];
  return {
    type,
    little: endianness !== '>',
    columnMajor: order === 'True',
    shape: (shape.match(/\d+/g) ?? []).map(Number),
  };
}

export async function readNpyArray(bytes: ByteStream, reading: Reading): Promise<NpyArray> {
  const { type, little, columnMajor, shape } = await readHeader(bytes);
  const itemType = /^[a-z]\d+$/i.test(type) ? (ITEM_TYPES[type] ?? type) : '';
  const get = GETTERS[itemType];
  if (!get) throw badFile(`The array has the type ${quote(type)}. Save it as numbers, with astype(float).`);
  const complex = type[0] === 'c';
  const length = shape.reduce((product, size) => product * size, /^[SU]/.test(type) ? 3 : 1);
  reading.checkEntries(length);
  const itemBytes = Number(itemType[1]);
  const numbers = new NumberList();
  for (let left = length * itemBytes * (complex ? 2 : 1); left > 0; left -= CHUNK_BYTES) {
    const view = viewOf(await takeExactly(bytes, Math.min(left, CHUNK_BYTES)));
    for (let at = 0; at < view.byteLength; at += itemBytes) numbers.push(get(view, at, little));
  }
  if (await bytes.next()) throw badFile('The .npy data go on after the array. Save one array in a file.');
  return { shape, columnMajor, complex, length, numbers };
}

/** A vector becomes one column. */
export async function readNpy(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  reading.formats.push('NumPy');
  const { shape, columnMajor, complex, numbers } = await readNpyArray(bytes, reading);
  const [rows = 1, cols = 1] = shape;
  if (shape.length > 2 || numbers.length !== rows * cols * (complex ? 2 : 1)) {
    throw badFile(`The array, of shape (${shape.slice(0, 8).join(', ')}), is not a matrix or a vector of numbers.`);
  }
  reading.checkSize(rows, cols, rows * cols);
  const matrix = DenseMatrix.zeros(rows, cols, complex);
  const { re, im } = matrix;
  for (let at = 0; at < re.length; at++) {
    const to = columnMajor ? at : Math.floor(at / cols) + (at % cols) * rows;
    re[to] = numbers.at(im ? 2 * at : at);
    if (im) im[to] = numbers.at(2 * at + 1);
  }
  return matrix;
}
