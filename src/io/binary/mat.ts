// Reads MATLAB's .mat files of levels 4 and 5 (MathWorks, "MAT-File Format"). Level 5 is what -v6 and -v7 save.
import type { Matrix } from '../../matrix/input.ts';
import { assembleDense, EntryList, type EntrySource, inParts, type NumberList, walkCompressed } from '../assemble.ts';
import { badFile, type Reading } from '../reading.ts';
import { ByteStream, endsEarly, latin1, viewOf } from '../stream/bytes.ts';
import { gunzip } from '../stream/gunzip.ts';
import { MAX_NESTING, VariableChoice } from '../variables.ts';
import { bytesPerItem, readNumbers } from './numbers.ts';

export const MAT_HEADER_BYTES = 128;
export const MAT_ELEMENT = { int8: 1, int32: 5, uint32: 6, double: 9, matrix: 14, compressed: 15 } as const;
export const MAT_CLASS = { cell: 1, struct: 2, sparse: 5, double: 6, uint64: 15 } as const;
export const MAT_FLAG = { complex: 0x800, logical: 0x200 } as const;
/** By the number of an element's type. Text counts as bytes. */
const ELEMENT_ITEMS = ['', 'i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', '', 'f8', '', '', 'i8', 'u8', '', '', 'u1'];
/** The most bytes of flags, dimensions or names. */
const MAX_DESCRIPTION_BYTES = 2 ** 20;

const damaged = (what: string): Error => badFile(`The .mat file is damaged: ${what}.`);

/** 1 for level 5, 2 for version 7.3, and 0 for any other file. */
export function matVersion(head: Uint8Array): number {
  const mark = latin1(head.subarray(124, MAT_HEADER_BYTES));
  return ['\x00\x01IM', '\x01\x00MI'].includes(mark) ? 1 : ['\x00\x02IM', '\x02\x00MI'].includes(mark) ? 2 : 0;
}

export interface MatColumns {
  rows: number;
  cols: number;
  indices: NumberList;
  pointers: NumberList;
  /** The number of values. MATLAB may store more than are in use. */
  count: number;
}

export async function assembleColumns(stored: MatColumns, source: EntrySource, reading: Reading): Promise<Matrix> {
  const { rows, cols, indices, pointers } = stored;
  const count = Math.min(stored.count, indices.length);
  reading.checkSize(rows, cols, count);
  const entries = new EntryList(source.im !== null);
  await walkCompressed({ majors: cols, pointers, count }, reading, (j, at) => {
    entries.pushChecked(stored, indices.at(at), j, source, at);
  });
  return entries.assemble(stored, reading);
}

interface MatTag {
  type: number;
  size: number;
  /** The position in the stream of the next element. */
  end: number;
}

/** The elements of one stream: the file, or a compressed variable in it. */
class MatElements {
  private readonly bytes: ByteStream;
  private readonly little: boolean;
  private readonly reading: Reading;
  private readonly choice: VariableChoice;

  constructor(bytes: ByteStream, little: boolean, reading: Reading, choice: VariableChoice) {
    this.bytes = bytes;
    this.little = little;
    this.reading = reading;
    this.choice = choice;
  }

  /** Reads one variable, or the member of a structure or cell that has this path. */
  async readVariable(path?: string, depth = 0): Promise<void> {
    const { bytes, little, reading, choice } = this;
    const { type, size, end } = await this.tag();
    choice.count();
    if (type === MAT_ELEMENT.compressed && depth === 0) {
      const inflated = new ByteStream(gunzip(await bytes.takePieces(size), 'deflate'), reading);
      return inflated.use((inner) => new MatElements(inner, little, reading, choice).readVariable(undefined, 1));
    }
    if (type !== MAT_ELEMENT.matrix) throw damaged(`an element of type ${type} stands where a variable should`);
    const last = bytes.position + size;
    if (size > 0) await this.readArray(path, depth);
    // Some writers count too many bytes in a variable, which does no harm where it is the last in its stream.
    if (path === undefined && depth > 0) return;
    await this.skipTo(last);
    await bytes.skip(end - last);
  }

