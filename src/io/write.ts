// The entry point for writing a matrix or a vector.

import { RitzkitError } from '../core/errors.ts';
import { checkChoice, checkOptionNames, refuseOption } from '../core/validate.ts';
import { isTable, type Matrix, type MatrixInput, toColumns, toMatrix, toSparse } from '../matrix/input.ts';
import { forEachEntry } from '../matrix/properties.ts';
import { SparseMatrix } from '../matrix/sparse.ts';
import { realPart, toValues, type ValuesInput } from '../matrix/values.ts';
import { mirrorSigns, SYMMETRIES, type Symmetry } from './assemble.ts';
import { streamOf } from './write/bytes.ts';
import { matBytes } from './write/mat.ts';
import { npyBytes, npzBytes } from './write/npy.ts';
import { petscBytes } from './write/petsc.ts';
import { csvText, encodeText, type Field, matrixMarketText } from './write/text.ts';

export interface WriteOptions {
  /**
   * The default is 'matrix-market'. It and MATLAB's 'mat' keep a matrix sparse or dense; 'npy' and 'csv' are dense;
   * SciPy's 'npz' and 'petsc' are sparse.
   */
  format?: 'matrix-market' | 'npy' | 'csv' | 'mat' | 'npz' | 'petsc';
  /** 'csv' only: a name for each row. They go in a first column, under a header, and no spreadsheet will run one. */
  labels?: readonly string[];
  /** 'mat' only: the name of the variable. The default is 'A'. */
  name?: string;
  /** Matrix Market only. The default is 'real' or 'complex', as the matrix is. 'pattern' drops the values. */
  field?: Field;
  /** Matrix Market only. It must hold exactly. The default is the first that does, which halves the file. */
  symmetry?: Symmetry;
  /** Matrix Market only: text to put under the banner. */
  comment?: string;
}

const OWN_OPTIONS: Record<string, string[] | undefined> = {
  'matrix-market': ['field', 'symmetry', 'comment'],
  csv: ['labels'],
  mat: ['name'],
};

function hasSymmetry(matrix: Matrix, symmetry: Symmetry): boolean {
  const { rows, re, im } = matrix;
  if (symmetry === 'general' || rows !== matrix.cols) return symmetry === 'general';
  const [realSign, imaginarySign] = mirrorSigns(symmetry);
  let holds = true;
  forEachEntry(matrix, (i, j, at) => {
    if (!holds) return;
    const image = matrix instanceof SparseMatrix ? matrix.find(j, i) : j + i * rows;
    holds = image >= 0 && re[image] === realSign * re[at] && (!im || im[image] === imaginarySign * im[at]);
  });
  return holds;
}

function matrixMarketBytes(matrix: Matrix, options: WriteOptions): Generator<Uint8Array> {
  const { field = matrix.complex ? 'complex' : 'real', comment = '' } = options;
  checkChoice('field', field, matrix.complex ? ['complex', 'pattern'] : ['real', 'complex', 'integer', 'pattern']);
  if (typeof comment !== 'string') refuseOption('comment', 'a string', comment);
  if (field === 'integer' && !matrix.re.every(Number.isInteger)) {
    throw new RitzkitError('invalid-option', "field is 'integer', but the matrix has fractions. Use 'real'.");
  }
  const allowed = field === 'complex' ? SYMMETRIES : SYMMETRIES.slice(0, field === 'pattern' ? 2 : 3);
  const stored = field === 'pattern' ? toSparse(matrix) : matrix;
  const { symmetry = allowed.slice(1).find((kind) => hasSymmetry(stored, kind)) ?? 'general' } = options;
  if (options.symmetry !== undefined && !hasSymmetry(stored, checkChoice('symmetry', symmetry, allowed))) {
    throw new RitzkitError('invalid-option', `The matrix is not exactly ${symmetry}. Use symmetry 'general'.`);
  }
  return encodeText(matrixMarketText(stored, field, symmetry, comment));
}

function bytesOf(
  input: MatrixInput | ValuesInput,
  options: WriteOptions,
): Generator<Uint8Array> | AsyncGenerator<Uint8Array> {
  const { format = 'matrix-market', name = 'A', labels } = options ?? {};
  checkChoice('format', format, ['matrix-market', 'npy', 'csv', 'mat', 'npz', 'petsc']);
  const ownNames = OWN_OPTIONS[format] ?? [];
  checkOptionNames(`writeMatrix with format '${format}'`, options, ['format', ...ownNames]);
  if (typeof name !== 'string' || !/^[a-z]\w{0,62}$/i.test(name)) {
    refuseOption('name', 'a letter followed by up to 62 letters, digits and underscores', name);
  }
  const isVector = !isTable(input);
  const vector = isVector ? toValues(input as ValuesInput, 'The vector') : null;
  const matrix = vector ? toColumns(vector, realPart(vector).length, 'The vector') : toMatrix(input, 'The matrix');
  if (format === 'matrix-market') return matrixMarketBytes(matrix, options);
  if (
    labels !== undefined &&
    !(Array.isArray(labels) && labels.length === matrix.rows && labels.every((label) => typeof label === 'string'))
  ) {
    refuseOption('labels', `an array of ${matrix.rows} strings`, labels);
  }
  if (format === 'mat') return matBytes(matrix, name);
  if (format === 'npz') return npzBytes(toSparse(matrix));
  if (format === 'petsc') return petscBytes(matrix, isVector);
  return format === 'npy' ? npyBytes(matrix.toDense(), isVector) : encodeText(csvText(matrix.toDense(), labels));
}

/**
 * The bytes of a file that holds a matrix or a vector, made as they are read. Every value reads back exactly.
 * Pass the stream to `writeFile` in Node or Deno, or to `new Response` for a `Blob` or text.
 */
export function writeMatrix(matrix: MatrixInput | ValuesInput, options: WriteOptions = {}): ReadableStream<Uint8Array> {
  return streamOf(bytesOf(matrix, options));
}
