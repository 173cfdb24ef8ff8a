// Writes one variable as a MATLAB .mat file of level 5, compressed as -v7 does it.
import { entriesOf, type Matrix } from '../../matrix/input.ts';
import { SparseMatrix } from '../../matrix/sparse.ts';
import { partsOf } from '../../matrix/values.ts';
import { MAT_CLASS, MAT_ELEMENT, MAT_FLAG, MAT_HEADER_BYTES } from '../binary/mat.ts';
import { byteCount, bytesOfText } from '../stream/bytes.ts';
import { checkFileBytes, compressed, numberBytes } from './bytes.ts';

type MatElement = readonly [type: number, size: number, data: Iterable<Uint8Array>];

const integerElement = (list: ArrayLike<number>, type: number = MAT_ELEMENT.int32): MatElement => [
  type,
  4 * list.length,
  numberBytes([list], 4),
];

/** Each is padded to a multiple of eight bytes. */
function* elementBytes(elements: readonly MatElement[]): Generator<Uint8Array> {
  for (const [type, size, data] of elements) {
    yield* numberBytes([[type, size]], 4);
    yield* data;
    if (size % 8) yield new Uint8Array(-size & 7);
  }
}

async function* fileBytes(variable: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const title = 'MATLAB 5.0 MAT-file, written by ritzkit'.padEnd(MAT_HEADER_BYTES - 12);
  yield bytesOfText(`${title}${'\0'.repeat(8)}\x00\x01IM`);
  const pieces = await compressed(variable, 'deflate');
  yield* numberBytes([[MAT_ELEMENT.compressed, byteCount(pieces)]], 4);
  yield* pieces;
}

export function matBytes(matrix: Matrix, name: string): AsyncGenerator<Uint8Array> {
  const columns = matrix instanceof SparseMatrix ? matrix.transpose() : null;
  const flags = (columns ? MAT_CLASS.sparse : MAT_CLASS.double) | (matrix.complex ? MAT_FLAG.complex : 0);
  const parts: MatElement[] = [
    // MATLAB refuses a sparse matrix with room for no entry.
    integerElement([flags, columns ? Math.max(1, columns.nnz) : 0], MAT_ELEMENT.uint32),
    integerElement([matrix.rows, matrix.cols]),
    [MAT_ELEMENT.int8, name.length, [bytesOfText(name)]],
    ...(columns ? [integerElement(columns.indices), integerElement(columns.indptr)] : []),
    ...partsOf(entriesOf(columns ?? matrix)).map(
      (part): MatElement => [MAT_ELEMENT.double, 8 * part.length, numberBytes([part], 8)],
    ),
  ];
  const size = parts.reduce((sum, [, length]) => sum + 8 + 8 * Math.ceil(length / 8), 0);
  checkFileBytes('a .mat of level 5', size, 2 ** 31);
  return fileBytes(elementBytes([[MAT_ELEMENT.matrix, size, elementBytes(parts)]]));
}