  private async readArray(path: string | undefined, depth: number): Promise<void> {
    const [flags] = await this.integers();
    const kind = flags & 255;
    const isNumeric = kind >= MAT_CLASS.sparse && kind <= MAT_CLASS.uint64;
    if (!isNumeric && kind !== MAT_CLASS.struct && kind !== MAT_CLASS.cell) return;
    const [rows, cols, ...further] = await this.integers();
    const ownName = latin1(await this.description());
    const name = path ?? ownName;
    if (!(rows >= 0 && cols >= 0)) throw damaged('an array has no valid size');
    // MATLAB's own workspace for objects has no name.
    if (name === '' || further.some((length) => length !== 1)) return;
    if (isNumeric) await this.choice.offer({ name, rows, cols }, () => this.readMatrix(flags, rows, cols));
    else if (depth <= MAX_NESTING) await this.readMembers(kind, name, rows * cols, depth + 1);
  }

  private async readMembers(kind: number, name: string, count: number, depth: number): Promise<void> {
    if (kind === MAT_CLASS.cell) {
      for (let at = 1; at <= count; at++) await this.readVariable(`${name}{${at}}`, depth);
      return;
    }
    const [width] = await this.integers();
    const names = await this.description();
    for (let at = 1; at <= count && width > 0 && names.length > 0; at++) {
      for (let start = 0; start < names.length; start += width) {
        const field = latin1(names.subarray(start, start + Math.min(width, 64))).split('\0')[0];
        await this.readVariable(`${name}${count > 1 ? `(${at})` : ''}.${field}`, depth);
      }
    }
  }

  private async readMatrix(flags: number, rows: number, cols: number): Promise<Matrix> {
    const isSparse = (flags & 255) === MAT_CLASS.sparse;
    if (!isSparse) this.reading.checkSize(rows, cols, rows * cols);
    const [indices, pointers] = isSparse ? [await this.numbers(), await this.numbers(cols + 1)] : [];
    // MATLAB gives the bytes of a sparse logical matrix the type of doubles.
    const re = await this.numbers(undefined, flags & MAT_FLAG.logical ? indices?.length : undefined);
    const im = flags & MAT_FLAG.complex ? await this.numbers() : null;
    const count = Math.min(re.length, im?.length ?? Infinity);
    if (indices && pointers)
      return assembleColumns({ rows, cols, indices, pointers, count }, inParts(re, im), this.reading);
    if (count !== rows * cols) throw damaged(`a ${rows}×${cols} array has ${count} entries`);
    return assembleDense(inParts(re, im), { rows, cols }, this.reading);
  }

  /** An element of up to four bytes shares its first word with its size. */
  private async tag(): Promise<MatTag> {
    const { bytes, little } = this;
    const word = viewOf(await bytes.takeExactly(4)).getUint32(0, little);
    if (word >>> 16 > 4) throw damaged('an element has no valid tag');
    if (word >>> 16) return { type: word & 0xffff, size: word >>> 16, end: bytes.position + 4 };
    const size = viewOf(await bytes.takeExactly(4)).getUint32(0, little);
    return { type: word, size, end: bytes.position + 8 * Math.ceil(size / 8) };
  }

  private async skipTo(position: number): Promise<void> {
    const length = position - this.bytes.position;
    if (length < 0) throw damaged('the parts of a variable are longer than the whole');
    if ((await this.bytes.skip(length)) < length) throw endsEarly();
  }

  private async description(): Promise<Uint8Array> {
    const { size, end } = await this.tag();
    if (size > MAX_DESCRIPTION_BYTES) throw damaged(`a name or a size takes ${size} bytes`);
    const bytes = await this.bytes.takeExactly(size);
    await this.skipTo(end);
    return bytes;
  }

  private async integers(): Promise<number[]> {
    const view = viewOf(await this.description());
    return Array.from({ length: view.byteLength >> 2 }, (_, at) => view.getInt32(4 * at, this.little));
  }

