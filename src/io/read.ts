// The entry point for reading a matrix: peels off compression and archives, and finds the format from the content.

import { callUser, RitzkitError } from '../core/errors.ts';
import { asMemoryFault } from '../core/memory-fault.ts';
import { DenseMatrix } from '../matrix/dense.ts';
import { type Matrix, toMatrix, toSparse } from '../matrix/input.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import type { ComplexArray, Values } from '../matrix/values.ts';
import { fromParts } from '../matrix/values.ts';
import { readArchive } from './binary/archive.ts';
import { matLevel4Header, matVersion, readMatLevel4, readMatLevel5 } from './binary/mat.ts';
import { readMatHdf5 } from './binary/mat-hdf5.ts';
import { NPY_MAGIC, readNpy } from './binary/npy.ts';
import { isSparseNpz, readSparseNpz } from './binary/npz.ts';
import { petscObject, readPetsc } from './binary/petsc.ts';
import { isTarHeader, tarMembers } from './binary/tar.ts';
import { zipMembers } from './binary/zip.ts';
import { badFile, Reading, type ReadOptions } from './reading.ts';
import { ByteStream, chunksOf, latin1, type MatrixSource } from './stream/bytes.ts';
import { gunzip } from './stream/gunzip.ts';
import { HEAD_BYTES, LineReader, normalizeText } from './stream/lines.ts';
import { isHarwellBoeing, readHarwellBoeing } from './text/harwell-boeing.ts';
import { isMatrixMarket, readMatrixMarket } from './text/matrix-market.ts';
import { isOctaveText, readOctaveText } from './text/octave.ts';
import { readTable } from './text/table.ts';

/** Enough for a gzipped file in a gzipped tar in a zip. An archive can be made to contain itself. */
const MAX_WRAPPERS = 4;

/** Files that people pass by mistake, by how they start, and what to say about each. */
const FOREIGN: readonly [start: string, message: string][] = [
  ['MATLAB ', 'This MATLAB .mat file is damaged or truncated: its header has no valid version.'],
  ['Octave-1-', "This is Octave's binary format. Save the matrix with -v7 or -text."],
  ['\x89HDF', 'This is an HDF5 file, and not a .mat. Save the matrix as .mat, .npz, .npy or Matrix Market.'],
  ['\xd0\xcf\x11\xe0', 'This is an Excel workbook. Save the sheet as CSV.'],
  ['BZh', 'This file is compressed by bzip2. Decompress it first.'],
  ['\xfd7zXZ', 'This file is compressed by xz. Decompress it first.'],
  ['(\xb5/\xfd', 'This file is compressed by Zstandard. Decompress it first.'],
  ['version https://git-lfs', 'This is a Git LFS pointer, not the file itself. Run: git lfs pull'],
];

async function readText(bytes: ByteStream, reading: Reading): Promise<Matrix> {
  const text = await normalizeText(bytes, reading);
  const start = new TextDecoder().decode(await text.peek(HEAD_BYTES));
  const head = start.split('\n');
  const lines = new LineReader(text);
  if (isMatrixMarket(head)) return readMatrixMarket(lines, reading);
  if (start.includes('\0')) throw badFile('The file is binary, and not in any known format.');
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(start))
    throw badFile('This is a web page, not a matrix. Check the download.');
  if (isOctaveText(head)) return readOctaveText(lines, reading);
  return isHarwellBoeing(head) ? readHarwellBoeing(lines, reading) : readTable(lines, reading);
}

async function readZip(bytes: ByteStream, reading: Reading, inner: (bytes: ByteStream) => Promise<Matrix>) {
  const members = zipMembers(await bytes.take(), reading);
  if (members.some(({ name }) => name === '[Content_Types].xml' || name === 'content.xml')) {
    throw badFile('This is a spreadsheet or another office document. Save the sheet as CSV.');
  }
  if (isSparseNpz(members) && reading.member === undefined) return readSparseNpz(members, reading);
  reading.formats.push('zip');
  return readArchive(members, reading, inner);
}

