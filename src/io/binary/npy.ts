// Reads NumPy's .npy format, versions 1 to 3: a header that is a Python dictionary, then the raw entries.

import type { Matrix } from '../../matrix/input.ts';
import { assembleDense, interleaved, type NumberList } from '../assemble.ts';
import { badFile, quote, type Reading } from '../reading.ts';
import { type ByteStream, latin1 } from '../stream/bytes.ts';
import { isNumberType, readNumbers } from './numbers.ts';

export const NPY_MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 2 ** 16;

export interface NpyArray {
  shape: number[];
  columnMajor: boolean;
  complex: boolean;
  /** The number of entries, or of characters in a string. */
  length: number;
  /** The parts of a complex entry are side by side, and a string is its character codes. */
  numbers: NumberList;
}

/** Types that are read as one or more items of another. */
const ITEM_TYPES: Record<string, string | undefined> = { b1: 'u1', c8: 'f4', c16: 'f8', S3: 'u1', U3: 'u4' };

async function readHeader(bytes: ByteStream) {
  const start = await bytes.takeExactly(8);
  if (!latin1(start).startsWith(NPY_MAGIC) || start[6] < 1 || start[6] > 3) {
    throw badFile('This is not a .npy file of version 1, 2 or 3.');
  }
  const length = (await bytes.takeExactly(start[6] === 1 ? 2 : 4)).reduceRight((sum, byte) => 256 * sum + byte, 0);
  const header = length <= MAX_HEADER_BYTES ? latin1(await bytes.takeExactly(length)).replace(/\s/g, '') : '';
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
  if (!isNumberType(itemType))
    throw badFile(`The array has the type ${quote(type)}. Save it as numbers, with astype(float).`);
  const complex = type[0] === 'c';
  const length = shape.reduce((product, size) => product * size, /^[SU]/.test(type) ? 3 : 1);
  reading.checkEntries(length);
  const numbers = await readNumbers(bytes, { type: itemType, little }, length * (complex ? 2 : 1));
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
  return assembleDense(interleaved(numbers, complex), { rows, cols, byRows: !columnMajor }, reading);
}