  /** `expected` entries need no check against the limit. An element of `byteSize` holds bytes, whatever it says. */
  private async numbers(expected?: number, byteSize?: number): Promise<NumberList> {
    const tag = await this.tag();
    const type = tag.size === byteSize ? 'u1' : ELEMENT_ITEMS[tag.type];
    if (!type) throw damaged(`numbers have the unknown type ${tag.type}`);
    const count = Math.floor(tag.size / bytesPerItem(type));
    if (count !== expected) this.reading.checkEntries(count);
    const list = await readNumbers(this.bytes, { type, little: this.little }, count);
    await this.bytes.skip(tag.end - this.bytes.position);
    return list;
  }
}

export async function readMatLevel5(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  reading.formats.push('MATLAB');
  const little = latin1(await bytes.takeExactly(MAT_HEADER_BYTES)).endsWith('IM');
  const choice = new VariableChoice(reading);
  const elements = new MatElements(bytes, little, reading, choice);
  while ((await bytes.peek(1)).length > 0) await elements.readVariable();
  return choice.result();
}

/** Level 4 has no magic number. A variable starts with five integers and its name, and the first is decimal digits. */
export function matLevel4Header(head: Uint8Array) {
  for (const little of head.length > 20 ? [true, false] : []) {
    const [code, rows, cols, complex, nameBytes] = [0, 4, 8, 12, 16].map((at) => viewOf(head).getInt32(at, little));
    const [, precision, kind] = new RegExp(`^${little ? 0 : 1}0([0-5])([0-2])$`).exec(`${code}`.padStart(4, '0')) ?? [];
    const name = /^([A-Za-z]\w*)\0$/.exec(latin1(head.subarray(20, 20 + nameBytes)))?.[1];
    if (!precision || name?.length !== nameBytes - 1 || rows < 0 || cols < 0 || complex >>> 1) continue;
    const type = ['f8', 'f4', 'i4', 'i2', 'u2', 'u1'][Number(precision)];
    return { name, rows, cols, complex: complex === 1, type, little, isText: kind === '1', isSparse: kind === '2' };
  }
  return null;
}

/** A sparse matrix of level 4 is a table of row, column and value, whose last row is the size. */
async function assembleLevel4Table(table: NumberList, height: number, width: number, reading: Reading) {
  if (height < 1 || width < 3 || width > 4) throw damaged('a sparse matrix is not a table of three or four columns');
  const size = { rows: table.at(height - 1), cols: table.at(2 * height - 1) };
  if (!Object.values(size).every((length) => Number.isInteger(length) && length >= 0))
    throw damaged('its size is not valid');
  reading.checkSize(size.rows, size.cols, height - 1);
  const column = (j: number) => (at: number) => table.at(j * height + at);
  const source = { re: column(2), im: width === 4 ? column(3) : null };
  const entries = new EntryList(width === 4);
  await reading.inSlices(height - 1, (from, to) => {
    for (let at = from; at < to; at++)
      entries.pushChecked(size, table.at(at) - 1, table.at(height + at) - 1, source, at);
  });
  return entries.assemble(size, reading);
}

export async function readMatLevel4(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  reading.formats.push('MATLAB level 4');
  const choice = new VariableChoice(reading);
  for (let head = await bytes.peek(MAT_HEADER_BYTES); head.length > 0; head = await bytes.peek(MAT_HEADER_BYTES)) {
    const header = matLevel4Header(head);
    if (!header) throw damaged('a variable has no valid header');
    const { name, rows, cols, complex, isSparse } = header;
    choice.count();
    await bytes.skip(21 + name.length);
    const end = bytes.position + rows * cols * bytesPerItem(header.type) * (complex ? 2 : 1);
    const read = async (): Promise<Matrix> => {
      reading.checkEntries(isSparse && cols <= 4 ? rows - 1 : rows * cols);
      const re = await readNumbers(bytes, header, rows * cols);
      if (isSparse) return assembleLevel4Table(re, rows, cols, reading);
      return assembleDense(
        inParts(re, complex ? await readNumbers(bytes, header, rows * cols) : null),
        header,
        reading,
      );
    };
    if (!header.isText) await choice.offer(header, read);
    await bytes.skip(end - bytes.position);
    if (bytes.position < end) throw endsEarly();
  }
  return choice.result();
}
