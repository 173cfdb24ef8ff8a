// Reads what scipy.sparse.save_npz writes: a zip of .npy arrays, in any of its five layouts.

import type { Matrix } from '../../matrix/input.ts';
import { EntryList, interleaved, walkCompressed } from '../assemble.ts';
import { badFile, quote, type Reading } from '../reading.ts';
import type { Member } from './archive.ts';
import { type NpyArray, readNpyArray } from './npy.ts';

export const isSparseNpz = (members: readonly Member[]): boolean =>
  ['format.npy', 'shape.npy', 'data.npy'].every((wanted) => members.some(({ name }) => name === wanted));

const damaged = (what: string): Error => badFile(`The sparse .npz is damaged: ${what}.`);
const listOf = ({ numbers }: NpyArray): number[] =>
  Array.from({ length: Math.min(4, numbers.length) }, (_, at) => numbers.at(at));

/** Where the entry with these subscripts lies in the array's storage. */
function offsetOf({ shape, columnMajor }: NpyArray, a: number, b: number, c = 0): number {
  return columnMajor ? a + shape[0] * (b + shape[1] * c) : (a * shape[1] + b) * (shape[2] ?? 1) + c;
}

export async function readSparseNpz(members: readonly Member[], reading: Reading): Promise<Matrix> {
  const find = (name: string): Member | undefined => members.find((member) => member.name === `${name}.npy`);
  const load = (name: string): Promise<NpyArray> => {
    const member = find(name);
    if (!member) throw damaged(`it has no array '${name}'`);
    return member.read((bytes) => readNpyArray(bytes, reading));
  };
  const format = String.fromCharCode(...listOf(await load('format')));
  reading.formats.push(`SciPy ${format}`);
  const shape = listOf(await load('shape'));
  if (shape.length !== 2) throw badFile('The sparse array does not have two dimensions, so it is not a matrix.');
  const [rows, cols] = shape;
  if (!shape.every((size) => Number.isInteger(size) && size >= 0)) throw damaged(`its shape is (${shape.join(', ')})`);
  const data = await load('data');
  if (data.length !== data.shape.reduce((product, length) => product * length, 1)) throw damaged('data holds text');
  reading.checkSize(rows, cols, data.length);
  const entries = new EntryList(data.complex);
  const [source, size] = [interleaved(data.numbers, data.complex), { rows, cols }];
  const add = (i: number, j: number, at: number): void => entries.pushChecked(size, i, j, source, at);
  const addNonzero = (i: number, j: number, at: number): void => {
    if (source.re(at) !== 0 || (source.im && source.im(at) !== 0)) add(i, j, at);
  };
  const [count, height, width] = data.shape;
  if (data.shape.length !== (format === 'bsr' ? 3 : format === 'dia' ? 2 : 1))
    throw damaged('data has the wrong shape');
  const walk = async (majors: number, visit: typeof add, weight = 1): Promise<void> => {
    const [{ numbers: pointers }, { numbers: indices }] = [await load('indptr'), await load('indices')];
    if (indices.length !== count || weight === 0) throw damaged('indices do not fit the data');
    await walkCompressed({ majors, pointers, count }, reading, (major, at) => visit(major, indices.at(at), at), weight);
  };
  if (format === 'csr') await walk(rows, add);
  else if (format === 'csc') await walk(cols, (j, i, at) => add(i, j, at));
  else if (format === 'bsr') {
    const addBlock = (i: number, j: number, block: number): void => {
      for (let p = 0; p < height; p++) {
        for (let q = 0; q < width; q++) addNonzero(i * height + p, j * width + q, offsetOf(data, block, p, q));
      }
    };
    await walk(rows / height, addBlock, height * width);
  } else if (format === 'coo') {
    const [i, j] = [await load('row'), await load('col')];
    if (i.length !== count || j.length !== count) throw damaged('row, col and data differ in length');
    await reading.inSlices(count, (from, to) => {
      for (let at = from; at < to; at++) add(i.numbers.at(at), j.numbers.at(at), at);
    });
  } else if (format === 'dia') {
    const offsets = await load('offsets');
    if (offsets.length !== count) throw damaged('offsets and data differ in length');
    await reading.inSlices(data.length, (from, to) => {
      for (let at = from; at < to; at++) {
        const [diagonal, j] = [Math.floor(at / height), at % height];
        const i = j - offsets.numbers.at(diagonal);
        if (!(i < 0 || i >= rows || j >= cols)) addNonzero(i, j, offsetOf(data, diagonal, j));
      }
    });
  } else throw damaged(`its format is ${quote(format)}`);
  return entries.assemble(size, reading);
}
