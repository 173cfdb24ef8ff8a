// Files that hold named variables. Those in fixtures/ were written by SciPy and PETSc.
import { readFileSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { DenseMatrix, gallery, readMatrix, SparseMatrix, writeMatrix } from '../../src/index.ts';
import { expectRefusal } from '../support/algebra.ts';
import { sampleHdf5 } from './hdf5-sample.mjs';
import { inPieces, lines, rowsOf, SAMPLE, summaryOf, tar, written } from './support.ts';

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const refuses = (file, message, options = {}) => expectRefusal(() => readMatrix(file, options), 'bad-file', message);
const imaginaryRows = ({ rows, cols, im }) => new DenseMatrix(rows, cols, im).toRows();
const realRows = ({ rows, cols, re }) => new DenseMatrix(rows, cols, re).toRows();
const sparseSample = () => SparseMatrix.fromDense(DenseMatrix.fromRows(SAMPLE));

async function expectEveryCutRefused(file, options = {}, step = 1) {
  for (let length = 20; length < file.length; length += step) {
    await expect(readMatrix(file.subarray(0, length), options), `${length}`).rejects.toMatchObject({
      name: 'RitzkitError',
    });
  }
}

describe.each(['level4.mat', 'level5.mat'])('%s', (name) => {
  const file = fixture(name);

  test('holds dense, sparse and integer matrices', async () => {
    expect(await rowsOf(inPieces(file, 7), { member: 'dense' })).toEqual(SAMPLE.slice(0, 2));
    expect(await readMatrix(file, { member: 'sparse' })).toEqual(sparseSample());
    expect(String(await rowsOf(file, { member: 'small' }))).toBe('1,-2,3,4');
  });

  test.each(['complexDense', 'complexSparse'])('holds %s', async (member) => {
    const Z = (await readMatrix(file, { member })).toDense();
    expect([realRows(Z), imaginaryRows(Z)]).toEqual([SAMPLE.slice(0, 2), SAMPLE.slice(1)]);
  });

  test('never picks among equals', async () => {
    await refuses(file, /several matrices: 'dense', 'sparse'.*option member/);
    await refuses(file, /no matrix 'sprase'.*Did you mean 'sparse'/, { member: 'sprase' });
  });
});

describe('.mat', () => {
  test('may hold logical and empty sparse matrices', async () => {
    const file = fixture('level5.mat');
    expect(await rowsOf(file, { member: 'logical' })).toEqual(SAMPLE.map((row) => row.map((x) => Number(x > 0))));
    expect(await readMatrix(file, { member: 'zero' })).toMatchObject({ rows: 2, cols: 3, nnz: 0 });
  });

  test("gives SuiteSparse's Problem.A, or the field named", async () => {
    const file = fixture('problem.mat');
    expect(await rowsOf(file)).toEqual(SAMPLE);
    expect((await summaryOf(file)).notes[0]).toMatch(/^'Problem.A' was read, of .*'Problem.b'/);
    for (const member of ['b', 'Problem.b']) expect(await rowsOf(file, { member })).toEqual([[4], [0], [0.001]]);
    expect(await rowsOf(tar(['x.mat', file], ['y.mtx', '']), { member: 'x' })).toEqual(SAMPLE);
  });

  test('is refused wherever it is cut, and if a compressed byte changes', async () => {
    const file = Buffer.from(fixture('problem.mat'));
    await expectEveryCutRefused(file, {}, 3);
    file[file.length - 20] ^= 1;
    await refuses(file, /damaged/);
  });

  test('of version 7.3 holds the same', async () => {
    const file = await sampleHdf5();
    expect(await readMatrix(file)).toEqual(sparseSample());
    expect(String(await rowsOf(file, { member: 'dense', h5wasm: await import('h5wasm') }))).toBe('1,2,3,4,5,6');
    expect(await readMatrix(file, { member: 'Zeros' })).toMatchObject({ rows: 3, cols: 2, nnz: 0 });
    const z = await readMatrix(file, { member: 'z' });
    expect([z.rows, ...z.re, ...z.im]).toEqual([2, 1, 2, -3, 4]);
    await refuses(file.subarray(0, -100), /damaged or truncated/);
    expect(await rowsOf(file)).toEqual(SAMPLE);
  });

  test('of version 7.3 is still read after thousands of damaged ones', async () => {
    const file = await sampleHdf5();
    for (let round = 0; round < 5000; round++) await refuses(file.subarray(0, -100), /damaged or truncated/);
    expect(await rowsOf(file)).toEqual(SAMPLE);
  });

  test('is written with the bytes that SciPy gives a variable', async () => {
    const ours = await written(sparseSample(), { format: 'mat', name: 'sparse' });
    expect(fixture('level5.mat').includes(inflateSync(ours.subarray(136)))).toBe(true);
    expect(() => writeMatrix(SAMPLE, { format: 'mat', name: '2x' })).toThrow(/name must be a letter/);
  });
});

describe("PETSc's binary", () => {
  const file = fixture('system.petsc');

  test('gives the matrix, or the vector after it', async () => {
    expect(await readMatrix(inPieces(file, 5))).toEqual(sparseSample());
    expect(await rowsOf(file, { member: 'Vec1' })).toEqual([[1], [2], [3]]);
    expect(await rowsOf(fixture('dense.petsc'))).toEqual(SAMPLE.slice(0, 2));
  });

  test('may have wide indices', async () => {
    const integers = BigInt64Array.from([1211216, 1, 2, 1, 1, 1], BigInt);
    const wide = Buffer.concat([integers, Float64Array.of(2.5)].map(({ buffer }) => Buffer.from(buffer).swap64()));
    expect(await rowsOf(wide)).toEqual([[0, 2.5]]);
  });

  test('is written with the bytes that PETSc gives, and refused if cut', async () => {
    const [matrix, vector] = await Promise.all([SAMPLE, [1, 2, 3]].map((x) => written(x, { format: 'petsc' })));
    expect([file.indexOf(matrix), file.indexOf(vector)]).toEqual([0, file.length - vector.length]);
    await expectEveryCutRefused(matrix);
  });
});

test.each(['mat', 'npz', 'petsc'])('a matrix written as %s reads back to the same bits', async (format) => {
  const A = gallery.convectionDiffusion2d(50);
  const Z = new SparseMatrix(A.rows, A.cols, A.indptr, A.indices, { re: A.re, im: A.re.map(Math.sin) });
  const empty = SparseMatrix.fromTriplets({ rows: 2, cols: 3, i: [], j: [], values: [] });
  for (const matrix of [A, Z, empty]) {
    const copy = await readMatrix(writeMatrix(matrix, { format }));
    const bytes = (M) =>
      Buffer.concat([M.indptr, M.indices, M.re, M.im ?? M.re].map(({ buffer }) => Buffer.from(buffer)));
    expect([copy.rows, copy.cols, bytes(copy).equals(bytes(matrix))]).toEqual([matrix.rows, matrix.cols, true]);
  }
  expect(await rowsOf(writeMatrix(SAMPLE.slice(1), { format }))).toEqual(SAMPLE.slice(1));
});

test('another library can open a written .npz', async () => {
  const members = unzipSync(await written(SAMPLE, { format: 'npz' }));
  expect([...(await readMatrix(members['indptr.npy'])).re]).toEqual([0, 2, 4, 6]);
});

describe("Octave's text", () => {
  const variable = (name, type, facts, ...rows) =>
    lines(
      `# name: ${name}`,
      `# type: ${type}`,
      Object.entries(facts).map(([key, value]) => `# ${key}: ${value}`),
      ...rows,
      '',
      '',
    );
  const sparse = variable('S', 'sparse matrix', { nnz: 2, rows: 3, columns: 4 }, '1 1 4', '2 3 -1.5');

  test.each([
    [`# Created by Octave 9.2.0\n${sparse}`, '4,0,0,0,0,0,-1.5,0,0,0,0,0', 3],
    [variable('M', 'matrix', { rows: 4, columns: 2 }, ' 1 2', ' 2 3', ' 3 1', ' 1 3'), '1,2,2,3,3,1,1,3', 4],
    [variable('D', 'diagonal matrix', { rows: 2, columns: 2 }, '5', '6'), '5,0,0,6', 2],
    [variable('N', 'int32 matrix', { ndims: 2 }, ' 2 2', '  1', '  3', '  2', '  4'), '1,2,3,4', 2],
    [
      variable('n', 'scalar', {}, '7') + sparse + variable('s', 'string', { elements: 1 }, 'hi'),
      '4,0,0,0,0,0,-1.5,0,0,0,0,0',
      3,
    ],
  ])('has the size that it declares %#', async (file, entries, rows) => {
    const read = await rowsOf(file);
    expect([String(read), read.length]).toEqual([entries, rows]);
  });

  test('may be complex, and must be whole', async () => {
    const Z = await readMatrix(variable('Z', 'sparse complex matrix', { nnz: 1, rows: 2, columns: 2 }, '2 1 (1.5,-2)'));
    expect([...Z.indptr, ...Z.re, ...Z.im]).toEqual([0, 0, 1, 1.5, -2]);
    await refuses(sparse.replace('2 3 -1.5', ''), /fewer entries.*truncated/);
    await refuses(sparse + sparse.replace('S', 'T'), /several matrices: 'S', 'T'/);
  });
});
