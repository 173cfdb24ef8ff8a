// Writes version 1.0 of NumPy's .npy format, and the zip of such arrays that scipy.sparse.load_npz reads.

import type { AnyDense } from '../../matrix/dense.ts';
import type { AnySparse } from '../../matrix/sparse.ts';
import { partsOf, type Values } from '../../matrix/values.ts';
import { byteCount, bytesOfText, latin1 } from '../stream/bytes.ts';
import { checkFileBytes, compressed, numberBytes } from './bytes.ts';

const [GZIP_HEADER_BYTES, GZIP_TRAILER_BYTES] = [10, 8];

function* npyArray(type: string, shape: string, data: Iterable<Uint8Array>): Generator<Uint8Array> {
  // With the ten bytes before it, the header ends on a multiple of 64.
  const header = `${`{'descr': '${type}', 'fortran_order': True, 'shape': (${shape}), }`.padEnd(117)}\n`;
  yield bytesOfText(`\x93NUMPY\x01\x00${String.fromCharCode(header.length)}\x00${header}`);
  yield* data;
}

function* valueArray(values: Values, complex: boolean, shape: string): Generator<Uint8Array> {
  yield* npyArray(complex ? '<c16' : '<f8', shape, []);
  yield* numberBytes(partsOf(values), 8);
}

const indexArray = (indices: ArrayLike<number>): Generator<Uint8Array> =>
  npyArray('<i4', `${indices.length},`, numberBytes([indices], 4));

/** The first chunk is the header. */
export const npyBytes = ({ rows, cols, data, complex }: AnyDense, asVector: boolean): Generator<Uint8Array> =>
  valueArray(data, complex, asVector ? `${rows},` : `${rows}, ${cols}`);

const u16 = (...words: number[]): string => words.map((word) => String.fromCharCode(word & 255, word >>> 8)).join('');
const u32 = (word: number): string => u16(word & 0xffff, word >>> 16);

/** Removes bytes from one end of a list of pieces, and gives them. */
function cutEnd(pieces: Uint8Array[], count: number, atStart: boolean): string {
  let text = '';
  while (text.length < count) {
    const at = atStart
      ? pieces.findIndex(({ length }) => length > 0)
      : pieces.findLastIndex(({ length }) => length > 0);
    const piece = pieces[at];
    text = atStart ? text + latin1(piece.subarray(0, 1)) : latin1(piece.subarray(-1)) + text;
    pieces[at] = atStart ? piece.subarray(1) : piece.subarray(0, -1);
  }
  return text;
}

/** A zip's member is a gzip stream without its header, whose trailer is the checksum and the size that the zip needs. */
async function* zipBytes(members: Record<string, Iterable<Uint8Array>>): AsyncGenerator<Uint8Array> {
  let [offset, directory] = [0, ''];
  for (const [name, chunks] of Object.entries(members)) {
    const pieces = await compressed(chunks, 'gzip');
    cutEnd(pieces, GZIP_HEADER_BYTES, true);
    const [trailer, packed] = [cutEnd(pieces, GZIP_TRAILER_BYTES, false), byteCount(pieces)];
    // Version 2.0, no flags, deflate, and midnight on the first of January 1980.
    const facts = u16(20, 0, 8, 0, 33) + trailer.slice(0, 4) + u32(packed) + trailer.slice(4) + u16(name.length, 0);
    const header = `PK\x03\x04${facts}${name}`;
    directory += `PK\x01\x02${u16(20)}${facts}${u16(0, 0, 0)}${u32(0)}${u32(offset)}${name}`;
    offset += header.length + packed;
    yield bytesOfText(header);
    yield* pieces;
  }
  const count = Object.keys(members).length;
  yield bytesOfText(`${directory}PK\x05\x06${u16(0, 0, count, count)}${u32(directory.length)}${u32(offset)}${u16(0)}`);
}

export function npzBytes({ rows, cols, indptr, indices, values, nnz, complex }: AnySparse): AsyncGenerator<Uint8Array> {
  // Deflate can add a little, and a zip's offsets have 32 bits.
  checkFileBytes('a .npz', 4 * rows + (complex ? 20 : 12) * nnz, 4e9);
  return zipBytes({
    'indices.npy': indexArray(indices),
    'indptr.npy': indexArray(indptr),
    'format.npy': npyArray('|S3', '', [bytesOfText('csr')]),
    'shape.npy': indexArray([rows, cols]),
    'data.npy': valueArray(values, complex, `${nnz},`),
    '_is_array.npy': npyArray('|b1', '', [Uint8Array.of(1)]),
  });
}