async function readContent(bytes: ByteStream, reading: Reading, depth: number): Promise<Matrix> {
  if (depth > MAX_WRAPPERS) throw new RitzkitError('too-large', `Archives are nested more than ${MAX_WRAPPERS} deep.`);
  const inner = (content: ByteStream): Promise<Matrix> => readContent(content, reading, depth + 1);
  const head = await bytes.peek(512);
  const start = latin1(head);
  if (start.startsWith('\x1f\x8b')) {
    reading.formats.push('gzip');
    return new ByteStream(gunzip(bytes.slices()), reading).use(inner);
  }
  if (start.startsWith('PK\x03\x04')) return readZip(bytes, reading, inner);
  if (start.startsWith(NPY_MAGIC)) return readNpy(bytes, reading);
  if (isTarHeader(head)) {
    reading.formats.push('tar');
    return readArchive(tarMembers(bytes, reading), reading, inner);
  }
  if (matVersion(head)) return (matVersion(head) === 1 ? readMatLevel5 : readMatHdf5)(bytes, reading);
  if (matLevel4Header(head)) return readMatLevel4(bytes, reading);
  if (petscObject(head)) return readPetsc(bytes, reading);
  const foreign = FOREIGN.find(([magic]) => start.startsWith(magic) && (magic !== 'MATLAB ' || /MAT-file/.test(start)));
  if (foreign) throw badFile(foreign[1]);
  return readText(bytes, reading);
}

type ValuesAsked<O> = O extends { complex: false } ? Float64Array : O extends { complex: true } ? ComplexArray : Values;
/** The type of matrix that the options `complex` and `storage` ask for. */
export type MatrixAsked<O> = O extends { storage: 'sparse' }
  ? SparseMatrix<ValuesAsked<O>>
  : O extends { storage: 'dense' }
    ? DenseMatrix<ValuesAsked<O>>
    : Matrix<ValuesAsked<O>>;

function asAsked(read: Matrix, reading: Reading): Matrix {
  const { complex = read.complex, storage } = reading.options;
  if (storage === 'dense') reading.checkEntries(read.rows * read.cols);
  const matrix = storage === 'sparse' ? toSparse(read) : storage === 'dense' ? read.toDense() : read;
  if (complex === matrix.complex) return matrix;
  if (matrix.im?.some(Boolean)) throw badFile('The matrix has complex entries, but the option complex is false.');
  const { rows, cols, re } = matrix;
  const entries = fromParts(re, complex ? new Float64Array(re.length) : null);
  return matrix instanceof SparseMatrix
    ? new SparseMatrix(rows, cols, matrix.indptr, matrix.indices, entries)
    : new DenseMatrix(rows, cols, entries);
}

/**
 * Reads a matrix from the contents of a file: Matrix Market, Harwell-Boeing, Rutherford-Boeing, .npy, .npz, .mat, Octave's
 * text, PETSc's binary, CSV, TSV, triplets or an edge list, also inside gzip, tar or zip. The format is found from the
 * content. A format that lists entries gives a `SparseMatrix`, and the others a `DenseMatrix`.
 */
export function readMatrix<const O extends ReadOptions = ReadOptions>(
  source: MatrixSource,
  options?: O,
): Promise<MatrixAsked<O>>;
export async function readMatrix(source: MatrixSource, options: ReadOptions = {}): Promise<Matrix> {
  const reading = new Reading(options);
  const bytes = new ByteStream(chunksOf(source, options.signal), reading);
  const matrix = await bytes
    .use((content) => readContent(content, reading, 0))
    .catch((cause: unknown) => {
      throw asMemoryFault(cause);
    });
  // Binary formats can hold NaN, and a sum of duplicates can overflow.
  toMatrix(matrix, 'The matrix');
  const { formats, notes, labels, columnLabels } = reading;
  const summary = {
    format: formats.join(', '),
    notes,
    ...(labels && { labels }),
    ...(columnLabels && { columnLabels }),
  };
  callUser('onSummary', () => options.onSummary?.(summary));
  return asAsked(matrix, reading);
}
