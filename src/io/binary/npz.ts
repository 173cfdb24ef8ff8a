// Reads what scipy.sparse.save_npz writes: a zip of .npy arrays, in any of its five layouts.
import type { Matrix } from '../../matrix/input.ts';
import { EntryList } from '../assemble.ts';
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

/** Calls `visit` with the major index, the minor index and the position of each of `count` entries. */
function walkCompressed(
  indptr: NpyArray,
  indices: NpyArray,
  majors: number,
  count: number,
  visit: (major: number, minor: number, at: number) => void,
): void {
  if (indptr.length !== majors + 1 || indices.length !== count || indptr.numbers.at(0) !== 0) {
    throw damaged('indptr and indices do not fit the shape and the data');
  }
  for (let major = 0, at = 0; major < majors; major++) {
    const end = indptr.numbers.at(major + 1);
    if (!(end >= at && end <= count)) throw damaged('indptr does not rise to the number of entries');
    for (; at < end; at++) visit(major, indices.numbers.at(at), at);
  }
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
  reading.checkSize(rows, cols, data.length);
  const entries = new EntryList(data.complex);
  const add = (i: number, j: number, at: number, keepZero = true): void => {
    if (!(Number.isInteger(i) && Number.isInteger(j) && i >= 0 && i < rows && j >= 0 && j < cols)) {
      throw damaged(`(${i}, ${j}) is not a position in a ${rows}×${cols} matrix`);
    }
    const [re, im] = data.complex ? [data.numbers.at(2 * at), data.numbers.at(2 * at + 1)] : [data.numbers.at(at), 0];
    if (keepZero || re !== 0 || im !== 0) entries.push(i, j, re, im);
  };
  const [count, height, width] = data.shape;
  if (data.shape.length !== (format === 'bsr' ? 3 : format === 'dia' ? 2 : 1))
    throw damaged('data has the wrong shape');
  if (format === 'csr' || format === 'csc') {
    const visit = format === 'csr' ? add : (j: number, i: number, at: number) => add(i, j, at);
    walkCompressed(await load('indptr'), await load('indices'), format === 'csr' ? rows : cols, count, visit);
  } else if (format === 'bsr') {
    walkCompressed(await load('indptr'), await load('indices'), rows / height, count, (i, j, block) => {
      for (let p = 0; p < height; p++) {
        for (let q = 0; q < width; q++) add(i * height + p, j * width + q, offsetOf(data, block, p, q), false);
      }
    });
  } else if (format === 'coo') {
    const [i, j] = [await load('row'), await load('col')];
    if (i.length !== count || j.length !== count) throw damaged('row, col and data differ in length');
    for (let at = 0; at < count; at++) add(i.numbers.at(at), j.numbers.at(at), at);
  } else if (format === 'dia') {
    const offsets = await load('offsets');
    if (offsets.length !== count) throw damaged('offsets and data differ in length');
    for (let diagonal = 0; diagonal < count; diagonal++) {
      const offset = offsets.numbers.at(diagonal);
      const end = Math.min(cols, data.shape[1], rows + offset);
      for (let j = Math.max(0, offset); j < end; j++) add(j - offset, j, offsetOf(data, diagonal, j), false);
    }
  } else throw damaged(`its format is ${quote(format)}`);
  return entries.assemble(rows, cols, 'general');
}
